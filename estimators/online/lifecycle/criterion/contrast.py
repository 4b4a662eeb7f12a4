"""Which features tell two sides apart, and by how many nats, each counted at its effective sample size."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import COMMON_VARIANCE, FLOOR, GRAIN, HOLD, Floats, Ints, Mask
from estimators.online.lifecycle.criterion.autocorrelation import correlation_time

_COARSEST = 0.1  # as a share of the two sides' variance together, so that a clear gap is never blurred away


@kernel
def _centre(rows: Floats, side: Mask, j: int, together: Floats, apart: Floats) -> float:
    """Fill in a column less its mean, and less its side's mean. Returns the shift between the sides.

    A missing value repeats its side's last one, so that it adds nothing to the independent readings.
    The shift is NaN if a side has hardly any values.
    """
    origin, last, count, total = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(2)
    known = np.zeros(2)
    for i in range(len(rows)):
        s = int(side[i])
        if not math.isnan(rows[i, j]):
            origin[s] = origin[s] if known[s] else rows[i, j]
            last[s] = rows[i, j] - origin[s]
            known[s] += 1
        apart[i] = last[s]
        total[s] += last[s]
        count[s] += 1
    if min(known[0], known[1]) < 2:
        return math.nan
    means, share = (total[0] / count[0], total[1] / count[1]), count[1] / len(rows)
    shift = origin[1] - origin[0] + means[1] - means[0]
    for i in range(len(rows)):
        apart[i] -= means[1] if side[i] else means[0]
        together[i] = apart[i] + shift * (side[i] - share)
    return float(shift)


@kernel
def _products(a: Floats, b: Floats, side: Mask) -> tuple[float, float]:
    """The sum of a × b on each side."""
    below, above = 0.0, 0.0
    for i in range(len(side)):
        product = a[i] * b[i]
        below += 0.0 if side[i] else product
        above += product if side[i] else 0.0
    return below, above


@kernel
def _take_out(
    series: Floats, best: int, left: Mask, side: Mask, floors: tuple[float, float], pooled: bool
) -> None:
    """Regress the features that are left on the best one: on each side, or on both together."""
    powers = _products(series[best], series[best], side)
    below, above = powers[0] + floors[0], powers[1] + floors[1]
    for j in range(len(left)):
        if left[j]:
            one, other = _products(series[j], series[best], side)
            slopes = (one / below, other / above)
            if pooled:
                slopes = ((one + other) / (below + above), (one + other) / (below + above))
            for i in range(len(side)):
                series[j, i] -= (slopes[1] if side[i] else slopes[0]) * series[best, i]


@kernel
def contrast(
    rows: Floats,
    side: Mask,
    scales: Floats,
    stride: float,
    horizon: float,
    coarseness: float,
    most: int,
    weights: Floats,
    floors: Floats,
    lead_line: Floats,
) -> tuple[float, float, int]:
    """The nats that a Gaussian for each side saves, the price of its parameters, and the best feature.

    Features are taken one at a time, each given those before it, while they pay their price. Differences that
    are small for the stream as a whole count for little. Fills `weights` with each chosen feature's share of
    independent readings, `floors` with each feature's least variance, and `lead_line` with the best one.
    """
    count, width = rows.shape
    above = 0
    for i in range(count):
        above += side[i]
    below = count - above
    together, apart, scratch = np.empty((width, count)), np.empty((width, count)), np.empty(count)
    coarse, left = np.empty(width), np.zeros(width, np.bool_)
    for j in range(width):
        left[j] = not math.isnan(_centre(rows, side, j, together[j], apart[j]))

    gain, price, lead = 0.0, 0.0, -1
    for _ in range(most):
        best, best_gain, best_price, best_time = -1, -math.inf if lead < 0 else 0.0, 0.0, 1.0
        for j in range(width):
            if not left[j]:
                continue
            powers, wholes = _products(apart[j], apart[j], side), _products(together[j], together[j], side)
            one, other, whole = powers[0] / below, powers[1] / above, (wholes[0] + wholes[1]) / count
            if lead < 0:
                floors[j] = (
                    scales[FLOOR, j] + scales[GRAIN, j] ** 2 / 24 + 1e-4 * (powers[0] + powers[1]) / count
                )
                coarse[j] = scales[FLOOR, j] + min(coarseness * scales[COMMON_VARIANCE, j], _COARSEST * whole)
                coarse[j] += 1e-4 * whole  # so that a copy of a feature adds nothing to it
            saved = count * math.log(whole + coarse[j])
            saved = (saved - below * math.log(one + coarse[j]) - above * math.log(other + coarse[j])) / 2
            if saved - 1 <= best_gain - best_price:
                continue
            units = 1 / math.sqrt(one + floors[j]), 1 / math.sqrt(other + floors[j])
            for i in range(count):
                scratch[i] = apart[j, i] * (units[1] if side[i] else units[0])
            time = max(correlation_time(scratch, horizon), scales[HOLD, j] / stride)
            if saved / time - math.log(count / time + 2) > best_gain - best_price:
                best, best_gain, best_price, best_time = j, saved / time, math.log(count / time + 2), time
        if best < 0:
            break
        gain, price, left[best], weights[best] = gain + best_gain, price + best_price, False, 1 / best_time
        if lead < 0:
            lead = best
            for i in range(count):
                lead_line[i] = together[best, i]
        _take_out(apart, best, left, side, (below * coarse[best], above * coarse[best]), lead < 0)
        _take_out(together, best, left, side, (below * coarse[best], above * coarse[best]), lead >= 0)
    return gain, price, lead


@kernel
def discriminant(
    rows: Floats, side: Mask, chosen: Ints, floors: Floats, scales: Floats
) -> tuple[Floats, float, float]:
    """The rows along Fisher's direction in the chosen features, and the grain and floor along it."""
    count, width = len(rows), len(chosen)
    together, apart, shifts = np.empty((width, count)), np.empty((width, count)), np.empty(width)
    for j in range(width):
        shifts[j] = _centre(rows, side, chosen[j], together[j], apart[j])
    line, grain, floor = np.zeros(count), 0.0, 1e-100
    for j in range(width):
        powers = _products(apart[j], apart[j], side)
        variance = (powers[0] + powers[1]) / count + floors[chosen[j]]
        weight = shifts[j] / variance
        grain, floor = grain + abs(weight) * scales[GRAIN, chosen[j]], floor + weight**2 * floors[chosen[j]]
        for i in range(count):
            line[i] += weight * together[j, i]
        for k in range(j + 1, width):
            within = _products(apart[k], apart[j], side)
            slope = (within[0] + within[1]) / count / variance
            shifts[k] -= slope * shifts[j]
            for i in range(count):
                apart[k, i] -= slope * apart[j, i]
                together[k, i] -= slope * together[j, i]
    return line, grain, floor
