"""The running mean and variance that every component keeps, whatever its family, and how far a reading is."""

import math

from estimators.kernel import kernel
from estimators.online.layout import ACTIVE, BIAS, FLOOR, HOLD, MEAN, SEEN, SLOW, VARIANCE, Floats

OUTLYING = 5.0  # standard deviations
_BIAS_RATE = 1 / 32
_BIAS_LIMIT = 2 * _BIAS_RATE / (2 - _BIAS_RATE)  # twice the variance that the bias has without drift
_YOUTH = 6.0  # a variance from n readings is widened by 1 + _YOUTH / n


@kernel
def widened(variance: float, seen: float, floor: float) -> float:
    """The variance to judge a reading by."""
    return variance * (1 + _YOUTH / (seen + 1)) + floor


@kernel
def log_width(scales: Floats) -> float:
    """Of the informative features. The more there are, the further the worst one strays by chance."""
    count = 0
    for j in range(scales.shape[1]):
        count += scales[ACTIVE, j] == 1
    return math.log(max(count, 1))


@kernel
def update(stats: Floats, component: int, x: Floats, weight: float, rate: float, scales: Floats) -> float:
    """Welford's step, forgetting by the component's own readings. Under drift the mean hurries after.

    Returns how far the residuals lean to one side in the worst feature, as a multiple of chance.
    """
    leaning = 0.0
    for j in range(len(x)):
        if math.isnan(x[j]):
            continue
        stats[component, SEEN, j] = stats[component, SEEN, j] * (1 - rate * weight / scales[HOLD, j]) + weight
        gain = weight / stats[component, SEEN, j]
        residual = x[j] - stats[component, MEAN, j]
        stats[component, MEAN, j] += gain * residual
        stats[component, VARIANCE, j] = (1 - gain) * (
            stats[component, VARIANCE, j] + gain * residual * residual
        )
        bias = stats[component, BIAS, j] + weight * _BIAS_RATE * (residual - stats[component, BIAS, j])
        stats[component, BIAS, j] = bias
        # A slow feature leans to one side for long stretches without going anywhere.
        if rate > 0 and bias * bias > _BIAS_LIMIT * stats[component, VARIANCE, j]:
            stats[component, MEAN, j] += 2 * weight * _BIAS_RATE * bias * max(0.0, 1 - 2 * scales[SLOW, j])
        chance = _BIAS_LIMIT * (stats[component, VARIANCE, j] + scales[FLOOR, j]) * (1 + scales[SLOW, j])
        leaning = max(leaning, bias * bias * (1 - scales[SLOW, j]) / chance)
    return leaning


@kernel
def as_one_deviate(square: float, freedom: float) -> float:
    """The square of the normal deviate that is as rare as this χ², by Wilson and Hilferty's cube root."""
    if square <= freedom:
        return 0.0
    variance = 2 / (9 * freedom)
    deviate = (square / freedom) ** (1 / 3) - 1 + variance
    return float(min(deviate * deviate / variance, square))


@kernel
def distance(
    stats: Floats, component: int, x: Floats, floor: Floats, scales: Floats, squares: Floats
) -> float:
    """The squared distance, in deviations, of the worst feature. Fills `squares` with each feature's own.

    A slow feature has shown less of its spread than its number of readings suggests.
    """
    worst = 0.0
    for j in range(len(x)):
        squares[j] = 0.0
        if not math.isnan(x[j]) and stats[component, SEEN, j] > 1:  # a first value is no surprise
            seen = stats[component, SEEN, j] * (1 - scales[SLOW, j]) / (1 + scales[SLOW, j])
            squares[j] = (x[j] - stats[component, MEAN, j]) ** 2 / widened(
                stats[component, VARIANCE, j], seen, floor[j]
            )
            worst = max(worst, squares[j])
    return worst


@kernel
def joint_distance(x: Floats, squares: Floats, redundancy: float) -> float:
    """Of all features together, for a reading that is somewhat off in many. Correlated ones count less."""
    total, present = 0.0, 0
    for j in range(len(x)):
        if not math.isnan(x[j]):
            total, present = total + squares[j], present + 1
    if total < 2 * present + 4:  # too near to matter, and the cube root is slow
        return 0.0
    redundancy = min(redundancy, present)
    return as_one_deviate(total / redundancy, present / redundancy)
