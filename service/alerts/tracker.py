"""Whether one rule's alert for one stream is firing. It has no clock and no I/O; times are in nanoseconds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from service.alerts.conditions import Conditions
from service.config.alert_rule import AlertRule
from service.times import SECOND

_SETTLING = 2 * SECOND  # for which a condition must be over before that is said
_FLICKER, _MEMORY = 4, 4  # an alert flickers if it fires so often, within so many times `calm_seconds`


class Stretch(NamedTuple):
    """For which all of a rule's conditions have held."""

    began: int
    until: int
    name: str | None
    incident: str | None
    features: Sequence[str]


@dataclass(slots=True)
class Tracker:
    """An alert that flickers keeps firing until its conditions have been over for `calm_seconds`."""

    conditions: Conditions = field(default_factory=Conditions)
    current: Stretch | None = None  # on the stream's clock; None while they do not all hold
    is_told: bool = False  # whether that stretch has been ripe
    is_held_back: bool = False  # whether it has lasted long enough, but in a mute or outside the hours
    passed: list[Stretch] = field(default_factory=list)  # long ones between two looks, for the next to judge
    due: list[Stretch] = field(default_factory=list)  # that are ripe, and have yet to be told

    firing: str | None = None  # the alert's id
    since: int = 0  # this and the next three are of the stretch that it was told with
    name: str | None = None
    incident: str | None = None
    features: Sequence[str] = ()
    ended: int | None = None  # on our clock
    fired: list[int] = field(default_factory=list)  # likewise, of late

    @property
    def is_idle(self) -> bool:
        return self.conditions.is_empty and not (self.current or self.passed or self.firing or self.fired)

    def note_holding(self, since: int, name: str | None) -> Stretch:
        trouble, name = self.conditions.trouble, self.current.name if self.current else name
        incident, features = (trouble.id, trouble.features) if trouble else (None, ())
        self.current, self.ended = Stretch(since, since, name, incident, features), None
        return self.current

    def note_lasted(self, may_fire: bool) -> None:
        """The current stretch, for long enough."""
        if self.current and not self.is_told:
            self.is_told, self.is_held_back = may_fire, not may_fire
            if may_fire:
                self.due.append(self.current)

    def note_passed(self, rule: AlertRule, until: int) -> None:
        """The current stretch. Only a look at the stream can tell whether it was muted."""
        is_news = not (self.is_told or self.is_held_back)
        if self.current and is_news and until - self.current.began >= rule.for_seconds * SECOND:
            self.passed = [*self.passed, self.current._replace(until=until)][-_FLICKER:]

    def note_over(self, now: int) -> None:
        self.current, self.is_told, self.is_held_back, self.ended = None, False, False, self.ended or now

    def step(self, rule: AlertRule, now: int, new_id: Callable[[], str]) -> Iterator[tuple[str, str]]:
        """The alert's id and status, each time that this changes. Each incident has an alert of its own."""
        if not self.firing:
            self.fired = [time for time in self.fired if now < time + _MEMORY * rule.calm_seconds * SECOND]
        while self.due:
            stretch = self.due.pop(0)
            is_another = self.incident and stretch.incident not in (None, self.incident)
            if self.firing and is_another and not self._flickers(rule):
                yield self._resolve(self.firing)
            if not self.firing:
                self.since, _, self.name, self.incident, self.features = stretch
                self.firing, self.fired = new_id(), [*self.fired, now][-_FLICKER:]
                yield self.firing, "firing"
        if self.firing and now >= self._resolves(rule):
            yield self._resolve(self.firing)

    def next_step(self, rule: AlertRule) -> float:
        """When time alone would change it."""
        if self.firing:
            return self._resolves(rule)
        return self.fired[-1] + _MEMORY * rule.calm_seconds * SECOND if self.fired else math.inf

    def _resolve(self, alert: str) -> tuple[str, str]:
        self.firing = None
        return alert, "resolved"

    def _flickers(self, rule: AlertRule) -> bool:
        return len(self.fired) >= _FLICKER and rule.calm_seconds > 0

    def _resolves(self, rule: AlertRule) -> float:
        calm = rule.calm_seconds * SECOND if self._flickers(rule) else 0
        return math.inf if self.ended is None else self.ended + max(calm, _SETTLING)
