"""Holds the rules against what is seen of the streams. It has no clock and no I/O."""

import math
import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from service.alerts.conditions import Conditions
from service.alerts.message import alert_body
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule
from service.stream.status import Glance, Times
from service.times import DAY, LATEST, SECOND, local

Key = tuple[str, str]  # a rule's id, and a stream's

_STALE = DAY  # an older reading is of a replay, or of a wrong clock
_STEADY = 600 * SECOND  # for which such a clock must keep pace with ours to be believed
_FRESH_STARTS = ("deleted", "reset", "restored")


class Board:
    """A stream's state has the last word. Its events add what came and went between two looks.

    Each look must come at its place among the events.
    """

    def __init__(self, rules: Sequence[AlertRule], trackers: dict[Key, Tracker]) -> None:
        self.trackers = trackers
        self.touched: set[Key] = set(trackers)  # since the last `step`
        self.downtime = (0, 0)  # the service's last, in which no stream could be heard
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
        self._looks[stream_id := event["stream"]] = 0
        if event["event"] in _FRESH_STARTS:
            self.see(stream_id, None, None, now)
            return
        for rule in self._rules_for(stream_id):
            tracker = self.trackers.get((rule.id, stream_id)) or Tracker()
            until = tracker.conditions.hear(rule.when, event)
            if not rule.when.silent:
                began = tracker.conditions.began(rule.when)
                is_cut = event["event"] == "gap" and tracker.current and began != tracker.current.began
                if began is None or is_cut:
                    if now - until <= _STALE:
                        tracker.note_passed(rule, tracker.conditions.lasted_until(until))
                    tracker.note_over(now)
                if began is not None:
                    tracker.note_holding(began, event["name"])
            self._keep(rule, stream_id, tracker)

    def see(self, stream_id: str, glance: Glance | None, times: Times | None, now: int) -> None:
        """With None for a stream that is gone, or has had no reading."""
        if times is None:
            self._lags.pop(stream_id, None)
        for rule in self._rules_for(stream_id):
            tracker = self.trackers.get((rule.id, stream_id)) or Tracker()
            if glance is None or times is None:
                tracker.conditions, tracker.passed = Conditions(), []
                tracker.note_over(now)
            else:
                tracker.conditions.see(rule.when, glance, times)
                _judge_the_passed(rule, tracker, times, now)
                if (began := tracker.conditions.began(rule.when)) is None:
                    tracker.note_over(now)
                elif rule.when.silent:
                    self._see_silence(rule, tracker, glance, times, now)
                else:
                    tracker.note_holding(began, glance.name)
                    self._look_at(stream_id, self._see_a_stay(stream_id, rule, tracker, glance, times, now))
            self._keep(rule, stream_id, tracker)

    def step(self, now: int) -> Iterator[tuple[Key, AlertRule, list[dict[str, Any]]]]:
        """Each tracker that may have changed, with the bodies of any news. Idle ones go."""
        touched, self.touched = self.touched, set()
        for key in sorted(touched):
            rule, tracker, stream_id = self._rules[key[0]], self.trackers[key], key[1]
            news = tracker.step(rule, now, lambda: uuid.uuid4().hex)
            bodies = [alert_body(rule, alert, status, stream_id, tracker) for alert, status in news]
            self._look_at(stream_id, tracker.next_step(rule))
            if tracker.is_idle:
                del self.trackers[key]
            yield key, rule, bodies

    def _see_a_stay(
        self, stream_id: str, rule: AlertRule, tracker: Tracker, glance: Glance, times: Times, now: int
    ) -> float:
        """Gives when to look again. Nothing is known of a stream that is silent."""
        if glance.silent or not self._is_live(stream_id, times) or tracker.is_told or not tracker.current:
            return math.inf
        clock = times.time + max(0, now - times.arrived)
        until = tracker.conditions.lasted_until(clock)
        if (left := tracker.current.began + rule.for_seconds * SECOND - until) > 0:
            return now + left if until == clock else math.inf
        if clock - until <= _STALE:
            tracker.note_lasted(_may_fire(rule, times, clock, now))
        return math.inf

    def _see_silence(self, rule: AlertRule, tracker: Tracker, glance: Glance, times: Times, now: int) -> None:
        """Our own downtime does not count, and after it a stream gets its usual time to be heard from."""
        limit = max(rule.for_seconds, times.gap_seconds or 0) * SECOND if rule.for_seconds else times.patience
        if now - times.arrived < limit:
            tracker.note_over(now)
            return
        tracker.note_holding(times.arrived, glance.name)
        stopped, resumed = self.downtime
        unheard = max(0, resumed - max(stopped, times.arrived))
        if now - times.arrived - unheard >= limit and now - resumed >= min(limit, times.patience):
            tracker.note_lasted(_may_fire(rule, times, now, now))

    def _rules_for(self, stream_id: str) -> list[AlertRule]:
        return [rule for rule in self._rules.values() if rule.pattern.matches(stream_id)]

    def _keep(self, rule: AlertRule, stream_id: str, tracker: Tracker) -> None:
        if (key := (rule.id, stream_id)) in self.trackers or not tracker.is_idle:
            self.trackers[key] = tracker
            self.touched.add(key)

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


def _judge_the_passed(rule: AlertRule, tracker: Tracker, times: Times, now: int) -> None:
    for stretch in tracker.passed:
        moments = (stretch.began + round(rule.for_seconds * SECOND), stretch.until)
        if any(_may_fire(rule, times, moment, min(now, stretch.until)) for moment in moments):
            tracker.due.append(stretch)
    tracker.passed = []


def _may_fire(rule: AlertRule, times: Times, clock: int, now: int) -> bool:
    """The hours go by the stream's clock, and a mute by ours."""
    zone: tzinfo = ZoneInfo(times.timezone) if times.timezone else UTC
    return (times.muted is None or times.muted <= now) and rule.is_on_at(local(min(clock, LATEST), zone))
