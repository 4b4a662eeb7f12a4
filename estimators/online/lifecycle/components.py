"""Gives a slanted, curved or skewed cluster several components."""

import numpy as np

from estimators.families.protocol import shares_of
from estimators.online.layout import MAX_COMPONENTS, SLOW, VARIANCE, Floats, Ints
from estimators.online.lifecycle.draft import Draft, Group
from estimators.online.lifecycle.partitions import best_partition
from estimators.online.scales import moments_of

_READINGS_FOR_A_COMPONENT = 40


def add_components(draft: Draft, asked: list[int]) -> None:
    for cluster in sorted(draft.groups.keys() & asked):
        group = draft.groups[cluster]
        members, components = draft.in_window(cluster), len(group.mass) + 1
        most = min(MAX_COMPONENTS, len(members) // _READINGS_FOR_A_COMPONENT)
        if cluster not in draft.pinned and components <= most:
            pieces = _pieces(draft, members, components)
            if pieces and _fit_better(draft, group, pieces):
                draft.refit(cluster, pieces)


def _pieces(draft: Draft, members: Ints, components: int) -> list[Ints]:
    rows, _, floor = draft.standardised(members)
    # Of a slow or drifting cluster, the window holds a trail and not a shape.
    quick, third = draft.scales[SLOW, draft.informative] < draft.rules.slow, len(members) // 3
    if _looks_round(rows[:, quick]) or draft.moved(members[-third:], members[:third], 0.2).any():
        return []
    labels, _ = best_partition(rows, np.zeros(len(rows), np.int64), components, floor + 1e-3, draft.seq, 1)
    pieces = [members[labels == component] for component in range(components)]
    return pieces if min(map(len, pieces)) >= _READINGS_FOR_A_COMPONENT / 2 else []


def _fit_better(draft: Draft, group: Group, pieces: list[Ints]) -> bool:
    floor, sizes = draft.floor, np.array([len(piece) for piece in pieces], float)
    count, _, variance = moments_of(draft.rows[np.concatenate(pieces)])
    known = draft.informative[count[draft.informative] > 0]
    variances = np.array([moments_of(draft.rows[piece])[2] for piece in pieces])
    # Log volumes, against that of the cluster as one component.
    new, old = (
        np.log((each + floor) / (variance + floor))[:, known].sum(axis=1) / 2
        for each in (variances, group.stats[:, VARIANCE])
    )
    if new.max() > 0:  # a halo around the cluster would take in every outlier
        return False
    chance = 3 * len(pieces) * len(known) / sizes.sum()
    return bool(
        min(_entropy(group.mass, old), 0) - _entropy(sizes, new) > draft.rules.worth_a_component + chance
    )


def _looks_round(rows: Floats) -> bool:
    """Neither slanted nor skewed, so that no search is needed."""
    rows = np.where(np.isnan(rows), 0, rows)
    chance = 2 / np.sqrt(len(rows))
    slant = np.abs(np.triu(rows.T @ rows, 1)).max(initial=0) / len(rows)
    skew = np.abs((rows * rows).T @ rows).max(initial=0) / len(rows)
    return bool(slant < 0.3 + chance and skew < 0.3 + 3 * chance)


def _entropy(sizes: Floats, volumes: Floats) -> float:
    """Of a mixture whose components do not overlap, less a constant."""
    shares = shares_of(sizes)
    return float(shares @ (volumes - np.log(shares)))
