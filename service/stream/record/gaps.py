"""When a silence is a gap: if it is longer than `gap_seconds`, or else than six of the stream's usual steps.

The usual step is the upper quartile of the last few, so that neither a burst nor an outage moves it. A step
is noted as a grade on a logarithmic scale, which is also a printable character.
"""

from bisect import bisect_right
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from service.stream.record.rows import STEPS, Ints, Mask, Rows
from service.times import DAY, SECOND

FIRST_GRADE, LAST_GRADE = ord("#"), ord("~")

_QUICKEST = 10 * SECOND
_GRADES_TO_DOUBLE = 4
_STEPS_IN_A_GAP = 6
NEVER_A_GAP = _STEPS_IN_A_GAP * _QUICKEST  # at any pace
_FIRST_GAP = 3600 * SECOND  # until there is a usual step
_SURE_GAP = 45 * DAY  # or the times of a broken clock would set a pace of their own

_POWERS = np.maximum(np.arange(LAST_GRADE + 1) - FIRST_GRADE, 0) / _GRADES_TO_DOUBLE
_PACES = (_QUICKEST * 2**_POWERS).astype(np.int64)  # by grade
_GAPS = np.minimum(_STEPS_IN_A_GAP * _PACES, _SURE_GAP)
_BORDERS = (_PACES[FIRST_GRADE:-1] * 2 ** (0.5 / _GRADES_TO_DOUBLE)).astype(np.int64)
_LISTED_BORDERS = _BORDERS.tolist()


def pace_of(steps: str) -> int:
    return int(_PACES[_usual(steps)])


def longest_silence(steps: str, gap_seconds: float | None) -> float:
    """That is no gap, after those steps."""
    if gap_seconds is not None:
        return gap_seconds * SECOND
    return int(_GAPS[_usual(steps)]) if steps else _FIRST_GAP


def is_gap(silence: int, steps: str, gap_seconds: float | None) -> bool:
    is_in_doubt = gap_seconds is not None or silence > NEVER_A_GAP
    return is_in_doubt and silence > longest_silence(steps, gap_seconds)


def with_step(steps: str, step: int) -> str:
    return steps[1 - STEPS :] + chr(FIRST_GRADE + bisect_right(_LISTED_BORDERS, step)) if step > 0 else steps


class Pace:
    """The same for a block's rows. The first row, and any other that has `steps`, says what came before."""

    def __init__(self, stamps: Ints, steps: NDArray[np.uint8]) -> None:
        times = stamps.astype(np.uint64)  # a difference may pass the range of int64
        self.silences = np.minimum(times[1:] - times[:-1], 2**63 - 1).astype(np.int64)
        is_told = steps[:, -1] > 0
        is_told[0] = True
        has_step, told = (self.silences > 0) & ~is_told[1:], np.flatnonzero(is_told)
        counts = np.append(0, has_step)
        counts[told] = STEPS
        self._ends = np.cumsum(counts)  # by row, in `_grades`
        self._grades = np.zeros(self._ends[-1] + STEPS, np.uint8)
        self._grades[self._ends[1:][has_step] - 1] = FIRST_GRADE + _BORDERS.searchsorted(
            self.silences[has_step], "right"
        )
        self._grades[self._ends[told, None] + np.arange(-STEPS, 0)] = steps[told]

    @classmethod
    def of(cls, block: Rows) -> Self:
        return cls(block["time"], block["steps"])

    @classmethod
    def after(cls, steps: str, times: Ints) -> Self:
        """Of times in order, to the first of which those steps have led."""
        known = np.zeros((len(times), STEPS), np.uint8)
        known[0, STEPS - len(steps) :] = list(steps.encode())
        return cls(times, known)

    def text_at(self, row: int) -> str:
        return self.steps_at(np.array([row])).tobytes().lstrip(b"\0").decode()

    def steps_at(self, rows: Ints) -> NDArray[np.uint8]:
        """The last up to each of those rows, with zeros in front while there are few."""
        return np.asarray(self._grades[self._ends[rows, None] + np.arange(-STEPS, 0)])

    def gaps(self, gap_seconds: float | None) -> Mask:
        """For each row but the first, whether one comes before it."""
        if gap_seconds is not None:
            return np.asarray(self.silences > gap_seconds * SECOND)
        quickest = self._grades.min(where=self._grades > 0, initial=LAST_GRADE)
        found: Mask = self.silences > min(_GAPS[quickest], _FIRST_GAP)
        if len(rows := np.flatnonzero(found)):
            usual = self._usual(rows)
            found[rows] = self.silences[rows] > np.where(usual, _GAPS[usual], _FIRST_GAP)
        return found

    def lack_a_reading(self) -> Mask:
        """For each row but the first, whether there is room for one before it."""
        usual = self._usual(np.arange(len(self.silences)))
        quickest = self.silences.min(where=self.silences > 0, initial=_QUICKEST)
        return np.asarray(self.silences > 1.5 * np.where(usual > FIRST_GRADE, _PACES[usual], quickest))

    def _usual(self, rows: Ints) -> NDArray[np.uint8]:
        """The grade after each of those rows, or 0. A stream's first steps are judged by the next, too."""
        starts = self._ends[rows] - np.count_nonzero(self.steps_at(rows), axis=1)
        steps = np.sort(self._grades[starts[:, None] + np.arange(STEPS)], axis=1)
        known = np.count_nonzero(steps, axis=1)
        quartiles = np.minimum(STEPS - known + 3 * (known - 1) // 4, STEPS - 1)
        return np.asarray(steps[np.arange(len(rows)), quartiles] * (known > 1))


@lru_cache(maxsize=1024)
def _usual(steps: str) -> int:
    return ord(sorted(steps)[3 * (len(steps) - 1) // 4]) if steps else FIRST_GRADE
