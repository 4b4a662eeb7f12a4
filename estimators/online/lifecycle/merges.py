"""Joins clusters that nothing keeps apart."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats
from estimators.online.lifecycle.draft import RECENT, Draft
from estimators.online.lifecycle.evidence import MOST_FEATURES, TO_KEEP, Evidence, distances
from estimators.online.lifecycle.segments import segment

_YOUNG, _ENOUGH = 128, 80  # readings
_SAME, _ALIKE = 0.3, 0.9  # Bhattacharyya's distance, for clusters that the window cannot judge


def pairs_by_distance(draft: Draft) -> list[tuple[float, int, int]]:
    """Every pair of clusters, nearest first, by their own moments."""
    keys = list(draft.groups)
    moments: Floats = np.array([draft.groups[key].moments() for key in keys])
    mean, variance = moments[:, 0], moments[:, 1] + draft.floor
    each = distances(mean[:, None], variance[:, None], mean, variance) * draft.scales[layout.ACTIVE]
    apart = np.sort(each, axis=2)[:, :, -MOST_FEATURES:].sum(axis=2).tolist()
    return sorted((apart[i][j], keys[j], keys[i]) for i in range(len(keys)) for j in range(i))


def merge_clusters(draft: Draft) -> None:
    tried: set[tuple[int, int]] = set()
    while len(draft.groups) > 1:
        for apart, one, other in pairs_by_distance(draft):
            if apart > TO_KEEP.certain:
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
        if draft.labels[-1] == cluster and draft.groups[cluster].tallies[layout.LIFETIME] < _YOUNG:
            return apart < _SAME  # it may still be on its way to where it will settle
        # A few readings at the edge of the window do not stand for a mode that is away.
        if count < np.clip(draft.groups[cluster].tallies[layout.LIFETIME] / 2, 4, _ENOUGH):
            return apart < _ALIKE
    spans = [len(members), *(span for span in (2 * RECENT, RECENT) if span < len(members))]
    if any(Evidence(draft, members[-span:], side[-span:]).shows_two(TO_KEEP) for span in spans):
        return False
    # A label given on arrival lags behind a switch, which hides the step. Hindsight puts it in its place.
    rows, unit = draft.standardised(members)
    labels, _ = segment(rows, draft.contexts[members], side.astype(np.int64), 2, draft.floor / unit**2 + 1e-4)
    return np.mean(labels == side) < 0.9 or not Evidence(draft, members, labels == 1).shows_two(TO_KEEP)
