"""Joins clusters that nothing keeps apart."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.evidence import Evidence, distances, to_keep
from estimators.online.lifecycle.splits import RECENT


def pairs_by_distance(draft: Draft) -> list[tuple[float, int, int]]:
    """Every pair of clusters, nearest first, by their own moments."""
    keys = list(draft.groups)
    moments: Floats = np.array([draft.groups[key].moments() for key in keys])
    mean, variance = moments[:, 0], moments[:, 1] + draft.floor
    each = distances(mean[:, None], variance[:, None], mean, variance) * draft.scales[layout.ACTIVE]
    apart = (
        np.sort(each, axis=2)[:, :, -6:].sum(axis=2).tolist()
    )  # so that many noisy features add nothing up
    return sorted((apart[i][j], keys[j], keys[i]) for i in range(len(keys)) for j in range(i))


def merge_clusters(draft: Draft) -> None:
    tried: set[tuple[int, int]] = set()
    while len(draft.groups) > 1:
        for apart, one, other in pairs_by_distance(draft):
            if apart > 4:
                return
            if (one, other) not in tried and _are_one(draft, one, other, apart):
                kept = draft.merge(one, other)
                tried = {pair for pair in tried if kept not in pair}
                break
            tried.add((one, other))
        else:
            return


def _are_one(draft: Draft, one: int, other: int, apart: float) -> bool:
    members = np.flatnonzero((draft.labels == one) | (draft.labels == other))
    side = draft.labels[members] == one
    for cluster, count in ((one, side.sum()), (other, (~side).sum())):
        if draft.labels[-1] == cluster and draft.groups[cluster].tallies[layout.LIFETIME] < 128:
            return apart < 0.2  # it may still be on its way to where it will settle
        # A few readings at the edge of the window do not stand for a mode that is away.
        if count < np.clip(draft.groups[cluster].tallies[layout.LIFETIME] / 2, 4, 40):
            return apart < 0.6
    if Evidence(draft, members, side).shows_two(to_keep()):
        return False
    recent = slice(-RECENT, None)
    return len(members) <= RECENT or not Evidence(draft, members[recent], side[recent]).shows_two(to_keep())
