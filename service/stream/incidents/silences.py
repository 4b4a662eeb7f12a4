"""Which of a stream's gaps are incidents: those that are not its habit, as nights and weekends may be."""

from typing import NamedTuple

import numpy as np

from service.stream.record import gaps
from service.stream.record.rows import STEPS, Ints
from service.times import DAY

REMEMBERED = 16  # silences

_WEEK = 7 * DAY
_CLOCK_CHANGE = 365 * DAY  # no silence is so long
_OFTEN = 3  # silences in a week
_LONGER = 1.25  # than the silence that it repeats


class Gap(NamedTuple):
    row: int  # that ends it
    start: int
    is_sure: bool  # the stream had had enough readings to show its pace, or has `gap_seconds`


class Silence(NamedTuple):
    start: int
    length: int
    is_scheduled: bool

    def repeats(self, earlier: "Silence") -> bool:
        """At the same time of day; or of the week, if that one lasted over a day."""
        period, slack = _WEEK if earlier.length > DAY else DAY, min(earlier.length, DAY) // 8
        apart = self.start - earlier.start + slack
        is_on_time = period <= apart <= _WEEK + DAY and apart % period <= 2 * slack
        return is_on_time and self.length <= _LONGER * earlier.length


class Habits(NamedTuple):
    silences: tuple[Silence, ...] = ()  # the latest
    accepted: int = 0  # the length of the longest that a user has called normal

    def after(self, start: int, end: int) -> "Habits":
        if end - start > _CLOCK_CHANGE:
            return self
        return self._replace(silences=(*self.silences, self._silence(start, end))[-REMEMBERED:])

    def excuse(self, start: int, end: int, gap_seconds: float | None) -> bool:
        """A stream that often pauses for as long is excused too, unless a user has said what a gap is."""
        silence = self._silence(start, end)
        if silence.is_scheduled or not _LONGER * self.accepted < silence.length <= _CLOCK_CHANGE:
            return True
        lately = [each for each in self.silences if not each.is_scheduled and start - each.start <= _WEEK]
        return gap_seconds is None and sum(2 * each.length >= silence.length for each in lately) >= _OFTEN

    def _silence(self, start: int, end: int) -> Silence:
        silence = Silence(start, end - start, False)
        return silence._replace(is_scheduled=any(map(silence.repeats, self.silences)))


def find_gaps(rows: Ints, times: Ints, steps: str, gap_seconds: float | None) -> list[Gap]:
    """Before the rows with those numbers. `times` has one more in front, to which those steps have led."""
    is_set = gap_seconds is not None
    if len(rows) == 1:  # which is much quicker without arrays
        start, end = times.tolist()
        is_gap = gaps.is_gap(end - start, steps, gap_seconds)
        return [Gap(int(rows[0]), start, is_set or len(steps) == STEPS)] * is_gap
    silences = np.diff(times).clip(0)  # a clock that is put back makes none
    if not is_set and silences.max(initial=0) <= gaps.NEVER_A_GAP:
        return []
    pace = gaps.Pace.after(steps, np.append(0, silences.cumsum()))
    at = np.flatnonzero(pace.gaps(gap_seconds))
    are_sure = is_set | (pace.steps_at(at)[:, 0] > 0)
    return list(map(Gap, rows[at].tolist(), times[at].tolist(), are_sure.tolist()))
