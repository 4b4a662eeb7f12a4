"""What a review learns about each feature: its unit, its resolution, how it wanders, and so its floor."""

import numpy as np

from estimators.online.layout import (
    ACTIVE,
    FARTHEST,
    FLOOR,
    GRAIN,
    JUMP,
    MARGIN,
    ORIGIN,
    RANGE_MEAN,
    RANGE_SEEN,
    RANGE_VARIANCE,
    SLOW,
    SMOOTH,
    TINIEST,
    UNIT,
    Floats,
    Mask,
)

_JUMP_MEMORY = 4000  # a half-life, in readings


def floor_of(scales: Floats) -> Floats:
    floor: Floats = scales[FLOOR] + scales[SMOOTH] * scales[RANGE_VARIANCE]
    return floor


def moments_of(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Count, mean and variance of each column's values. An empty column has zeros."""
    missing = np.isnan(rows)
    if not missing.any() and len(rows):
        shares = np.full(len(rows), 1 / len(rows))
        mean = rows[0] + shares @ (rows - rows[0])  # exact for a constant
        return np.full(rows.shape[1], float(len(rows))), mean, shares @ (rows - mean) ** 2
    count = (~missing).sum(axis=0).astype(float)
    mean = np.where(missing, 0, rows).sum(axis=0) / np.maximum(count, 1)
    return count, mean, (np.where(missing, 0, rows - mean) ** 2).sum(axis=0) / np.maximum(count, 1)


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
    scales[UNIT] = np.where(spread > 0, spread, np.where(middle != 0, np.abs(middle), 1)).clip(1e-135, 1e135)
    with np.errstate(over="ignore"):
        rows[:] = ((rows - middle) / scales[UNIT]).clip(-FARTHEST, FARTHEST)


def far_out(rows: Floats) -> Mask:
    """The few rows that lie far outside the bulk of some feature."""
    low, high = quantiles(rows, 0.08, 0.92)
    reach = 3 * (high - low) + 2 * resolution(rows, np.zeros(rows.shape[1])) * (high > low)
    far: Mask = ((rows < low - reach) | (rows > high + reach)).any(axis=1)
    return far if far.mean() < 0.3 else np.zeros(len(rows), bool)


def start_range(scales: Floats, rows: Floats) -> None:
    scales[RANGE_SEEN], scales[RANGE_MEAN], scales[RANGE_VARIANCE] = moments_of(rows)


def find_counters(scales: Floats, rows: Floats) -> None:
    """Leave out features that only rise, but for a rare reset, unless nothing else is left."""
    rising = np.zeros(rows.shape[1], bool)
    for j in np.flatnonzero((rows[1:] < rows[:-1]).sum(axis=0) <= 3):
        steps = np.diff(rows[~np.isnan(rows[:, j]), j])
        rises, falls = steps[steps > 0], steps[steps < 0]
        needed = 8 if scales[ACTIVE, j] else 0  # a counter that rests is still one
        resets = len(falls) <= len(rises) // 100 and (not len(falls) or -falls.max() > 20 * np.median(rises))
        rising[j] = len(rises) >= needed and resets
    scales[ACTIVE] = 1 if rising.all() else ~rising


def resolution(rows: Floats, known: Floats) -> Floats:
    """The step between a feature's levels, or 0 for a continuous one. A constant one keeps what was known."""
    ordered = np.sort(rows, axis=0)
    found = np.zeros(rows.shape[1])
    for j in np.flatnonzero((ordered[1:] == ordered[:-1]).sum(axis=0) > len(rows) // 10):
        gaps = np.diff(ordered[:, j])
        found[j] = _step(rows[~np.isnan(rows[:, j]), j], gaps, known[j]) if (gaps > 0).any() else known[j]
    return found


def _step(column: Floats, gaps: Floats, known: float) -> float:
    """The typical gap between neighbouring levels."""
    # Resampling smears each level a little. Then the step is the one that the feature keeps flickering by.
    flicker = max(known, np.sort(np.abs(np.diff(column)))[-1 - len(column) // 14])
    central = gaps[len(column) // 100 : len(column) - 1 - len(column) // 100]
    between = np.sort(central[central > flicker / 8])
    smear = 0.08 if len(between) < 4 else 0.4  # many levels are a lattice, where two might be two modes
    if flicker > 0 and central.sum() < (1 + smear) * between.sum():
        return float(between[(len(between) - 1) // 2])
    levels = np.flatnonzero(gaps > 0)
    sizes = np.diff(levels, prepend=-1, append=len(column) - 1)  # how often each level occurs
    order = np.argsort(gaps[levels], kind="stable")
    weights = np.cumsum(np.minimum(sizes[1:], sizes[:-1])[order])
    return float(gaps[levels[order[np.searchsorted(weights, weights[-1] / 2)]]])


def follow_jumps(scales: Floats, rows: Floats, fresh: int) -> None:
    """Note the largest step among the last `fresh` rows. A median of three leaves out lone spikes."""
    rows = rows[-fresh - 4 :]
    if len(rows) >= 5:
        a, b, c = rows[:-2], rows[1:-1], rows[2:]
        medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        largest = np.nan_to_num(np.fmax.reduce(np.abs(medians[2:] - medians[:-2]), axis=0))
        scales[JUMP] = np.maximum(scales[JUMP] * 0.5 ** (fresh / _JUMP_MEMORY), largest)


def follow_slowness(scales: Floats, residuals: Floats, fresh: int) -> None:
    """From each row's distance to its cluster's mean, in that cluster's deviations; NaN for a stray."""
    before, after = residuals[:-1], residuals[1:]
    both = ~np.isnan(before + after)
    before, after = np.where(both, before, 0), np.where(both, after, 0)
    power = np.einsum("ij,ij->j", before, before) + np.einsum("ij,ij->j", after, after)
    correlation = 2 * np.einsum("ij,ij->j", before, after) / (power + 1e-12)
    # A feature that lies still says nothing about how it moves.
    gain = min(1, 0.7 * fresh / len(residuals)) * np.minimum(1, power / (both.sum(axis=0) + 1))
    scales[SLOW] += gain * (correlation.clip(0, 1) - scales[SLOW])


def set_floor(scales: Floats, within: Floats) -> None:
    """A slow feature will go on to places that it has not shown yet, so no cluster may be narrow in it."""
    slow, whole = scales[SLOW] ** 2, scales[RANGE_VARIANCE]
    near = np.minimum(whole, 40 * within)  # a far mode must not blur the near ones
    scales[FLOOR] = scales[GRAIN] ** 2 / 12 + slow * 0.05 * near + 1e-3 * within + TINIEST
    scales[MARGIN] = 0.8 * slow * np.minimum(within, whole)
    jumpiness = scales[JUMP] ** 2 / (0.5 * whole + TINIEST)
    plateaus = np.minimum(1, 10 * within / (whole + TINIEST))  # small if it rests between its glides
    scales[SMOOTH] = slow * plateaus / (1 + jumpiness**2)
