"""Keeps the number of clusters that the user asked for, and lets them leave a poor start behind."""

import numpy as np

from estimators.online.layout import Ints
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.merges import pairs_by_distance
from estimators.online.lifecycle.partitions import best_partition
from estimators.online.lifecycle.segments import segment
from estimators.online.lifecycle.splits import standardised

_WORTH_A_NEW_DEAL = 0.05  # nats for each reading


def trim_to(draft: Draft, count: int) -> None:
    """After a birth the two nearest clusters merge, which frees an id's place for the new mode."""
    while len(draft.groups) > count:
        draft.merge(*pairs_by_distance(draft)[0][1:])


def deal_again(draft: Draft, count: int) -> None:
    """Share the window anew among the clusters in it. One that is away keeps its place."""
    present = [cluster for cluster in draft.groups if len(draft.members(cluster))]
    members = np.flatnonzero(np.isin(draft.labels, present))
    lacking = count - len(draft.groups)
    if len(members) and len(present) + lacking > 1:
        rows, unit = standardised(draft, members)
        floor, contexts = draft.floor / unit**2 + 1e-3, draft.contexts[members]
        labels, likelihood = best_partition(rows, contexts, len(present) + lacking, floor, draft.seq, 4)
        now = np.searchsorted(sorted(present), draft.labels[members])
        improved, so_far = segment(rows, contexts, now, len(present), floor)
        if not lacking and likelihood < so_far + _WORTH_A_NEW_DEAL:
            labels = improved
        if lacking or (labels != now).mean() > 0.1:
            _hand_over(draft, present, [members[labels == label] for label in np.unique(labels)])
    while len(draft.groups) < count:  # the readings have fewer distinct values than that
        draft.found(members[:0], next(iter(draft.groups.values())))


def _hand_over(draft: Draft, clusters: list[int], pieces: list[Ints]) -> None:
    """Each id goes to the piece that has most of its readings."""
    overlaps = [
        (-np.sum(draft.labels[piece] == cluster), cluster, n)
        for cluster in clusters
        for n, piece in enumerate(pieces)
    ]
    heirs: dict[int, int] = {}
    for _, cluster, n in sorted(overlaps):
        if n not in heirs and cluster not in heirs.values():
            heirs[n] = cluster
    for n, piece in enumerate(pieces):
        if n in heirs:
            draft.refit(heirs[n], [piece])
        else:
            draft.found(piece, draft.groups[clusters[0]])
