"""Where a reading falls in a stream's time: in turn, late, or far ahead on a wrong clock."""

from bisect import bisect_left
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from service.stream.record import gaps
from service.stream.record.rows import STEPS
from service.times import DAY, SECOND, RepeatedTime
from service.times.columns import NO_TIME, Ints

IN_TURN, LATE, AHEAD = range(3)  # a reading of the last two kinds does not become the current one

_FAR = 365 * DAY
_LONG_LEAP = 30 * DAY
_READINGS_TO_TRUST_A_LEAP = 20
_PATIENCE = 600 * SECOND  # with a clock that is out of turn, and keeps running
_MANY = 32  # readings in order, which are quicker to take in together
_TIES = 48  # readings for which one is remembered


@dataclass(slots=True)
class Timeline:
    now: int = NO_TIME  # the current reading's time
    newest: int = NO_TIME  # the own time of the last reading that had one, and was in turn
    previous: int = NO_TIME  # and of the last that had one at all
    steps: str = ""  # the last few between readings in turn; see record/gaps.py
    leap: tuple[int, int] | None = None  # `newest` before a doubtful leap forward, and the readings since
    astray: tuple[int, int] | None = None  # while readings are out of turn: the first's time and arrival
    ties: int = 0  # a bit for each of the last readings, set if its own time was that of the one before
    rival: int | None = None  # see admit/duplicates.py

    def copy(self) -> Self:
        return copy(self)

    @property
    def pace(self) -> int:
        return gaps.pace_of(self.steps)

    @property
    def is_coarse(self) -> bool:
        """Whether its clock ticks more slowly than its readings come. One tie may be a correction."""
        return self.ties.bit_count() > 1

    def gap(self, seconds: float | None) -> float:
        """The longest silence within an episode, given the setting `gap_seconds`."""
        return gaps.longest_silence(self.steps, seconds)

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
            self.ties, self.previous = (2 * self.ties + (own == self.previous)) % (1 << _TIES), own
            if self.newest != NO_TIME and not self._accepts(own, arrival, gap_seconds):
                return LATE if own < self.newest else AHEAD
            self.newest = own
        before, self.now, self.astray = self.now, arrival if own is None else own, None
        if before != NO_TIME:
            self.steps = gaps.with_step(self.steps, self.now - before)
        return IN_TURN

    def place_all(self, times: Ints, arrival: int, gap_seconds: float | None) -> NDArray[np.int8]:
        """The same for readings that have arrived together."""
        places, is_timed = np.zeros(len(times), np.int8), times != NO_TIME
        breaks = np.flatnonzero((times[1:] < times[:-1]) | (is_timed[1:] != is_timed[:-1])) + 1
        for start, end in pairwise([0, *breaks.tolist(), len(times)] if len(times) else ()):
            if is_timed[start]:
                self._place_rising(times[start:end], places[start:end], arrival, gap_seconds)
            else:
                self.place(None, arrival, gap_seconds)
        if IN_TURN in places and self.newest != NO_TIME:
            self.rival = None
        return places

    def _place_rising(self, times: Ints, places: NDArray[np.int8], arrival: int, gap: float | None) -> None:
        """Between one gap and the next, nothing happens but that the timeline moves on."""
        at, pace, listed = 0, None, times.tolist()
        while at < len(listed):
            places[at] = place = self.place(listed[at], arrival, gap)
            at += 1
            if place != IN_TURN:
                pace = None
            elif not self.leap and len(self.steps) == STEPS and len(listed) - at >= _MANY:
                if pace is None:
                    pace, second = gaps.Pace.after(self.steps, times[at - 1 :]), at
                    stops = (np.flatnonzero(pace.gaps(gap) | (pace.silences > _FAR)) + at).tolist()
                    stops.append(len(listed))
                if (stop := stops[bisect_left(stops, at)]) - at >= _MANY:
                    for before, own in pairwise(listed[max(at - 1, stop - _TIES - 1) : stop]):
                        self.ties = (2 * self.ties + (own == before)) % (1 << _TIES)
                    self.now = self.newest = self.previous = listed[stop - 1]
                    self.steps, at = pace.text_at(stop - second), stop

    def _accepts(self, own: int, arrival: int, gap_seconds: float | None) -> bool:
        if own >= self.newest and not is_far_ahead(own, self.newest, arrival):
            if self.leap or gaps.is_gap(own - self.newest, self.steps, gap_seconds):
                self._follow_leap(own, arrival, self.gap(gap_seconds))
            return True
        if self._undoes_a_leap(own, arrival) or self._has_lasted(own, arrival):
            self.leap = None
            return True
        return False

    def _follow_leap(self, own: int, arrival: int, gap: float) -> None:
        """Our own clock vouches for a leap to the present. A short one in the past needs a second reading."""
        if self.leap:
            before, readings = self.leap
            is_trusted = readings >= _READINGS_TO_TRUST_A_LEAP and not before <= arrival + gap < own
            self.leap = None if is_trusted else (before, readings + 1)
        if not self.leap and own - self.newest > gap and abs(arrival - own) > gap:
            is_long = own - self.newest > _LONG_LEAP if own < arrival else self.newest <= arrival + gap
            self.leap = (self.newest, 1 if is_long else _READINGS_TO_TRUST_A_LEAP)

    def _undoes_a_leap(self, own: int, arrival: int) -> bool:
        """Whether it shows that the clock of the current reading was wrong."""
        if is_far_ahead(self.newest, own, arrival) and own - arrival <= _FAR:
            return True
        if self.leap is None:
            return False
        return 0 <= own - self.leap[0] < self.newest - own

    def _has_lasted(self, own: int, arrival: int) -> bool:
        """Whether only such readings have come for a while, by a clock that runs as fast as ours."""
        if self.astray:
            moved, waited = own - self.astray[0], arrival - self.astray[1]
            if abs(moved - waited) <= max(waited, _PATIENCE) / 10:
                return waited >= _PATIENCE
        self.astray = (own, arrival)
        return False


def is_far_ahead(time: int, other: int, arrival: int) -> bool:
    """Of both another reading's time and our own clock."""
    return time - other > _FAR and time - arrival > _FAR
