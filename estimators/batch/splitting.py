"""First guesses at a partition of the rows, for EM to improve. Points are (features, rows)."""

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints, Random
from estimators.batch.em import TINY, one_hot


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
        reach = np.cumsum(nearest + TINY)
        drawn = np.searchsorted(reach, random.random(3) * reach[-1])
    return points[:, chosen].T


def k_means(points: Floats, count: int, random: Random) -> Ints:
    """A few rounds only, since EM follows."""
    centers = spread_seeds(points, count, random)
    for _ in range(5):
        labels: Ints = (centers @ points - (centers**2).sum(axis=1)[:, None] / 2).argmax(axis=0)
        members = one_hot(labels, count)
        centers = members @ points.T / (members.sum(axis=1)[:, None] + TINY)
    return labels


def split_one(points: Floats, labels: Ints, count: int) -> Ints:
    """Give the label `count` to a part of the cluster that most plainly falls in two."""
    best, moved = -np.inf, np.zeros(0, np.intp)
    for cluster in range(count):
        rows = np.flatnonzero(labels == cluster)
        if len(rows) >= 4:
            gain, beyond = _best_cut(points[:, rows])
            if gain > best:
                best, moved = gain, rows[beyond]
    split = labels.copy()
    split[moved] = count
    return split


def _best_cut(points: Floats) -> tuple[float, Flags]:
    """The cut, along a feature or a principal axis, that gains most likelihood over one Gaussian."""
    rows = points.shape[1]
    centred = points - points.mean(axis=1, keepdims=True)
    axes = np.vstack([centred, np.linalg.eigh(centred @ centred.T)[1].T @ centred])
    ordered = np.sort(axes, axis=1)
    below = np.arange(1, rows)
    between = np.cumsum(ordered, axis=1)[:, :-1] ** 2 * (rows / (below * (rows - below)))
    cuts = between.argmax(axis=1)
    explained = between.max(axis=1) / ((ordered**2).sum(axis=1) + 1e-6 * rows)
    share = (cuts + 1) / rows
    gains = -np.log1p(-explained) / 2 + share * np.log(share) + (1 - share) * np.log1p(-share)
    axis = int(gains.argmax())
    # Cutting a Gaussian loses 0.19 for each row, so without that a small cluster would always come first.
    return rows * (float(gains[axis]) + 0.19), axes[axis] > ordered[axis, cuts[axis]]
