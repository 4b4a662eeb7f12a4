"""Improves a partition of rows by EM on a hidden Markov model with diagonal Gaussians."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Ints

ROUNDS = 12


@kernel
def _emissions(rows: Floats, weights: Floats, floor: Floats, chances: Floats) -> float:
    """Fit each state to its weights, and fill `chances` up to a factor for each row. Returns their log."""
    count, width = rows.shape
    states = weights.shape[0]
    mean, precision, logged, total = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    for state in range(states):
        for j in range(width):
            mean[j], precision[j], total[j] = 0.0, 0.0, 1e-9
        for i in range(count):
            for j in range(width):
                if not math.isnan(rows[i, j]):
                    mean[j] += weights[state, i] * rows[i, j]
                    total[j] += weights[state, i]
        for j in range(width):
            mean[j] /= total[j]
        for i in range(count):
            for j in range(width):
                if not math.isnan(rows[i, j]):
                    precision[j] += weights[state, i] * (rows[i, j] - mean[j]) ** 2
        for j in range(width):
            variance = precision[j] / total[j] + floor[j]
            precision[j], logged[j] = 1 / variance, math.log(variance)
        for i in range(count):
            square = 0.0
            for j in range(width):
                if not math.isnan(rows[i, j]):
                    square += (rows[i, j] - mean[j]) ** 2 * precision[j] + logged[j]
            chances[state, i] = -square / 2
    factors = 0.0
    for i in range(count):
        best = -math.inf
        for state in range(states):
            best = max(best, chances[state, i])
        factors += best
        for state in range(states):
            gap = chances[state, i] - best
            chances[state, i] = 1.0 if gap == 0 else math.exp(max(gap, -40.0))
    return factors


@kernel
def _smooth(chances: Floats, contexts: Ints, counts: Floats, weights: Floats) -> float:
    """The forward and backward passes: new `weights` and `counts`. Returns the log likelihood."""
    states, count = chances.shape
    table = np.empty(counts.shape)
    for context in range(len(counts)):
        for source in range(states):
            total = 1.0
            for target in range(states):
                total += counts[context, source, target]
            for target in range(states):
                table[context, source, target] = (counts[context, source, target] + 1 / states) / total
                counts[context, source, target] = 0.0
    norms, after, ahead = np.empty(count), np.ones(states), np.empty(states)
    likelihood = 0.0
    for i in range(count):
        norms[i] = 0.0
        for target in range(states):
            prior = 0.0
            for source in range(states):
                prior += (weights[source, i - 1] if i else 1 / states) * table[contexts[i], source, target]
            weights[target, i] = prior * chances[target, i]
            norms[i] += weights[target, i]
        for target in range(states):
            weights[target, i] /= norms[i]
        likelihood += math.log(norms[i])
    for i in range(count - 1, 0, -1):
        for target in range(states):
            ahead[target] = chances[target, i] * after[target] / norms[i]
            weights[target, i] *= after[target]
        for source in range(states):
            after[source] = 0.0
            for target in range(states):
                step = table[contexts[i], source, target] * ahead[target]
                after[source] += step
                counts[contexts[i], source, target] += weights[source, i - 1] * step
    for state in range(states):
        weights[state, 0] *= after[state]
    return likelihood


@kernel
def segment(rows: Floats, contexts: Ints, start: Ints, states: int, floor: Floats) -> tuple[Ints, float]:
    """From each row's first state to its final one, and the mean log likelihood. Rows are in time order."""
    count, tables = len(rows), 1
    for i in range(count):
        tables = max(tables, contexts[i] + 1)
    weights, chances = np.zeros((states, count)), np.empty((states, count))
    counts = np.zeros((tables, states, states))
    for i in range(count):
        weights[start[i], i] = 1.0
        if i:
            counts[contexts[i], start[i - 1], start[i]] += 1
    likelihood = -math.inf
    for _ in range(ROUNDS):
        before = likelihood
        likelihood = _emissions(rows, weights, floor, chances)
        likelihood = (likelihood + _smooth(chances, contexts, counts, weights)) / count
        if likelihood - before < 0.003:
            break
    labels = np.zeros(count, np.int64)
    for i in range(count):
        for state in range(states):
            if weights[state, i] > weights[labels[i], i]:
                labels[i] = state
    return labels, likelihood
