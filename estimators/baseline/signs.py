"""The kernel that measures readings against the nearest normal mode."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats

# A row of signs has three for the whole reading, and then four blocks with one for each feature.
DISTANCE, MEDIAN, SMOOTHED, WHOLE = range(4)
# The feature's deviation, that given the other features, and moving averages of the one and of the
# square of the other.
ALONE, GIVEN, LEVEL, MISFIT, BLOCKS = range(5)

RATE = 0.1  # of the moving averages
_MOST = 5.0  # deviations that one reading may put into an average, so that a spike is soon over
_FARTHEST = 1e12
_SWEEPS = 200  # of Gauss-Seidel, at most


def blank_signs(features: int) -> Floats:
    return np.zeros(WHOLE + BLOCKS * features + 2)  # and the two distances before


def block(rows: Floats, number: int) -> Floats:
    """Of rows of signs, the block with that number."""
    width = (rows.shape[1] - WHOLE - 2) // BLOCKS
    return rows[:, WHOLE + number * width : WHOLE + (number + 1) * width]


@kernel
def _deviations(
    row: Floats, center: Floats, spread: Floats, precision: Floats, z: Floats, pull: Floats
) -> float:
    """Fill `z`, and `pull` with precision @ z. A missing value becomes what the others suggest."""
    width, lacking = len(row), 0
    for j in range(width):
        value = (row[j] - center[j]) / spread[j]
        lacking += math.isnan(value)
        z[j] = 0.0 if math.isnan(value) else min(max(value, -_FARTHEST), _FARTHEST)
    for _ in range(_SWEEPS if lacking else 0):
        moved = 0.0
        for j in range(width):
            if math.isnan(row[j]):
                total = 0.0
                for other in range(width):
                    total += precision[j, other] * z[other]
                z[j] -= total / precision[j, j]
                moved = max(moved, abs(total))
        if moved < 1e-3:
            break
    distance = 0.0
    for j in range(width):
        pull[j] = 0.0
        for other in range(width):
            pull[j] += precision[j, other] * z[other]
        distance += z[j] * pull[j]
    return distance


@kernel
def measure(
    rows: Floats,
    centers: Floats,
    spreads: Floats,
    precisions: Floats,
    cap: float,
    last: Floats,
    moving: bool,
    signs: Floats,
) -> None:
    """Fill a row of `signs` for each reading. `last` has those of the one before, and moves on if `moving`.

    `cap` is the most squared distance that one reading may put into its average.
    """
    width = rows.shape[1]
    z, pull = np.empty(width), np.empty(width)
    for i in range(len(rows)):
        nearest, distance, own = 0, math.inf, signs[i]
        for mode in range(len(centers)):
            its = _deviations(rows[i], centers[mode], spreads[mode], precisions[mode], z, pull)
            if its < distance:
                nearest, distance = mode, its
        if nearest != len(centers) - 1:
            _deviations(rows[i], centers[nearest], spreads[nearest], precisions[nearest], z, pull)
        before, earlier = last[-2], last[-1]
        own[DISTANCE], own[-2], own[-1] = distance, distance, before
        own[MEDIAN] = max(min(distance, before), min(max(distance, before), earlier))
        own[SMOOTHED] = last[SMOOTHED] + RATE * (min(distance, cap) - last[SMOOTHED])
        for j in range(width):
            alone = given = 0.0
            if not math.isnan(rows[i, j]):
                alone, given = z[j], pull[j] / math.sqrt(precisions[nearest, j, j])
            own[WHOLE + ALONE * width + j], own[WHOLE + GIVEN * width + j] = alone, given
            level, misfit = WHOLE + LEVEL * width + j, WHOLE + MISFIT * width + j
            own[level] = last[level] + RATE * (min(max(alone, -_MOST), _MOST) - last[level])
            own[misfit] = last[misfit] + RATE * (min(given**2, cap) - last[misfit])
        if moving:
            for at in range(len(own)):
                last[at] = own[at]
