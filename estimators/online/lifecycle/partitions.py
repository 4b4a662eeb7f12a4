"""Deals rows into a given number of groups: for a fixed number of clusters, and for a cluster's components."""

import numpy as np

from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle.segments import segment


def best_partition(
    rows: Floats, contexts: Ints, count: int, floor: Floats, seed: int, tries: int
) -> tuple[Ints, float]:
    """The likeliest of several starts by k-means++, each improved by EM."""
    random, whole = np.random.default_rng(seed), np.where(np.isnan(rows), 0, rows)
    found = [segment(rows, contexts, _k_means(whole, count, random), count, floor) for _ in range(tries)]
    return max(found, key=lambda each: (len(np.unique(each[0])), round(each[1], 6)))


def _k_means(rows: Floats, count: int, random: np.random.Generator) -> Ints:
    centres = rows[[random.integers(len(rows))]]
    nearest = ((rows - centres[0]) ** 2).sum(axis=1)
    while len(centres) < count:
        drawn = np.searchsorted(np.cumsum(nearest), random.random(3) * nearest.sum()).clip(max=len(rows) - 1)
        options = np.minimum(nearest, ((rows - rows[drawn, None]) ** 2).sum(axis=2))
        best = options.sum(axis=1).argmin()
        centres, nearest = np.vstack([centres, rows[drawn[best]]]), options[best]
    for _ in range(5):
        labels: Ints = ((centres**2).sum(axis=1) - 2 * rows @ centres.T).argmin(axis=1)
        held = labels == np.arange(count)[:, None]
        sizes = held.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, held @ rows / np.maximum(sizes, 1), centres)
    return labels
