"""Keeps the number of clusters that the user asked for, and lets them leave a poor start behind."""

import numpy as np

from estimators.online.layout import SLOW, UNIT, WINDOW, Ints
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.partitions import best_partition, boxes
from estimators.online.lifecycle.segments import segment

_SPAN = 80  # readings

# In nats for each reading
_WORTH_A_NEW_PARTITION = 0.05
_TOLD_IN_TIME = 0.25  # boxes know nothing of order or context, and must not undo what those show


def trim_to(draft: Draft, count: int) -> None:
    """After a birth the two nearest clusters merge, which frees an id's place for the new mode."""
    while len(draft.groups) > count:
        draft.merge(*draft.pairs(draft.groups.keys() - draft.kept)[0])


def repartition(draft: Draft, count: int) -> None:
    """Share the window anew among the clusters in it. One that is away, or kept, stays as it is."""
    members = np.flatnonzero((draft.labels > 0) & (draft.seqs > draft.seq - WINDOW))
    members = members[~np.isin(draft.labels[members], list(draft.kept))]
    present = np.unique(draft.labels[members]).tolist()
    lacking = count - len(draft.groups)
    may_forget = draft.rate > 0 or draft.seq <= WINDOW
    if (
        len(members)
        and len(present) + lacking > 1
        and (lacking or (may_forget and not _shifted(draft, present)))
    ):
        now = np.searchsorted(sorted(present), draft.labels[members])
        labels = _partition(draft, members, now, len(present) + lacking)
        if lacking or _differ(labels, now):
            _hand_over(draft, present, [members[labels == label] for label in np.unique(labels)])
    while len(draft.groups) < count:  # the readings have fewer distinct values than that
        like = next(iter(draft.groups.values()))
        draft.groups[draft.make_cluster(members[:0], like)].stats[0] = like.stats[0]


def _shifted(draft: Draft, clusters: list[int]) -> bool:
    """Then the window holds two arrangements, and the best partition of both together would suit neither."""
    fast = draft.scales[SLOW] < draft.rules.slow  # a slow feature is always somewhere else than it was
    return any(
        (fast & draft.moved(members[:_SPAN], members[-_SPAN:], 0.4)).any()
        for members in map(draft.in_window, clusters)
        if len(members) >= 2 * _SPAN
    )


def _partition(draft: Draft, members: Ints, now: Ints, count: int) -> Ints:
    rows, unit, floor = draft.standardised(members)
    floor, contexts = floor + 1e-8, draft.contexts[members]
    labels, likelihood = best_partition(rows, contexts, count, floor, draft.seq, 4)
    if now.max() + 1 == count:
        improved, so_far = segment(rows, contexts, now, count, floor)
        if likelihood < so_far + _WORTH_A_NEW_PARTITION:
            labels, likelihood = improved, so_far
    boxed, as_boxes = boxes(rows, count, unit * draft.scales[UNIT, draft.informative])
    if as_boxes > likelihood and segment(rows, contexts, boxed, count, floor)[1] > likelihood - _TOLD_IN_TIME:
        return boxed
    return labels


def _differ(labels: Ints, now: Ints) -> bool:
    """In more than their numbering, and a few rows at the borders."""
    alike = sum(np.bincount(labels[now == each]).max() for each in np.unique(now))
    alike = min(alike, sum(np.bincount(now[labels == each]).max() for each in np.unique(labels)))
    return bool(alike < 0.975 * len(now))


def _hand_over(draft: Draft, clusters: list[int], pieces: list[Ints]) -> None:
    """So that it keeps its meaning, an id goes only to a piece that has most of it, or is mostly it."""
    overlaps = np.array(
        [[np.sum(draft.labels[piece] == cluster) for piece in pieces] for cluster in clusters]
    )
    faithful = (2 * overlaps > overlaps.sum(axis=0)) | (2 * overlaps > overlaps.sum(axis=1, keepdims=True))
    heirs: dict[int, int] = {}
    for place, n in sorted(np.argwhere(faithful).tolist(), key=lambda pair: -overlaps[*pair]):
        if n not in heirs and clusters[place] not in heirs.values():
            heirs[n] = clusters[place]
    like = draft.groups[clusters[0]]
    for n, piece in enumerate(pieces):
        if n in heirs:
            draft.refit(heirs[n], [piece])
        else:
            heirs[n] = draft.make_cluster(piece, like)
    for cluster, its in zip(clusters, overlaps, strict=True):
        if cluster not in heirs.values():
            draft.dissolve(cluster, heirs[int(its.argmax())])
