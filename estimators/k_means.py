"""k-means with a k-means++ start, as a first guess for EM to improve. Points are (features, rows)."""

import numpy as np

from estimators.batch.arrays import Floats, Ints, Random

_ROUNDS = 5
_TINY = 1e-12  # so that a row can be drawn when every row is a seed already


def spread_seeds(points: Floats, count: int, random: Random) -> Floats:
    """Greedy k-means++: of a few rows drawn by squared distance, each seed is the one that helps most."""
    rows = points.shape[1]
    norms = np.einsum("dn,dn->n", points, points)
    chosen: list[int] = []
    nearest = np.full(rows, np.inf)
    drawn = random.integers(rows, size=1)
    for _ in range(count):
        distances = np.maximum(norms - 2 * points[:, drawn].T @ points + norms[drawn, None], 0.0)
        options = np.minimum(nearest, distances)
        best = int(options.sum(axis=1).argmin())
        chosen.append(int(drawn[best]))
        nearest = options[best]
        reach = np.cumsum(nearest + _TINY)
        drawn = np.searchsorted(reach, random.random(3) * reach[-1])
    return points[:, chosen].T


def k_means(points: Floats, count: int, random: Random) -> Ints:
    centers = spread_seeds(points, count, random)
    for _ in range(_ROUNDS):
        labels: Ints = (centers @ points - (centers**2).sum(axis=1)[:, None] / 2).argmax(axis=0)
        members = labels == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        centers = np.where(sizes > 0, members @ points.T / np.maximum(sizes, 1), centers)
    return labels
