"""Gives a slanted, curved or skewed cluster several components."""

import numpy as np

from estimators.online.layout import MAX_PARTS
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.partitions import best_partition
from estimators.online.lifecycle.splits import standardised
from estimators.online.scales import moments_of

_READINGS_FOR_A_PART = 40


def shape_clusters(draft: Draft) -> None:
    for cluster, group in draft.groups.items():
        members, parts = draft.members(cluster), len(group.mass) + 1
        if parts > min(MAX_PARTS, len(members) // _READINGS_FOR_A_PART):
            continue
        rows, unit = standardised(draft, members)
        floor = draft.floor / unit**2 + 1e-3
        labels, _ = best_partition(rows, np.zeros(len(rows), np.int64), parts, floor, draft.seq, 1)
        pieces = [members[labels == part] for part in range(parts)]
        if min(map(len, pieces)) < _READINGS_FOR_A_PART / 2:
            continue
        sizes = np.array([len(piece) for piece in pieces], float)
        variances = np.array([moments_of(draft.rows[piece])[2] for piece in pieces])
        active = ~np.isnan(rows).all(axis=0)
        now = _entropy(group.mass, (group.stats[:, 1] + draft.floor)[:, active])
        whole = _entropy(sizes[:1], (unit**2)[None, active])
        if min(now, whole) - _entropy(sizes, (variances + draft.floor)[:, active]) > 0.1:
            draft.refit(cluster, pieces)


def _entropy(sizes, variances) -> float:
    """Of a mixture whose components do not overlap, less a constant."""
    shares = (sizes + 1e-9) / (sizes + 1e-9).sum()
    return float(shares @ (np.log(variances).sum(axis=1) / 2 - np.log(shares)))
