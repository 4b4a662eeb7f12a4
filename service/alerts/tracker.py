"""Whether one rule's alert for one stream is firing. It has no clock and no I/O; times are in nanoseconds."""

import math
from dataclasses import dataclass, field

from service.config.alert_rule import AlertRule
from service.times import SECOND

_SETTLING = 2 * SECOND  # for which a condition must be over before that is said
_FLICKER, _MEMORY = 4, 4  # an alert flickers if it fires so often, within so many times `calm_seconds`


@dataclass(slots=True)
class Tracker:
    """An alert that flickers keeps firing until its condition has been over for `calm_seconds`."""

    began: int | None = None  # on the stream's clock; None while the condition does not hold
    ripe: int | None = None  # the `began` of a stretch that lasted long enough, and has yet to be told
    firing: str | None = None  # the alert's id
    since: int = 0  # the `began` that it was told with
    name: str | None = None  # of the mode, then
    ended: int | None = None  # on our clock
    fired: list[int] = field(default_factory=list)  # likewise, of late

    @property
    def is_idle(self) -> bool:
        return self.began is None and self.ripe is None and self.firing is None and not self.fired

    def holds(self, since: int, name: str | None) -> None:
        if self.began is None:
            self.began, self.ended = since, None
            self.name = self.name if self.firing else name

    def has_lasted(self, rule: AlertRule, until: int) -> None:
        if self.began is not None and not self.firing and until - self.began >= rule.for_seconds * SECOND:
            self.ripe = self.began

    def is_over(self, now: int) -> None:
        self.began, self.ended = None, self.ended or now

    def step(self, rule: AlertRule, now: int, new_id: str) -> tuple[str, str] | None:
        """The alert's id and status, if that has changed."""
        if not self.firing:
            self.fired = [time for time in self.fired if now < time + _MEMORY * rule.calm_seconds * SECOND]
        if self.ripe is not None:
            self.firing, self.since, self.ripe = new_id, self.ripe, None
            self.fired = [*self.fired, now][-_FLICKER:]
            return new_id, "firing"
        if self.firing and now >= self._resolves(rule):
            ended, self.firing = self.firing, None
            return ended, "resolved"
        return None

    def next_step(self, rule: AlertRule) -> float:
        """When time alone would change it."""
        if self.firing:
            return self._resolves(rule)
        return self.fired[-1] + _MEMORY * rule.calm_seconds * SECOND if self.fired else math.inf

    def _resolves(self, rule: AlertRule) -> float:
        calm = rule.calm_seconds * SECOND if len(self.fired) >= _FLICKER else 0
        return math.inf if self.ended is None else self.ended + max(calm, _SETTLING)
