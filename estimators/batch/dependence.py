"""How pairs of features depend on each other, over the rows that have both."""

import numpy as np
from scipy.special import chdtri, xlogy

from estimators.batch.arrays import Floats
from estimators.batch.readings import Readings

_CHANCE = 1e-3  # that two independent features pass a test


def determination(data: Readings) -> tuple[Floats, Floats]:
    """R² for each pair, and the R² that chance alone would hardly reach."""
    values, seen = data.tamed, data.seen.astype(np.float64)
    pairs = np.maximum(seen @ seen.T, 1.0)
    sums = values @ seen.T
    scatter = np.maximum(values**2 @ seen.T - sums**2 / pairs, 1e-9)
    squared = (values @ values.T - sums * sums.T / pairs) ** 2 / (scatter * scatter.T)
    return np.minimum(squared, 1.0), chdtri(1, _CHANCE) / pairs


def dependence(data: Readings) -> Floats:
    """For each pair, the stronger of a linear test and a G test on bins, as a multiple of its critical value.

    The bins see what correlation cannot, such as clusters on a ring or a chequerboard.
    """
    squared, by_chance = determination(data)
    linear = -np.log1p(-np.minimum(squared, 1 - 1e-9)) / by_chance
    bins = int(np.clip(np.sqrt(len(data) / 10), 2, 6))
    members = np.zeros((data.width, bins, len(data)))
    for own, values, seen in zip(members, data.values, data.seen, strict=True):
        if seen.any():
            edges = np.quantile(values[seen], np.arange(1, bins) / bins)
            places = np.searchsorted(edges, values) + np.searchsorted(edges, values, "right")
            own[places // 2, np.arange(len(data))] = seen
    flat = members.reshape(-1, len(data))
    counts = (flat @ flat.T).reshape(data.width, bins, data.width, bins)
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=3, keepdims=True)
    expected /= np.maximum(counts.sum(axis=(1, 3), keepdims=True), 1.0)
    statistic = 2 * xlogy(counts, counts / np.maximum(expected, 1e-9)).sum(axis=(1, 3))
    strength: Floats = np.maximum(linear, statistic / chdtri((bins - 1) ** 2, _CHANCE))
    np.fill_diagonal(strength, 0.0)
    return strength
