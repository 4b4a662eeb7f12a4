"""Keeps the number of clusters that the user asked for, and lets them leave a poor start behind."""

import numpy as np

from estimators.online.layout import SLOW, UNIT, WINDOW, Ints
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.merges import pairs_by_distance
from estimators.online.lifecycle.partitions import best_partition, boxes
from estimators.online.lifecycle.segments import segment

_SPAN = 80  # readings

# In nats for each reading
_WORTH_A_NEW_DEAL = 0.05
_TOLD_IN_TIME = 0.25  # boxes know nothing of order or context, and must not undo what those show


def trim_to(draft: Draft, count: int) -> None:
    """After a birth the two nearest clusters merge, which frees an id's place for the new mode."""
    while len(draft.groups) > count:
        draft.merge(*pairs_by_distance(draft)[0][1:])


def deal_again(draft: Draft, count: int) -> None:
    """Share the window anew among the clusters in it. One that is away keeps its place."""
    present = [cluster for cluster in draft.groups if len(draft.members(cluster))]
    members = np.flatnonzero(np.isin(draft.labels, present))
    lacking = count - len(draft.groups)
    may_forget = draft.rate > 0 or draft.seq <= WINDOW
    if (
        len(members)
        and len(present) + lacking > 1
        and (lacking or (may_forget and not _shifted(draft, present)))
    ):
        now = np.searchsorted(sorted(present), draft.labels[members])
        labels = _deal(draft, members, now, len(present) + lacking)
        if lacking or _differ(labels, now):
            _hand_over(draft, present, [members[labels == label] for label in np.unique(labels)])
    while len(draft.groups) < count:  # the readings have fewer distinct values than that
        draft.found(members[:0], next(iter(draft.groups.values())))


def _shifted(draft: Draft, clusters: list[int]) -> bool:
    """Then the window holds two arrangements, and the best deal of both together would suit neither."""
    fast = draft.scales[SLOW] < 0.5  # a slow feature is always somewhere else than it was
    return any(
        (fast & draft.moved(members[:_SPAN], members[-_SPAN:], 0.4)).any()
        for members in map(draft.members, clusters)
        if len(members) >= 2 * _SPAN
    )


def _deal(draft: Draft, members: Ints, now: Ints, count: int) -> Ints:
    rows, unit = draft.standardised(members)
    floor, contexts = draft.floor / unit**2 + 1e-3, draft.contexts[members]
    labels, likelihood = best_partition(rows, contexts, count, floor, draft.seq, 4)
    if now.max() + 1 == count:
        improved, so_far = segment(rows, contexts, now, count, floor)
        if likelihood < so_far + _WORTH_A_NEW_DEAL:
            labels, likelihood = improved, so_far
    boxed, as_boxes = boxes(rows, count, unit * draft.scales[UNIT])
    if as_boxes > likelihood and segment(rows, contexts, boxed, count, floor)[1] > likelihood - _TOLD_IN_TIME:
        return boxed
    return labels


def _differ(labels: Ints, now: Ints) -> bool:
    """In more than their numbering, and a few rows at the borders."""
    alike = sum(np.bincount(labels[now == each]).max() for each in np.unique(now))
    alike = min(alike, sum(np.bincount(now[labels == each]).max() for each in np.unique(labels)))
    return bool(alike < 0.975 * len(now))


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
