"""Where a reading falls in a stream's time: in turn, after a gap, late, or far ahead on a wrong clock."""

import math
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from service.times import DAY, EARLIEST, SECOND, RepeatedTime

NO_TIME = EARLIEST - 1

IN_TURN, AFTER_GAP, LATE, AHEAD = range(4)  # a reading of the last two kinds does not become the current one

_STEPS = 24  # that tell the pace
_QUICKEST_PACE = 10 * SECOND
_PACES_IN_A_GAP = 6
_FIRST_GAP = 3600 * SECOND  # until there is a pace
_FAR = 365 * DAY
_DOUBTFUL_LEAP = 30 * DAY
_READINGS_TO_TRUST_A_LEAP = 20
_PATIENCE = 600 * SECOND  # with a clock that is out of turn, and keeps running
_GRADES_TO_DOUBLE, _FIRST_GRADE, _LAST_GRADE = 4, ord("#"), ord("~")


@dataclass(slots=True)
class Timeline:
    now: int = NO_TIME  # the current reading's time
    newest: int = NO_TIME  # the own time of the last reading that had one, and was in turn
    previous: int = NO_TIME  # and of the last that had one at all
    steps: str = ""  # the last few between readings, each as a character on a logarithmic scale
    leap: tuple[int, int] | None = None  # `newest` before a doubtful leap forward, and the readings since
    astray: tuple[int, int] | None = None  # while readings are out of turn: the first's time and arrival

    def copy(self) -> Self:
        return copy(self)

    @property
    def pace(self) -> int:
        """The upper quartile of the steps, so that neither a burst nor an outage moves it."""
        grade = ord(sorted(self.steps)[3 * (len(self.steps) - 1) // 4]) if self.steps else _FIRST_GRADE
        return int(_QUICKEST_PACE * 2 ** ((grade - _FIRST_GRADE) / _GRADES_TO_DOUBLE))

    def gap(self, seconds: float | None) -> float:
        """The longest silence within an episode, given the setting `gap_seconds`."""
        if seconds is not None:
            return seconds * SECOND
        return _PACES_IN_A_GAP * self.pace if self.steps else _FIRST_GAP

    def is_surely_in_turn(self, own: int | None) -> bool:
        """And it follows one that was."""
        return not self.astray and (own is None or (type(own) is int and 0 <= own - self.newest < _FAR))

    def resolve(self, time: RepeatedTime, previous: int) -> int:
        """Which of the two it is, by what would come next after the reading before it, or the newest."""
        pace = self.pace
        return time.nearest(previous + pace, self.newest + pace)

    def place(self, own: int | None, arrival: int, gap_seconds: float | None) -> int:
        """Take in a reading that is no duplicate."""
        if own is not None:
            self.previous = own
            if self.newest != NO_TIME and not self._accepts(own, arrival, gap_seconds):
                return LATE if own < self.newest else AHEAD
            self.newest = own
        before, self.now, self.astray = self.now, arrival if own is None else own, None
        if before == NO_TIME:
            return IN_TURN
        step = self.now - before
        is_gap = self.is_gap(abs(step), gap_seconds)
        if step > 0:
            self.steps = self.steps[1 - _STEPS :] + _grade(step)
        return AFTER_GAP if is_gap else IN_TURN

    def is_gap(self, step: int, seconds: float | None) -> bool:
        return (seconds is not None or step > _PACES_IN_A_GAP * _QUICKEST_PACE) and step > self.gap(seconds)

    def _accepts(self, own: int, arrival: int, gap_seconds: float | None) -> bool:
        if own >= self.newest and not is_far_ahead(own, self.newest, arrival):
            if self.leap or self.is_gap(own - self.newest, gap_seconds):
                self._follow_leap(own, arrival, self.gap(gap_seconds))
            return True
        if self._undoes_a_leap(own, arrival, self.gap(gap_seconds)) or self._has_lasted(own, arrival):
            self.leap = None
            return True
        return False

    def _follow_leap(self, own: int, arrival: int, gap: float) -> None:
        """Our own clock vouches for a leap to the present, and casts doubt on one into the future."""
        if self.leap:
            before, readings = self.leap
            is_trusted = readings >= _READINGS_TO_TRUST_A_LEAP and not before <= arrival + gap < own
            self.leap = None if is_trusted else (before, readings + 1)
        elif self.newest <= arrival + gap < own or (
            own - self.newest > _DOUBTFUL_LEAP and arrival - own > gap
        ):
            self.leap = (self.newest, 1)

    def _undoes_a_leap(self, own: int, arrival: int, gap: float) -> bool:
        """Whether it shows that the clock of the current reading was wrong."""
        if is_far_ahead(self.newest, own, arrival) and own - arrival <= _FAR:
            return True
        if self.leap is None:
            return False
        before, readings = self.leap
        return before <= own <= before + gap + readings * self.pace

    def _has_lasted(self, own: int, arrival: int) -> bool:
        """Whether only such readings have come for a while, by a clock that runs as fast as ours."""
        if self.astray:
            moved, waited = own - self.astray[0], arrival - self.astray[1]
            if abs(moved - waited) <= max(waited, _PATIENCE) / 10:
                return waited >= _PATIENCE
        self.astray = (own, arrival)
        return False


def is_long_silence(length: int, steps: str, gap_seconds: float | None) -> bool:
    """Whether it would be a gap, in a stream with those `Timeline.steps`."""
    return Timeline(steps=steps).is_gap(length, gap_seconds)


def is_far_ahead(time: int, other: int, arrival: int) -> bool:
    """Of both another reading's time and our own clock."""
    return time - other > _FAR and time - arrival > _FAR


@lru_cache(maxsize=256)
def _grade(step: int) -> str:
    if step <= _QUICKEST_PACE:
        return chr(_FIRST_GRADE)
    return chr(min(_LAST_GRADE, _FIRST_GRADE + round(_GRADES_TO_DOUBLE * math.log2(step / _QUICKEST_PACE))))
