"""What a review learns about the sensor behind each feature: its resolution, its pace, and if it counts."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import FALLS, GRAIN, HOLD, RISES, Floats, Mask
from estimators.online.lifecycle.criterion.steps import SHORTEST_STAY

_RISES_REMEMBERED = 2000.0
LONGEST_LADDER = 10  # rises; a feature that starts again sooner, as a gear does, has states
_GLANCE = 128
_MOST_LEVELS = 8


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
        elif fall > 0 and (fall < 0.75 * (column[i - 1] - lowest) or fall * rises < LONGEST_LADDER * risen):
            scales[FALLS, j] += 1
    kept = min(1.0, _RISES_REMEMBERED / (scales[RISES, j] + 1))
    scales[RISES, j] *= kept
    scales[FALLS, j] *= kept


@kernel
def _runs(column: Floats) -> tuple[Floats, Floats]:
    """The value and length of each run of one value. The first and the last may be longer than they show."""
    values, lengths, runs = np.empty(len(column)), np.zeros(len(column)), 0
    for i in range(len(column)):
        runs += i == 0 or column[i] != column[i - 1]
        values[runs - 1] = column[i]
        lengths[runs - 1] += 1
    return values[:runs], lengths[:runs]


@kernel
def _shorter(lengths: Floats) -> float:
    """The length that four in five whole runs reach."""
    whole, singles = lengths[1:-1] if len(lengths) > 2 else lengths[:-1], 0
    for length in whole:
        singles += length == 1
    return float(_sorted(whole)[(len(whole) - 1) // 5]) if 5 * singles <= len(whole) > 0 else 1.0


@kernel
def _levels(values: Floats) -> Floats:
    levels, count = _sorted(values), 1
    for i in range(1, len(levels)):
        if levels[i] > levels[count - 1]:
            levels[count], count = levels[i], count + 1
    return levels[:count]


@kernel
def _take_turns(values: Floats, levels: Floats) -> bool:
    """Whether a few levels keep coming back. Those of a coarse sensor are only ever left for a neighbour."""
    if len(levels) > _MOST_LEVELS or len(values) < 1.5 * len(levels):
        return False
    skips = 0
    for i in range(1, len(values)):
        for level in levels:
            skips += min(values[i - 1], values[i]) < level < max(values[i - 1], values[i])
    return len(levels) <= 3 or skips >= len(values) / 4


@kernel
def _all_last(values: Floats, lengths: Floats, levels: Floats) -> bool:
    """Whether each level has had a stay. One that only flickers shows the resolution."""
    found = True
    for level in levels:
        lasted = level in (values[0], values[-1])
        for i in range(len(values)):
            lasted |= values[i] == level and lengths[i] >= SHORTEST_STAY
        found &= lasted
    return found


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
    flicker = _sorted(swings[:count])[(count - 1) // 2]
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
        if len(column) < 2:
            continue
        _count_steps(column, new, scales, j)
        values, lengths = _runs(column)
        hold = _shorter(lengths)
        levels = _levels(values) if hold >= SHORTEST_STAY else values
        states = hold >= SHORTEST_STAY and _take_turns(values, levels)
        if states and _all_last(values, lengths, levels):
            finer = scales[GRAIN, j] < (levels[-1] - levels[0]) / (2 * _MOST_LEVELS)  # in its past
            scales[GRAIN, j] *= finer
        elif scales[GRAIN, j] or _grain(column[-_GLANCE:], 0.0):  # a glance shows if it is still continuous
            scales[GRAIN, j] = _grain(column, scales[GRAIN, j])
        # Long runs are states too, unless no value ever comes back.
        states |= hold > longest_hold and not len(levels) == len(values) > 3
        scales[HOLD, j] = 1.0 if states else hold


def only_rising(scales: Floats) -> Mask:
    """The features that only rise, between resets."""
    rising: Mask = scales[RISES] >= 8 + 50 * scales[FALLS]
    return rising
