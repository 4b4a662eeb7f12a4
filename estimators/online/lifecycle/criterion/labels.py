"""What it costs to say which side each reading is on, and how much of that its past gives away."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Ints, Mask


@kernel
def entropy(share: float) -> float:
    return -share * math.log(share) - (1 - share) * math.log(1 - share) if 0 < share < 1 else 0.0


@kernel
def describe(side: Mask) -> tuple[float, float]:
    """The share of the second side, and the labels' autocorrelation, or 0 if that is negative."""
    above, switches = 0, 0
    for i in range(len(side)):
        above, switches = above + side[i], switches + (side[i] != side[max(i - 1, 0)])
    share = above / len(side)
    return share, max(0.0, 1 - switches / (2 * share * (1 - share) * len(side) + 1e-9))


@kernel
def _cost(counts: Floats) -> float:
    """Nats for labels that were counted in a row for each thing known about them."""
    cost = 0.0
    for known in range(len(counts)):
        size = counts[known, 0] + counts[known, 1]
        cost += size * entropy((counts[known, 1] + 0.1) / (size + 0.2))
    return cost


@kernel
def _counted(side: Mask, contexts: Ints, lag: int) -> tuple[Floats, Floats]:
    """By the label `lag` rows before, and by the context."""
    most = 0
    for i in range(len(side)):
        most = max(most, contexts[i])
    by_past, by_context = np.zeros((2, 2)), np.zeros((most + 1, 2))
    for i in range(len(side)):
        by_past[int(side[max(i - lag, 0)]), int(side[i])] += 1
        by_context[contexts[i], int(side[i])] += 1
    return by_past, by_context


@kernel
def cost_in_order(side: Mask, contexts: Ints, lag: int) -> float:
    """Nats for every `lag`-th label, given the one before it or given its context."""
    by_past, by_context = _counted(side, contexts, lag)
    return min(_cost(by_past), _cost(by_context)) / lag


@kernel
def cost_by_context(side: Mask, contexts: Ints) -> float:
    return _cost(_counted(side, contexts, 1)[1])


@kernel
def moments_by_side(line: Floats, side: Mask) -> Floats:
    """For each side: its count, mean and variance."""
    found = np.zeros((2, 3))
    for i in range(len(line)):
        found[int(side[i]), 0] += 1
        found[int(side[i]), 1] += line[i]
    for s in range(2):
        found[s, 1] /= found[s, 0]
    for i in range(len(line)):
        found[int(side[i]), 2] += (line[i] - found[int(side[i]), 1]) ** 2
    for s in range(2):
        found[s, 2] /= found[s, 0]
    return found


@kernel
def lasting(line: Floats, side: Mask, floor: float, contexts: Ints, lag: int) -> float:
    """Nats that the past or the context saves on every `lag`-th label.

    Each value is labelled on its own for this, since `side` may have been chosen to last.
    """
    moments, alone, above = moments_by_side(line, side), np.empty(len(line), np.bool_), 0
    one, other = moments[0, 2] + floor, moments[1, 2] + floor
    bar = math.log(other / one) + 2 * math.log(moments[0, 0] / moments[1, 0])
    for i in range(len(line)):
        alone[i] = (line[i] - moments[0, 1]) ** 2 / one - (line[i] - moments[1, 1]) ** 2 / other > bar
        above += alone[i]
    by_past, by_context = _counted(alone, contexts, lag)
    cost = _cost(by_context)
    if by_past[0, 0] * by_past[1, 1] > by_past[0, 1] * by_past[1, 0]:  # taking turns is not lasting
        cost = min(cost, _cost(by_past))
    return (len(line) * entropy(above / len(line)) - cost) / lag
