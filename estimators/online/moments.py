"""The running mean and variance that every component keeps, whatever its family, and how far a reading is."""

import math

from estimators.kernel import kernel
from estimators.online.layout import BIAS, MEAN, SEEN, SLOW, VARIANCE, Floats

OUTLYING = 5.0  # standard deviations
_BIAS_RATE = 1 / 32
_BIAS_LIMIT = 2 * _BIAS_RATE / (2 - _BIAS_RATE)  # twice the variance that the bias has without drift
_YOUTH = 6.0  # a variance from n readings is widened by 1 + _YOUTH / n


@kernel
def doubted(variance: float, seen: float, floor: float) -> float:
    """The variance to judge a reading by."""
    return variance * (1 + _YOUTH / (seen + 1)) + floor


@kernel
def update(stats: Floats, part: int, x: Floats, weight: float, rate: float, scales: Floats) -> None:
    """Welford's step, forgetting by the component's own readings. Under drift the mean hurries after."""
    for j in range(len(x)):
        if math.isnan(x[j]):
            continue
        stats[part, SEEN, j] = stats[part, SEEN, j] * (1 - rate * weight) + weight
        gain = weight / stats[part, SEEN, j]
        residual = x[j] - stats[part, MEAN, j]
        stats[part, MEAN, j] += gain * residual
        stats[part, VARIANCE, j] = (1 - gain) * (stats[part, VARIANCE, j] + gain * residual * residual)
        bias = stats[part, BIAS, j] + weight * _BIAS_RATE * (residual - stats[part, BIAS, j])
        stats[part, BIAS, j] = bias
        # A slow feature leans to one side for long stretches without going anywhere.
        if rate > 0 and bias * bias > _BIAS_LIMIT * stats[part, VARIANCE, j]:
            stats[part, MEAN, j] += 2 * weight * _BIAS_RATE * bias * max(0.0, 1 - 2 * scales[SLOW, j])


@kernel
def surprise(stats: Floats, part: int, x: Floats, floor: Floats, squares: Floats) -> float:
    """A squared distance: the worst feature's, plus what the others have beyond two deviations.

    Unlike a plain sum it is not diluted by many quiet features. Fills `squares` with each feature's own.
    """
    worst, excess = 0.0, 0.0
    for j in range(len(x)):
        squares[j] = 0.0
        if not math.isnan(x[j]) and stats[part, SEEN, j] > 1:  # a first value is no surprise
            residual = x[j] - stats[part, MEAN, j]
            squares[j] = residual**2 / doubted(stats[part, VARIANCE, j], stats[part, SEEN, j], floor[j])
            worst = max(worst, squares[j])
            excess += max(0.0, squares[j] - 4) - 0.1  # which is what noise adds
    return max(worst, 4 + excess) if worst > 4 else worst
