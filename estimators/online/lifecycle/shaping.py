"""Gives a slanted, curved or skewed cluster several components."""

import numpy as np

from estimators.families.protocol import shares_of
from estimators.online.layout import MARGIN, MAX_PARTS, VARIANCE, Floats, Ints
from estimators.online.lifecycle.draft import Draft, Group
from estimators.online.lifecycle.partitions import best_partition
from estimators.online.scales import moments_of

_READINGS_FOR_A_PART = 40
_WORTH_A_PART = 0.15  # nats for each reading


def shape_clusters(draft: Draft) -> None:
    for cluster, group in draft.groups.items():
        members, parts = draft.members(cluster), len(group.mass) + 1
        if parts <= min(MAX_PARTS, len(members) // _READINGS_FOR_A_PART):
            pieces = _pieces(draft, members, parts)
            if pieces and _fit_better(draft, group, pieces):
                draft.refit(cluster, pieces)


def _pieces(draft: Draft, members: Ints, parts: int) -> list[Ints]:
    rows, unit = draft.standardised(members)
    if _looks_round(rows) or draft.drifts(members):  # under drift the window holds a trail, not a shape
        return []
    floor = (draft.floor + draft.scales[MARGIN]) / unit**2 + 1e-3
    labels, _ = best_partition(rows, np.zeros(len(rows), np.int64), parts, floor, draft.seq, 1)
    pieces = [members[labels == part] for part in range(parts)]
    return pieces if min(map(len, pieces)) >= _READINGS_FOR_A_PART / 2 else []


def _fit_better(draft: Draft, group: Group, pieces: list[Ints]) -> bool:
    floor, sizes = draft.floor + draft.scales[MARGIN], np.array([len(piece) for piece in pieces], float)
    count, _, variance = moments_of(draft.rows[np.concatenate(pieces)])
    variances = np.array([moments_of(draft.rows[piece])[2] for piece in pieces])
    # Log volumes, against that of the cluster as one component.
    new, old = (
        np.log((each + floor) / (variance + floor))[:, count > 0].sum(axis=1) / 2
        for each in (variances, group.stats[:, VARIANCE])
    )
    if new.max() > 0:  # a halo around the cluster would take in every stray
        return False
    chance = 3 * len(pieces) * np.count_nonzero(count) / sizes.sum()
    return bool(min(_entropy(group.mass, old), 0) - _entropy(sizes, new) > _WORTH_A_PART + chance)


def _looks_round(rows: Floats) -> bool:
    """Neither slanted nor skewed, so that no search is needed."""
    rows = np.where(np.isnan(rows), 0, rows)
    chance = 2 / np.sqrt(len(rows))
    slant = np.abs(np.triu(rows.T @ rows, 1)).max() / len(rows)
    skew = np.abs((rows * rows).T @ rows).max() / len(rows)
    return bool(slant < 0.3 + chance and skew < 0.3 + 3 * chance)


def _entropy(sizes: Floats, volumes: Floats) -> float:
    """Of a mixture whose components do not overlap, less a constant."""
    shares = shares_of(sizes)
    return float(shares @ (volumes - np.log(shares)))
