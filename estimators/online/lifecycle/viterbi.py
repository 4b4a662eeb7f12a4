"""Improves a division of rows in two, by Viterbi training of a two-state chain with Gaussian emissions."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Ints, Mask

_ROUNDS = 5


@kernel
def _add_log_density(
    rows: Floats, own: Mask, floor: Floats, weights: Floats, sign: float, odds: Floats
) -> None:
    """Under a Gaussian fitted to the rows in `own`, each feature given those before it, at its weight."""
    count, width = rows.shape
    residuals = np.empty((width, count))
    variances = np.empty(width)
    for j in range(width):
        size, total = 1e-9, 0.0
        for i in range(count):
            if own[i] and not math.isnan(rows[i, j]):
                size, total = size + 1, total + rows[i, j]
        mean, power = total / size, 0.0
        for i in range(count):
            residuals[j, i] = 0.0 if math.isnan(rows[i, j]) else rows[i, j] - mean
            power += residuals[j, i] ** 2 * own[i]
        least = floor[j] + 1e-4 * power / size
        for k in range(j):
            product = 0.0
            for i in range(count):
                product += residuals[j, i] * residuals[k, i] * own[i]
            slope = product / (size + width) / variances[k]
            for i in range(count):
                residuals[j, i] -= 0.0 if math.isnan(rows[i, j]) else slope * residuals[k, i]
        power = 0.0
        for i in range(count):
            power += residuals[j, i] ** 2 * own[i]
        variances[j] = power / size + least
        logged, factor = math.log(variances[j]), sign * weights[j] / 2
        for i in range(count):
            if not math.isnan(rows[i, j]):
                odds[i] -= factor * (residuals[j, i] ** 2 / variances[j] + logged)


@kernel
def _decode(odds: Floats, side: Mask, known: Mask, contexts: Ints) -> int:
    """The likeliest path, by the transitions that `side` has now. Returns how many rows changed sides."""
    counts, before = np.full((contexts.max() + 1, 2, 2), 0.5), -1  # transitions, by context
    for i in range(len(side)):
        if known[i]:
            if before >= 0:
                counts[contexts[i], before, int(side[i])] += 1
            before = int(side[i])
    for code in range(len(counts)):
        for source in range(2):
            total = counts[code, source, 0] + counts[code, source, 1]
            for target in range(2):
                counts[code, source, target] = math.log(counts[code, source, target] / total)
    for i in range(1, len(side)):
        table = counts[contexts[i]]
        odds[i] += max(table[0, 1], odds[i - 1] + table[1, 1]) - max(table[0, 0], odds[i - 1] + table[1, 0])
    changed, threshold = 0, 0.0
    for i in range(len(side) - 1, -1, -1):
        changed += side[i] != (odds[i] > threshold)
        side[i] = odds[i] > threshold
        threshold = counts[contexts[i], 0, int(side[i])] - counts[contexts[i], 1, int(side[i])]
    return changed


@kernel
def improve(rows: Floats, start: Mask, known: Mask, contexts: Ints, floor: Floats, weights: Floats) -> Mask:
    """A side for every row. Only the `known` ones have a side at the start, and only they are learnt from."""
    side, own, odds = start.copy(), np.empty(len(rows), np.bool_), np.empty(len(rows))
    for _ in range(_ROUNDS):
        for i in range(len(rows)):
            odds[i] = 0.0
        for s in range(2):
            size = 0
            for i in range(len(rows)):
                own[i] = known[i] and side[i] == s
                size += own[i]
            if size < 2:
                return side
            _add_log_density(rows, own, floor, weights, 2.0 * s - 1, odds)
        if _decode(odds, side, known, contexts) <= len(rows) // 200:
            break
    return side
