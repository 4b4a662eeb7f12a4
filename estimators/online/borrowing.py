"""A component need not heed every feature. In the others, it is as good as the best component that does.

It knows no value yet of a feature that started late. A taught one ignores what does not set it apart.
"""

import math

import numpy as np

from estimators.families import dispatch
from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import FLOOR, MEAN, SEEN, SLOW, VARIANCE, Floats

IGNORED = 0.5  # in place of SEEN. It is less than one reading, and unlike 0 it is not filled in by a review.

_GAIN = 1 / 32
_SHIFT, _WIDER = 0.7, 3.0  # in deviations, and of variances; within these, two components are alike


@kernel
def lacks(stats: Floats, component: int, x: Floats, least: float) -> bool:
    """Whether it has seen no more than `least` of some feature that is not NaN in `x`."""
    found = False
    for j in range(len(x)):
        found |= stats[component, SEEN, j] <= least and not math.isnan(x[j])
    return found


@kernel
def heeded(stats: Floats, component: int, x: Floats, own: Floats) -> Floats:
    """Fill `own` with `x`, less the features that the component does not heed."""
    for j in range(len(x)):
        own[j] = x[j] if stats[component, SEEN, j] > IGNORED else math.nan
    return own


@kernel
def _lends(stats: Floats, lender: int, component: int, x: Floats, floor: Floats) -> bool:
    """It must heed all of `x`, and differ where the other heeds, or else the other would take its place."""
    differs = False
    for j in range(len(x)):
        if stats[component, SEEN, j] > IGNORED:
            one, other = stats[component, VARIANCE, j] + floor[j], stats[lender, VARIANCE, j] + floor[j]
            shift = stats[component, MEAN, j] - stats[lender, MEAN, j]
            differs |= shift**2 > _SHIFT**2 * (one + other) / 2 or max(one, other) > _WIDER * min(one, other)
    return differs and not lacks(stats, lender, x, IGNORED)


@kernel
def score(family: int, stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    """Amend `evidence`, which has each component's log density in all the features."""
    own, partial, whole = np.empty(len(x)), np.empty(len(evidence)), evidence.copy()
    for component in range(len(evidence)):
        if lacks(stats, component, x, IGNORED):
            dispatch.score(family, stats, heeded(stats, component, x, own), blur, scales, partial)
            lent = best = -math.inf
            for other in range(len(evidence)):
                best = max(best, whole[other] - partial[other])
                if _lends(stats, other, component, x, scales[FLOOR]):
                    lent = max(lent, whole[other] - partial[other])
            evidence[component] = partial[component] + (best if lent == -math.inf else lent)


@kernel
def distance(
    stats: Floats, component: int, x: Floats, floor: Floats, scales: Floats, squares: Floats
) -> float:
    """Like `moments.distance`, for the ignored features alone. Each is as far as its nearest component."""
    worst = 0.0
    for j in range(len(x)):
        if stats[component, SEEN, j] == IGNORED and not math.isnan(x[j]):
            squares[j] = math.inf
            for lender in range(len(stats)):
                seen = stats[lender, SEEN, j] * (1 - scales[SLOW, j]) / (1 + scales[SLOW, j])
                variance = moments.widened(stats[lender, VARIANCE, j], seen, floor[j])
                squares[j] = min(squares[j], (x[j] - stats[lender, MEAN, j]) ** 2 / variance)
            worst = max(worst, squares[j])
    return worst


@kernel
def follow(stats: Floats, component: int, x: Floats, weight: float) -> None:
    """Keep the moments of the ignored features up to date, so that their drift is no surprise."""
    for j in range(len(x)):
        if stats[component, SEEN, j] == IGNORED and not math.isnan(x[j]):
            gain, residual = weight * _GAIN, x[j] - stats[component, MEAN, j]
            stats[component, MEAN, j] += gain * residual
            stats[component, VARIANCE, j] = (1 - gain) * (stats[component, VARIANCE, j] + gain * residual**2)
