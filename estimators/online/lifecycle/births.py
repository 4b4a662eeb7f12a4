"""One stray is an outlier. A run of them, or a crowd, is a new mode or the edge of an old one."""

import numpy as np

from estimators.online.layout import MAX_CLUSTERS, Ints
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.evidence import TO_FOUND, Evidence, distances
from estimators.online.lifecycle.retirements import make_room
from estimators.online.recursion import ALARM_RUN
from estimators.online.scales import moments_of

_LEAST_CROWD = 6
_LEAST_SHARE = 0.03  # of the readings since a crowd's first
_RECENT = 400


def give_birth(draft: Draft) -> None:
    strays = np.flatnonzero(draft.labels < 0)
    strays = strays[(strays >= len(draft.rows) - _RECENT) & ~np.isnan(draft.rows[strays]).all(axis=1)]
    if len(strays) < min(ALARM_RUN, _LEAST_CROWD):
        return
    run = _run(strays, len(draft.rows))
    if len(run) >= ALARM_RUN:
        _settle(draft, run)
        strays = strays[: -len(run)]
    while len(crowd := _crowd(draft, strays)):
        _settle(draft, crowd)
        strays = np.setdiff1d(strays, crowd)


def _run(strays: Ints, end: int) -> Ints:
    """The strays that lead up to the last reading, with no two other readings in a row among them."""
    breaks = np.flatnonzero(np.diff(strays, append=end) > 2)
    return strays[breaks[-1] + 1 :] if len(breaks) else strays


def _crowd(draft: Draft, strays: Ints) -> Ints:
    """The most strays that lie as close together as a cluster's readings do, if they are frequent enough."""
    strays = strays[-96:]
    if len(strays) < _LEAST_CROWD:
        return strays[:0]
    usual = np.median([group.moments()[1] for group in draft.groups.values()], axis=0) + draft.floor
    rows = draft.rows[strays] / np.sqrt(usual)
    squares = np.nan_to_num((rows[:, None] - rows) ** 2)
    near = np.maximum(squares - 6, 0).sum(axis=2) < 10 + rows.shape[1] / 2
    crowd: Ints = strays[near[near.sum(axis=1).argmax()]]
    frequent = len(crowd) >= _LEAST_CROWD and len(crowd) - 1 >= _LEAST_SHARE * (crowd[-1] - crowd[0])
    return crowd if frequent else strays[:0]


def _settle(draft: Draft, strays: Ints) -> None:
    """Found a cluster, unless the strays only carry on where the nearest one ends."""
    floor = draft.floor
    count, mean, variance = moments_of(draft.rows[strays])
    apart = {}
    for cluster, group in draft.groups.items():
        its_mean, its_variance = group.moments()
        its_variance = its_variance + floor
        apart[cluster] = distances(mean, variance + its_variance, its_mean, its_variance)[count > 0].sum()
    nearest = min(apart, key=apart.__getitem__)
    neighbours = draft.members(nearest)[-_RECENT:]
    members = np.union1d(neighbours, strays)
    new = draft.found(strays, draft.groups[nearest])
    if len(neighbours) >= 12 and not Evidence(draft, members, np.isin(members, strays)).shows_two(TO_FOUND):
        draft.merge(nearest, new)
    elif len(draft.groups) > MAX_CLUSTERS:
        make_room(draft, new)
