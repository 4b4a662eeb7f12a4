"""Holds the rules against what is seen of the streams. It has no clock and no I/O."""

import math
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from service.alerts.message import alert_body
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule
from service.stream.status import Glance, Times
from service.times import DAY, SECOND, parse_time

Key = tuple[str, str]  # a rule's id, and a stream's

_STALE = DAY  # an older reading is of a replay, or of a wrong clock
_STEADY = 600 * SECOND  # for which such a clock must keep pace with ours to be believed


class Board:
    """A stream's state has the last word. Its events add what came and went between two looks."""

    def __init__(self, rules: Sequence[AlertRule], trackers: dict[Key, Tracker]) -> None:
        self.trackers = trackers
        self.touched: set[Key] = set(trackers)  # since the last `step`
        self._rules = {rule.id: rule for rule in rules}
        self._looks: dict[str, float] = {stream_id: 0 for _, stream_id in trackers}  # when each is next due
        self._lags: dict[str, tuple[int, int]] = {}  # of a stale stream: its lag, and since when

    def due(self, now: int) -> list[str]:
        """The streams to look at."""
        found = [stream_id for stream_id, time in self._looks.items() if time <= now]
        for stream_id in found:
            del self._looks[stream_id]
        return found

    def look_at_all_active(self) -> None:
        self._looks.update({stream_id: 0 for _, stream_id in self.trackers})

    def hear(self, event: Mapping[str, Any], now: int) -> None:
        if event["event"] == "outlier":
            return
        for rule in self._rules_for(stream_id := event["stream"]):
            self._looks[stream_id] = 0
            holds, time = _told_by(event, rule), parse_time(event["time"])
            if holds and now - time <= _STALE:
                tracker = self._tracker(rule, stream_id)
                if not (tracker.fired and time <= tracker.since):  # or a look has been quicker than the log
                    tracker.holds(time, event["name"])
            elif holds is False and (rule.id, stream_id) in self.trackers:
                tracker = self._tracker(rule, stream_id)
                if now - time <= _STALE:
                    tracker.has_lasted(rule, time)
                tracker.is_over(now)

    def see(self, stream_id: str, glance: Glance | None, times: Times | None, now: int) -> None:
        """With None for a stream that is gone, or has had no reading."""
        if times is None:
            self._lags.pop(stream_id, None)
        for rule in self._rules_for(stream_id):
            if glance and times and (onset := _onset(rule, glance, times, now)) is not None:
                tracker = self._tracker(rule, stream_id)
                tracker.holds(onset, glance.name)
                if rule.when.silent:
                    tracker.has_lasted(rule, now)
                elif glance.silent and not tracker.firing:  # a gap ends a stay
                    tracker.is_over(now)
                elif self._is_live(stream_id, times):
                    on_its_clock = times.time + max(0, now - times.arrived)
                    tracker.has_lasted(rule, on_its_clock)
                    if not tracker.firing and tracker.began is not None:
                        left = tracker.began + rule.for_seconds * SECOND - on_its_clock
                        self._look_at(stream_id, now + left)
            elif (rule.id, stream_id) in self.trackers:
                self._tracker(rule, stream_id).is_over(now)

    def step(self, now: int) -> Iterator[tuple[Key, AlertRule, dict[str, Any] | None]]:
        """Each tracker that may have changed, with the alert's body if there is news. Idle ones go."""
        touched, self.touched = self.touched, set()
        for key in sorted(touched):
            rule, tracker, stream_id = self._rules[key[0]], self.trackers[key], key[1]
            news = tracker.step(rule, now, uuid.uuid4().hex)
            self._look_at(stream_id, tracker.next_step(rule))
            if tracker.is_idle:
                del self.trackers[key]
            yield key, rule, news and alert_body(rule, *news, stream_id, tracker.name, tracker.since)

    def _rules_for(self, stream_id: str) -> list[AlertRule]:
        return [rule for rule in self._rules.values() if rule.pattern.matches(stream_id)]

    def _tracker(self, rule: AlertRule, stream_id: str) -> Tracker:
        self.touched.add(key := (rule.id, stream_id))
        return self.trackers.setdefault(key, Tracker())

    def _look_at(self, stream_id: str, time: float) -> None:
        if time < self._looks.get(stream_id, math.inf):
            self._looks[stream_id] = time

    def _is_live(self, stream_id: str, times: Times) -> bool:
        if (lag := times.arrived - times.time) <= _STALE:
            self._lags.pop(stream_id, None)
            return True
        first_lag, since = self._lags.setdefault(stream_id, (lag, times.arrived))
        if abs(lag - first_lag) > max(times.arrived - since, _STEADY) / 10:
            self._lags[stream_id] = lag, times.arrived
            return False
        return times.arrived - since >= _STEADY


def _told_by(event: Mapping[str, Any], rule: AlertRule) -> bool | None:
    """Whether the condition holds from that event on; None if it does not say."""
    match rule.when.kind, event["event"]:
        case "name", "changed" | "named":
            return bool(event["name"] == rule.when.name)
        case "unhealthy", "health":
            return bool(event["health"])
        case ("unusual", "unusual") | ("novel", "novel"):
            return True
        case ("unusual", "usual") | ("novel", "changed"):
            return False
    return None


def _onset(rule: AlertRule, glance: Glance, times: Times, now: int) -> int | None:
    """When the condition began, if it holds."""
    if (kind := rule.when.kind) == "silent":
        least = max(rule.for_seconds, times.gap_seconds or 0) * SECOND
        is_silent = now - times.arrived >= least if rule.for_seconds else glance.silent
        return times.arrived if is_silent else None
    if kind in ("name", "novel"):
        return times.since if (glance.novel if kind == "novel" else glance.name == rule.when.name) else None
    return times.troubles[kind].start if kind in times.troubles else None
