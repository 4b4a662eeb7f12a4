"""Finds sensors that are stuck, have stopped, or have all fallen to zero, each by its own past."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.kernel import kernel
from estimators.online.layout import Floats
from estimators.plain import checked_array

Codes = NDArray[np.int8]

WELL, STUCK, MISSING, ZERO = range(4)
PROBLEMS = ("", "stuck", "missing", "zero")

# The state has a row for each feature, with these columns.
_LAST, _RUN, _LONGEST_RUN, _CHANGES, _LOWEST, _HIGHEST, _RETURNS = range(7)  # the last, to the highest
_ABSENT, _LONGEST_ABSENCE, _FELL, _COLUMNS = range(7, 11)
_ZEROS_FOR, _ZEROS_KNOWN = range(2)  # of the last row, which is for all of them

_HABITS = (_LONGEST_RUN, _CHANGES, _LOWEST, _HIGHEST, _RETURNS, _LONGEST_ABSENCE)
_ANSWER, _FOLLOW, _LEARN = range(3)

_SHORTEST = 16  # readings in a run or an absence that is a problem
_TIMES_LONGER, _MOST_TIMES_LONGER = 3, 10  # than the longest before; more where long ones are a habit
_GROWTH = 1.3  # of the longest, by each problem, in case it is the sensor's habit
_FORGETTING = 0.999  # of the longest, at each change
_ENOUGH_CHANGES = 20  # to know a feature's habits
_CEILING = 10  # returns to the highest value
_SHORTEST_ZEROS = 6  # readings


class Health:
    """Follows a stream's features. A reading's codes are indexes into `Health.problems`, and 0 is well."""

    problems = PROBLEMS

    def __init__(self, features: int) -> None:
        self.state = np.zeros((features + 1, _COLUMNS))
        self._spare = np.empty((1, features), np.int8)

    def follow(self, readings: ArrayLike, learning: bool = True) -> Codes:
        """For the (n, features) readings that come next. NaN is a missing value.

        Without `learning`, they do not change what is taken for a sensor's habit.
        """
        return self._codes(readings, _LEARN if learning else _FOLLOW)

    def predict(self, readings: ArrayLike) -> Codes:
        """For each as if it were the next. Nothing changes."""
        return self._codes(readings, _ANSWER)

    def follow_if_well(self, row: Floats, moving: bool) -> bool:
        """The short way, for one reading as a (1, features) array. False, with no change, if unwell."""
        return _follow_if_well(row, self.state, moving, self._spare)

    def with_columns(self, sources: Sequence[int]) -> Self:
        """For other features. `sources` has the column that each had here, or -1."""
        other = type(self)(len(sources))
        other.state[:] = self.state[[*sources, -1]]
        other.state[np.flatnonzero(np.array(sources) < 0)] = 0
        return other

    def accept_zeros(self) -> None:
        """From now on, to fall to zero together is one of the stream's modes."""
        self.state[-1, _ZEROS_KNOWN] = 1

    def accept(self, column: int, problem: str, readings: int) -> None:
        """Take it for a feature's habit to have a problem that was reported for so many readings."""
        if problem == PROBLEMS[ZERO]:
            self.accept_zeros()
        else:
            own, habit = self.state[column], _LONGEST_RUN if problem == PROBLEMS[STUCK] else _LONGEST_ABSENCE
            own[habit] = _limit(own[habit]) + readings

    @staticmethod
    def usable(readings: Floats, codes: Codes) -> Floats:
        """With NaN for what is stuck, unless nothing else would be left of a reading."""
        masked = np.where(codes == STUCK, np.nan, readings)
        return np.where(np.isnan(masked).all(axis=1, keepdims=True), readings, masked)

    def to_plain(self) -> list[list[float]]:
        plain: list[list[float]] = self.state.tolist()
        return plain

    @classmethod
    def from_plain(cls, data: object, features: int) -> Self:
        """Raises ValueError for whatever is wrong with the data."""
        self = cls(features)
        self.state = checked_array(data, self.state.shape, "health")
        return self

    def _codes(self, readings: ArrayLike, task: int) -> Codes:
        rows = np.ascontiguousarray(readings, np.float64)
        if rows.ndim != 2 or rows.shape[1] != len(self.state) - 1:
            raise ValueError(f"readings must have the shape (n, {len(self.state) - 1}), not {rows.shape}")
        codes = np.empty(rows.shape, np.int8)
        _follow(rows, self.state, task, codes)
        return codes


