"""Standard units for each feature, and moments of rows that may lack values."""

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import FARTHEST, ORIGIN, UNIT, Floats, Mask


@kernel
def moments_of(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Count, mean and variance of each column's values. An empty column has zeros."""
    width = rows.shape[1]
    count, first, mean, variance = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    for i in range(len(rows)):
        for j in range(width):
            if not np.isnan(rows[i, j]):
                first[j] = first[j] if count[j] else rows[i, j]  # so that a constant's mean is exact
                count[j] += 1
                mean[j] += rows[i, j] - first[j]
    for j in range(width):
        mean[j] = first[j] + mean[j] / max(count[j], 1)
    for i in range(len(rows)):
        for j in range(width):
            variance[j] += 0.0 if np.isnan(rows[i, j]) else (rows[i, j] - mean[j]) ** 2
    for j in range(width):
        variance[j] /= max(count[j], 1)
    return count, mean, variance


def quantiles(rows: Floats, *shares: float) -> Floats:
    """A row for each share: a value of each column, or NaN if it has none."""
    last = np.maximum((~np.isnan(rows)).sum(axis=0) - 1, 0)
    places = np.rint(np.array(shares)[:, None] * last).astype(np.int64)
    return np.take_along_axis(np.sort(rows, axis=0), places, axis=0)


def choose_units(scales: Floats, rows: Floats) -> None:
    """Set origin and unit from the raw readings of the warm-up, and standardise those in place."""
    low, middle, high = np.nan_to_num(quantiles(rows, 0.1, 0.5, 0.9))
    spread = high / 2 - low / 2
    scales[ORIGIN] = middle
    scales[UNIT] = np.where(spread > 0, spread, np.where(middle != 0, np.abs(middle), 1)).clip(1e-135, 1e100)
    with np.errstate(over="ignore"):
        rows[:] = ((rows - middle) / scales[UNIT]).clip(-FARTHEST, FARTHEST)


def far_out(rows: Floats, grain: Floats) -> Mask:
    """The few rows that lie far outside the bulk of some feature."""
    low, high = quantiles(rows, 0.08, 0.92)
    reach = 3 * (high - low) + 2 * grain * (high > low)
    far: Mask = ((rows < low - reach) | (rows > high + reach)).any(axis=1)
    return far if far.mean() < 0.3 else np.zeros(len(rows), bool)
