"""How much better two modes predict a series from its past than one wandering level does."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Mask

_SMOOTHING = 4  # the running level's time constant, in lags
# A constant, the last value, the running level, the value before, the last side, its mean; and the value.
_TERMS = 7


@kernel
def _unexplained(sums: Floats, regressors: int) -> float:
    """The residual sum of squares of the last term, given the first few. Only the lower triangle is read."""
    left = sums.copy()
    for k in range(regressors):
        if left[k, k] > 1e-9 * sums[k, k]:
            for i in range(k + 1, _TERMS):
                for j in range(k + 1, i + 1):
                    left[i, j] -= left[i, k] * left[j, k] / left[k, k]
    return float(max(left[-1, -1], 1e-12 * sums[-1, -1]))


@kernel
def predictive_gain(
    line: Floats, side: Mask, lag: int, floor: float, level_price: float
) -> tuple[float, float]:
    """Nats saved on every `lag`-th value by a linear prediction for each side, against one for all.

    The one for all uses the last value. For `level_price` it may add a running level and the value before,
    which predicts a vibration. The second figure leaves out what unlike spreads save, so it is high only if
    the series steps from side to side.
    """
    sums, terms, whole = np.zeros((2, _TERMS, _TERMS)), np.ones(_TERMS), np.zeros((_TERMS, _TERMS))
    level, mean_side, rate = line[0], 1.0 * side[0], 1 / (_SMOOTHING * lag)
    for i in range(lag, len(line)):
        level += rate * (line[i - lag] - level)
        mean_side += rate * (side[i - lag] - mean_side)
        terms[1], terms[2], terms[3] = line[i - lag], level, line[max(i - 2 * lag, 0)]
        terms[4], terms[5], terms[6] = side[i - lag], mean_side, line[i]
        s = int(side[i])
        for a in range(_TERMS):
            for b in range(a + 1):
                sums[s, a, b] += terms[a] * terms[b]
    if min(sums[0, 0, 0], sums[1, 0, 0]) < 2:
        return 0.0, 0.0
    for a in range(_TERMS):
        for b in range(a + 1):
            whole[a, b] = sums[0, a, b] + sums[1, a, b]
    count = whole[0, 0]
    by_last = count / 2 * math.log(_unexplained(whole, 2) / count + floor)
    by_level = count / 2 * math.log(_unexplained(whole, 4) / count + floor)
    cost, left = 0.0, 0.0
    for s in range(2):
        size = sums[s, 0, 0]
        regressors = _TERMS - 1 if size >= 3 * _TERMS * lag else 1  # few values can only give a mean
        variance = _unexplained(sums[s], regressors) / max(size - regressors * lag, size / 2) + floor
        cost, left = cost + size / 2 * math.log(variance), left + size * variance
    in_all = min((by_last - cost) / lag, (by_level - cost) / lag + level_price)
    return in_all, (by_level - count / 2 * math.log(left / count)) / lag
