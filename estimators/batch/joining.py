"""Joins the components that only tile one cluster, as those of a tilted or skewed cloud do.

The paper has no such step, but BIC alone cuts free-flowing traffic into slices. Two components are compared
on their four most informative features. In a series, a difference under a fifth of a feature's spread counts
only if there is a gap. The cost is that overlapping classes, such as two of those in iris, may be joined too.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from estimators.batch.arrays import Floats, Ints
from estimators.batch.em import by_size
from estimators.batch.readings import Readings

Group = tuple[int, ...]  # of components

_TELLING = 4  # features; in more, a covariance of few rows is mostly chance
_FEWEST_ROWS = 20  # that a pair counts for
_BLUR = 0.15  # of a pair's own spread
_TOUCHING_BLUR = 0.2  # of the whole table's spread, for a pair with no gap between them
_GAP = 2.2  # the distance of two centres, over the sum of the spreads
_WANDER = 30  # correlation times, in which a cluster may wander by its own spread


def joined(labels: Ints, merit: Callable[[Ints, Ints], float]) -> Ints:
    """Join the pair whose `merit` of staying apart is lowest, while it is negative. That takes their rows.

    Two of three slices may look like no cluster. So a join is also made if the next one makes up for it.
    """
    groups: list[Group] = [(label,) for label in np.unique(labels).tolist()]

    @cache
    def of(pair: tuple[Group, ...]) -> float:
        return merit(*(np.flatnonzero(np.isin(labels, group)) for group in pair))

    def after_one(groups: list[Group]) -> tuple[float, list[Group]]:
        if len(groups) == 1:
            return math.inf, groups
        pair = min(combinations(groups, 2), key=of)
        return of(pair), [group for group in groups if group not in pair] + [pair[0] + pair[1]]

    while (step := after_one(groups))[0] < 0 or step[0] + after_one(step[1])[0] < 0:
        groups = step[1]
    return by_size(np.array([np.isin(labels, group) for group in groups]).argmax(axis=0))[0]


def merit_apart(data: Readings, worth: Floats, first: Ints, second: Ints) -> float:
    """What two Gaussians gain over one for each row, over the cost of saying which it is in, less 1.

    Two halves of one Gaussian gain less than that cost. `worth` is what a row counts for in each feature.
    """
    count = len(first) + len(second)
    share = len(first) / count
    values = [_filled(data, rows, np.append(first, second)) for rows in (first, second)]
    one, other, both = (np.atleast_2d(np.cov(each, bias=True)) for each in (*values, np.hstack(values)))
    within = share * one + (1 - share) * other
    blur = data.floor**2 + _BLUR**2 * both.diagonal()
    blur += within.diagonal() * np.minimum(_WANDER * (1 / worth - 1) / count, 16)

    def gain(blur: Floats, features: Ints) -> float:
        logs = [
            np.linalg.slogdet((each + np.diag(blur))[np.ix_(features, features)])[1]
            for each in (both, one, other)
        ]
        return float(logs[0] - share * logs[1] - (1 - share) * logs[2]) / 2

    alone = np.array([gain(blur, each) for each in np.arange(data.width)[:, None]])
    telling = np.argsort(-alone)[:_TELLING]
    block, step = np.ix_(telling, telling), (values[0].mean(axis=1) - values[1].mean(axis=1))[telling]
    floor = np.diag(data.floor[telling] ** 2)
    way = np.linalg.solve(within[block] + floor, step)
    if way @ step < _GAP * sum(math.sqrt(way @ (each[block] + floor) @ way) for each in (one, other)):
        blur += _TOUCHING_BLUR**2 * (worth < 1)
    rows = count * math.exp(np.average(np.log(worth[telling]), weights=np.abs(alone[telling]) + 1e-9))
    by_chance = len(telling) * (len(telling) + 3) / 4 / max(rows, _FEWEST_ROWS)
    naming = -share * math.log(share) - (1 - share) * math.log(1 - share)
    return (gain(blur, telling) - by_chance) / naming - 1


def _filled(data: Readings, rows: Ints, pair: Ints) -> Floats:
    """A missing value is put at the mean of its rows, or failing that at the pair's."""
    values, seen = data.tamed[:, rows], data.seen[:, rows]
    fallback = data.tamed[:, pair].sum(axis=1) / np.maximum(data.seen[:, pair].sum(axis=1), 1)
    means = (values.sum(axis=1) + 1e-9 * fallback) / (seen.sum(axis=1) + 1e-9)
    return np.where(seen, values, means[:, None])
