"""Divides rows into a given number of groups: a fixed number of clusters, or a cluster's components."""

import numpy as np

from estimators.k_means import k_means
from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle.segments import segment

_MOST_SIDES = 24  # features times boxes; the search grows with its square
_LEAST_IN_A_BOX = 4
_BALANCE = 10


def best_partition(
    rows: Floats, contexts: Ints, count: int, floor: Floats, seed: int, tries: int
) -> tuple[Ints, float]:
    """The likeliest of several starts by k-means++, each improved by EM."""
    random, whole = np.random.default_rng(seed), np.where(np.isnan(rows), 0, rows)
    found = [segment(rows, contexts, k_means(whole.T, count, random), count, floor) for _ in range(tries)]
    return max(found, key=lambda each: (len(np.unique(each[0])), round(each[1], 6)))


def boxes(rows: Floats, count: int, units: Floats) -> tuple[Ints, float]:
    """Cut along features so that the groups' bounding boxes are small. Gaussians hardly notice a narrow gap.

    Returns the labels, and their mean log likelihood as uniform boxes, on the same scale as `segment` has.
    """
    rows = np.where(np.isnan(rows), 0, rows)
    varies = np.ptp(rows, axis=0) > 0
    rows, units = rows[:, varies], units[varies]
    if not 0 < rows.shape[1] * count <= _MOST_SIDES or len(rows) < 4 * _LEAST_IN_A_BOX * count:
        return np.zeros(len(rows), np.int64), -np.inf
    # Standardising makes a row of squares look like a square. Spreads of like size are probably of one unit.
    units = units if units.max() < 5 * units.min() else np.ones(len(units))
    # The best first cut need not lead to the best boxes, so each feature gets to be the first.
    _, saved, labels = max(
        (_cut_up(rows, count, first, units) for first in range(rows.shape[1])), key=lambda each: each[0]
    )
    cost = _box_costs(rows)[-1] - saved
    return labels, float(rows.shape[1] * np.log(2 * np.pi) / 2 - cost / len(rows) - np.log(len(rows)))


def _cut_up(rows: Floats, count: int, first: int, units: Floats) -> tuple[float, float, Ints]:
    labels, merits, savings = np.zeros(len(rows), np.int64), 0.0, 0.0
    for label in range(1, count):
        features = range(rows.shape[1]) if label > 1 else [first]
        cuts = [
            _best_cut(rows, np.flatnonzero(labels == each), j, units[j])
            for each in range(label)
            for j in features
        ]
        merit, saved, leaving = max(cuts, key=lambda cut: cut[0])
        labels[leaving], merits, savings = label, merits + merit, savings + saved
    return merits, savings, labels


def _box_costs(rows: Floats) -> Floats:
    """For each n, the nats for the first n rows under their bounding box, less n log n."""
    sides = np.maximum.accumulate(rows) - np.minimum.accumulate(rows) + 1e-3
    sizes = np.arange(1, len(rows) + 1)
    costs: Floats = sizes * (np.log(sides).sum(axis=1) - np.log(sizes)) + 2 * rows.shape[1]
    return costs


def _best_cut(rows: Floats, members: Ints, feature: int, unit: float) -> tuple[float, float, Ints]:
    """Its merit, the nats that it saves, and the rows above it."""
    least = max(_LEAST_IN_A_BOX, len(members) // 10)
    if len(members) <= 2 * least:
        return -np.inf, 0.0, members[:0]
    order = members[np.argsort(rows[members, feature], kind="stable")]
    below, above = _box_costs(rows[order]), _box_costs(rows[order[::-1]])[::-1]
    saved, sizes = below[-1] - below[:-1] - above[1:], np.arange(1, len(order))
    side = (np.ptp(rows[members, feature]) + 1e-3) * unit
    # Until a narrow gap shows, all cuts of a box are as good, so prefer compact groups of like size.
    merit = (saved + _BALANCE * np.log(sizes * sizes[::-1] / len(order) * side))[least - 1 : -least]
    at = least + merit.argmax()
    return merit.max(), saved[at - 1], order[at:]