@kernel
def _limit(longest: float) -> float:
    return max(_SHORTEST, longest * min(max(_TIMES_LONGER, longest / 2), _MOST_TIMES_LONGER))


@kernel
def _longest(longest: float, length: float, changes: float) -> float:
    most = math.inf if changes < _ENOUGH_CHANGES else _GROWTH * max(longest, _SHORTEST / _TIMES_LONGER)
    return max(longest * _FORGETTING, min(length, most))


@kernel
def _step(value: float, own: Floats) -> int:
    """A feature may rest for any time at zero, at its lowest, or at a highest value that it returns to."""
    if math.isnan(value):
        own[_ABSENT] += own[_RUN] > 0
        is_known = own[_CHANGES] + own[_RUN] > _ENOUGH_CHANGES
        return MISSING if is_known and own[_ABSENT] >= _limit(own[_LONGEST_ABSENCE]) else WELL
    own[_LONGEST_ABSENCE] = _longest(own[_LONGEST_ABSENCE], own[_ABSENT], own[_CHANGES] + own[_RUN])
    own[_ABSENT] = 0
    if own[_RUN] == 0:
        own[_LAST] = own[_LOWEST] = own[_HIGHEST] = value
    elif value != own[_LAST]:
        if own[_LAST] != 0 and (own[_LAST] > own[_LOWEST] or own[_CHANGES] < _ENOUGH_CHANGES):
            own[_LONGEST_RUN] = _longest(own[_LONGEST_RUN], own[_RUN], own[_CHANGES])
        own[_LAST], own[_LOWEST], own[_RUN] = value, min(own[_LOWEST], value), 0
        own[_CHANGES] += 1
        if value >= own[_HIGHEST]:
            own[_HIGHEST], own[_RETURNS] = value, own[_RETURNS] + 1 if value == own[_HIGHEST] else 0.0
    own[_RUN] += 1
    is_resting = value == 0 or value <= own[_LOWEST] or (value == own[_HIGHEST] and own[_RETURNS] >= _CEILING)
    is_long = own[_CHANGES] >= _ENOUGH_CHANGES and own[_RUN] >= _limit(own[_LONGEST_RUN])
    return STUCK if is_long and not is_resting else WELL


@kernel
def _zeros(state: Floats, codes: Codes) -> None:
    """Two or more features, and a third of those that move, have fallen to zero in one reading."""
    whole, width = state[-1], len(codes)
    fallen = still = moving = young = 0
    for j in range(width):
        is_zero = state[j, _LAST] == 0 and state[j, _RUN] > 0
        state[j, _FELL] *= is_zero
        still += state[j, _FELL] > 0
        fallen += is_zero and state[j, _RUN] == 1 and state[j, _ABSENT] == 0
        moving += state[j, _CHANGES] > 0 or is_zero
        young += state[j, _CHANGES] < _ENOUGH_CHANGES and state[j, _FELL] > 0
    if still >= 2:
        whole[_ZEROS_FOR] += 1
    else:
        if whole[_ZEROS_FOR] >= _SHORTEST_ZEROS:
            whole[_ZEROS_KNOWN] = 1
        whole[_ZEROS_FOR] = fallen >= max(2, moving / 3)
        for j in range(width):
            is_new = state[j, _LAST] == 0 and state[j, _RUN] == 1 and state[j, _ABSENT] == 0
            state[j, _FELL] = is_new and whole[_ZEROS_FOR] > 0
    if whole[_ZEROS_FOR] >= _SHORTEST_ZEROS and not whole[_ZEROS_KNOWN] and still - young >= 2:
        for j in range(width):
            if state[j, _FELL] and codes[j] == WELL:
                codes[j] = ZERO


@kernel
def _follow(rows: Floats, state: Floats, task: int, codes: Codes) -> None:
    before = state.copy() if task == _FOLLOW else state
    for i in range(len(rows)):
        own = state.copy() if task == _ANSWER else state
        for j in range(rows.shape[1]):
            codes[i, j] = _step(rows[i, j], own[j])
        _zeros(own, codes[i])
        if task == _FOLLOW:
            state[-1, _ZEROS_KNOWN] = before[-1, _ZEROS_KNOWN]
            for j in range(rows.shape[1]):
                for habit in _HABITS:
                    state[j, habit] = before[j, habit]


@kernel
def _follow_if_well(row: Floats, state: Floats, moving: bool, codes: Codes) -> bool:
    _follow(row, state, _ANSWER, codes)
    for j in range(codes.shape[1]):
        if codes[0, j] != WELL:
            return False
    if moving:
        _follow(row, state, _LEARN, codes)
    return True
