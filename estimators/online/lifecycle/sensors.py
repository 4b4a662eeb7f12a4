"""What a review learns about the sensor behind each feature: its resolution, its pace, and if it counts."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import FALLS, GRAIN, HOLD, JUMP, RISES, Floats, Mask

_RISES_REMEMBERED = 2000.0
_GLANCE = 128
_JUMP_SPAN = 4  # updates, so that a smoothed step is still a jump
_JUMP_MEMORY = 4000  # a half-life, in readings


@kernel
def _sorted(values: Floats) -> Floats:
    return np.sort(values)


@kernel
def _median(values: Floats) -> float:
    return float(_sorted(values)[(len(values) - 1) // 2])


@kernel
def _count_steps(column: Floats, fresh: int, scales: Floats, j: int) -> None:
    """A reset is a fall most of the way to the lowest value, and much further than a rise goes."""
    lowest, risen, rises = column[0], 0.0, 0
    for i in range(1, len(column)):
        lowest = min(lowest, column[i])
        if column[i] > column[i - 1]:
            risen, rises = risen + column[i] - column[i - 1], rises + 1
    if scales[RISES, j] == scales[FALLS, j] == 0:
        fresh = len(column)
    for i in range(max(1, len(column) - fresh), len(column)):
        fall = column[i - 1] - column[i]
        if fall < 0:
            scales[RISES, j] += 1
        elif fall > 0 and (fall < 0.75 * (column[i - 1] - lowest) or fall * rises < 4 * risen):
            scales[FALLS, j] += 1
    kept = min(1.0, _RISES_REMEMBERED / (scales[RISES, j] + 1))
    scales[RISES, j] *= kept
    scales[FALLS, j] *= kept


@kernel
def _hold(column: Floats, longest: float) -> float:
    """The length of the shorter runs of one value. Long runs are states, unless no value ever comes back."""
    lengths, values, runs, start = np.empty(len(column)), np.empty(len(column)), 0, 0
    singles = 0
    for i in range(1, len(column)):
        if column[i] != column[i - 1]:
            lengths[runs], values[runs] = i - start, column[start]
            runs, start, singles = runs + 1, i, singles + (i - start == 1)
    if runs == 0 or singles > runs / 5 + 1:
        return 1.0
    whole = lengths[1:runs] if runs > 1 else lengths[:1]  # the first may have begun earlier
    hold = float(_sorted(whole)[(len(whole) - 1) // 5])
    if hold <= longest:
        return hold
    values = _sorted(values[:runs])
    for i in range(1, runs):
        if values[i] == values[i - 1]:
            return 1.0
    return hold if runs >= 3 else 1.0


@kernel
def _grain(column: Floats, known: float) -> float:
    """The typical gap between neighbouring levels, among the values at which the feature turns or rests.

    Values on the way between two of those may have been interpolated.
    """
    turns, swings, count = np.empty(len(column)), np.zeros(len(column)), 0
    for i in range(1, len(column) - 1):
        before, after = column[i - 1], column[i + 1]
        passing = before < column[i] < after or before > column[i] > after
        if not passing and (count == 0 or column[i] != turns[count - 1]):
            turns[count], swings[count] = column[i], abs(column[i] - turns[count - 1]) if count else 0.0
            count += 1
    if count < 2:
        return known
    levels = _sorted(turns[:count])
    gaps, sizes, distinct = np.empty(count), np.ones(count), 0
    for i in range(1, count):
        if levels[i] > levels[i - 1]:
            gaps[distinct], distinct = levels[i] - levels[i - 1], distinct + 1
        else:
            sizes[distinct] += 1
    if distinct == 0:
        return known
    finest = float(_sorted(gaps[:distinct])[0])
    if distinct < 3 and known > 0:  # a few levels of late do not undo a finer past
        return min(known, finest)
    if count > 16 and distinct > 0.9 * count:
        return 0.0
    # Resampling smears each level a little. Then the step is the one that the feature keeps flickering by.
    flicker = _sorted(swings[:count])[(count - 1) * 3 // 4]
    between, wide, span = np.empty(distinct), 0, 0.0
    for i in range(1 + count // 100, count - count // 100):
        gap = levels[i] - levels[i - 1]
        if flicker / 8 < gap < 1.5 * flicker:
            between[wide], wide, span = gap, wide + 1, span + gap
    smear = 0.08 if wide < 2 else 0.4  # several levels are a lattice, where two might be two modes
    if count > 16 and levels[count - 1 - count // 100] - levels[count // 100] < (1 + smear) * span:
        return _median(between[:wide])
    weighted, size = np.empty(count), 0
    for i in range(distinct):
        for _ in range(int(min(sizes[i], sizes[i + 1])) - 1):  # only values that come back are levels
            weighted[size], size = gaps[i], size + 1
    return _median(weighted[:size]) if size else finest


@kernel
def _largest_jump(column: Floats, fresh: int, span: int) -> float:
    """Within `span` readings, among the fresh ones. A median of three leaves out lone spikes."""
    medians, largest = np.empty(len(column)), 0.0
    first = max(2, len(column) - fresh - span)
    for i in range(first, len(column)):
        a, b, c = column[i - 2], column[i - 1], column[i]
        medians[i] = max(min(a, b), min(max(a, b), c))
        if i - span >= first:
            largest = max(largest, abs(medians[i] - medians[i - span]))
    return largest


@kernel
def _known(rows: Floats, j: int) -> Floats:
    values, count = np.empty(len(rows)), 0
    for i in range(len(rows)):
        if not math.isnan(rows[i, j]):
            values[count], count = rows[i, j], count + 1
    return values[:count]


@kernel
def measure(window: Floats, fresh: int, longest_hold: float, scales: Floats) -> None:
    """From the latest readings, oldest first, of which the last `fresh` have not been measured before."""
    for j in range(window.shape[1]):
        column, new = _known(window, j), 0
        for i in range(max(0, len(window) - fresh), len(window)):
            new += not math.isnan(window[i, j])
        if len(column) > 1:
            _count_steps(column, new, scales, j)
            faded = scales[JUMP, j] * 0.5 ** (fresh / _JUMP_MEMORY)
            scales[HOLD, j] = _hold(column, longest_hold)
            scales[JUMP, j] = max(faded, _largest_jump(column, new, _JUMP_SPAN * int(scales[HOLD, j])))
            if scales[GRAIN, j] or _grain(
                column[-_GLANCE:], 0.0
            ):  # a glance shows that it is still continuous
                scales[GRAIN, j] = _grain(column, scales[GRAIN, j])


def only_rising(scales: Floats) -> Mask:
    """The features that only rise, between resets."""
    rising: Mask = scales[RISES] >= 8 + 50 * scales[FALLS]
    return rising
