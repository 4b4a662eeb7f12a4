"""What a part knows of its windows' signatures, and how far another window is from them."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats
from estimators.rhythm.bands import SIGNATURE, add_floors
from estimators.rhythm.layout import DUE, IN_USE, PAIRS, Parts
from estimators.rhythm.rules import Rules

UNKNOWN = -1.0  # the distance from a part that has had too few windows of that length

_REFACTOR = 1.2  # times as many windows
_LONGEST_WAIT = 50  # windows


@kernel
def is_known(parts: Parts, part: int, length: int, rules: Rules) -> bool:
    """The shortest length needs more windows, because it can borrow from no other."""
    return bool(parts.counts[part, length] >= 2 * (rules.fewest if length else rules.fewest_short))


@kernel
def distance(signature: Floats, parts: Parts, part: int, length: int, rules: Rules, blame: Floats) -> float:
    """The mean square of the deviations, once they are decorrelated. `blame` gets each channel's sum.

    A deviation counts as a Gaussian one of the same likelihood, as its spread is known from few windows.
    """
    if not is_known(parts, part, length, rules):
        return UNKNOWN
    means, square, side = parts.moments[part, length, 0], parts.squares[part], parts.squares.shape[2] - 1
    variances, windows = _variances(parts, part, length, rules), parts.counts[part, length] / 2
    freedom = rules.worth * windows
    doubt, freedom = (1 + 1 / windows) * (1 + 1 / freedom), min(freedom, rules.most_freedom)
    white, total, moving = np.empty(side), 0.0, 0
    blame[:] = 0
    for i in range(len(signature)):
        deviation = (signature[i] - means[i]) / math.sqrt(variances[i] * doubt)
        blame[i // SIGNATURE] += deviation * deviation
        moving += abs(deviation) > 1e-6
        own = i % side
        for j in range(own):
            deviation -= square[i, j] * white[j]
        white[own] = deviation / square[i, own]
        total += math.log1p(white[own] ** 2 / (freedom + 1))
    return (freedom + 0.5) * total / max(moving, SIGNATURE - 1)


@kernel
def _variances(parts: Parts, part: int, length: int, rules: Rules) -> Floats:
    """Drawn towards those of the next shorter windows, which are better known, times the usual ratio."""
    moments, shorter = parts.moments[part, length], parts.moments[part, max(length - 1, 0), 1]
    variances: Floats = moments[1].copy()
    ratios, count = 0.0, 0
    for i in range(len(variances)):
        if shorter[i] > 0:
            ratios, count = ratios + min(variances[i] / shorter[i], 1.0), count + 1
    share = rules.borrowed / (rules.borrowed + parts.counts[part, length] / 2)
    for i in range(len(variances)):
        variances[i] += share * (shorter[i] * ratios / max(count, 1) - variances[i])
    add_floors(moments[0], variances)
    return variances


@kernel
def learn(signature: Floats, parts: Parts, part: int, length: int, rate: float, deviations: Floats) -> None:
    """`deviations` gets the signature's, in spreads."""
    parts.counts[part, length] += 1
    moments, share = parts.moments[part, length], max(1 / parts.counts[part, length], rate)
    for i in range(len(signature)):
        step = signature[i] - moments[0, i]
        moments[0, i] += share * step
        moments[1, i] = (1 - share) * (moments[1, i] + share * step * step)
        deviations[i] = step / math.sqrt(moments[1, i] + 1e-8 * moments[0, i] ** 2 + 1e-200)


@kernel
def correlate(deviations: Floats, parts: Parts, part: int, rate: float, rules: Rules) -> None:
    """All lengths share one matrix of correlations."""
    square, tallies, side = parts.squares[part], parts.tallies[part], parts.squares.shape[2] - 1
    tallies[PAIRS] += 1 / (2 * IN_USE)
    share = max(1 / (2 * IN_USE * tallies[PAIRS]), rate)
    for i in range(len(deviations)):
        start = i - i % side
        square[i, side] += share * (deviations[i] ** 2 - square[i, side])
        for j in range(i % side + 1, min(side, len(deviations) - start)):
            square[i, j] += share * (deviations[i] * deviations[start + j] - square[i, j])
    if tallies[PAIRS] > tallies[DUE]:
        tallies[DUE] = min(_REFACTOR * tallies[PAIRS], tallies[PAIRS] + _LONGEST_WAIT)
        for start in range(0, len(deviations), side):
            _factor(square[start : start + side], rules.worth * tallies[PAIRS], rules)


@kernel
def _factor(square: Floats, freedom: float, rules: Rules) -> None:
    """The correlations are shrunk the more, the less they stand out from chance."""
    size, seen = len(square), 1e-9
    spreads = np.sqrt(square[:, -1] + 1e-12)
    for i in range(size):
        for j in range(i):
            seen += 2 * (square[j, i] / (spreads[i] * spreads[j])) ** 2
    kept = max(0.0, 1 - rules.least_shrinkage - rules.shrinkage * size * (size - 1) / freedom / seen)
    for i in range(size):
        for j in range(i + 1):
            rest = 1.0 if i == j else kept * square[j, i] / (spreads[i] * spreads[j])
            for k in range(j):
                rest -= square[i, k] * square[j, k]
            square[i, j] = math.sqrt(max(rest, 1e-9)) if i == j else rest / square[j, j]
