"""Sparse semi-nonnegative matrix factorisation of tracks' unit vectors (Pires, chapter 6)."""

import numpy as np

from estimators.batch.arrays import Floats, Ints
from estimators.batch.em import TINY, one_hot

_SPARSITY = 0.1  # β
_MOST_STEPS = 100
_TOLERANCE = 1e-4


def sparse_semi_nmf(vectors: Floats, labels: Ints, count: int) -> Ints:
    """Minimise |V - WH|² + β Σ|h|₁² over H ≥ 0, from a first partition. Returns the labels.

    Each column of W is held to the length of a track. Left free, W grows, H shrinks, and the penalty is void.
    """
    tracks = vectors / np.sqrt(len(vectors) / 2)
    weights = one_hot(labels, count)  # H
    bases = weights @ tracks.T  # W, transposed
    bases /= np.linalg.norm(bases, axis=1, keepdims=True) + TINY
    cost = np.inf
    for _ in range(_MOST_STEPS):
        overlaps, targets = weights @ weights.T, weights @ tracks.T
        for index in range(count):
            wanted = targets[index] - overlaps[index] @ bases + overlaps[index, index] * bases[index]
            bases[index] = wanted / (np.linalg.norm(wanted) + TINY)
        gram, matches = bases @ bases.T + _SPARSITY, bases @ tracks
        for index in 3 * list(range(count)):
            step = (matches[index] - gram[index] @ weights) / gram[index, index]
            weights[index] = np.maximum(weights[index] + step, 0.0)
        before, cost = cost, float(tracks.shape[1] + (weights * (gram @ weights - 2 * matches)).sum())
        if before - cost < _TOLERANCE * cost:
            break
    return np.asarray(weights.argmax(axis=0))
