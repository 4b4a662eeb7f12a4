"""A start for EM with one cluster more than a fit has. Points are (features, rows)."""

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints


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
