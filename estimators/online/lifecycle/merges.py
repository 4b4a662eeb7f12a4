"""Joins clusters that the criterion no longer holds apart."""

import itertools

import numpy as np

from estimators.online import layout
from estimators.online.lifecycle.criterion import weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.questions import ask, improved

_NEIGHBOURS = 2


def merge_clusters(draft: Draft, asked: list[int]) -> None:
    """Try each cluster with its nearest neighbours, unless there is no news of either."""
    idle = draft.groups.keys() - {*asked, *draft.touched}
    tried = set(itertools.permutations(idle, 2))
    while pair := _next_merge(draft, tried):
        survivor = draft.merge(*pair)
        tried = {each for each in tried if survivor not in each}


def _next_merge(draft: Draft, tried: set[tuple[int, int]]) -> tuple[int, int] | None:
    met = dict.fromkeys(draft.groups, 0)
    for one, other in draft.pairs(draft.groups.keys() - draft.kept):
        met[one], met[other] = met[one] + 1, met[other] + 1
        if (one, other) not in tried and min(met[one], met[other]) <= _NEIGHBOURS:
            if _are_one(draft, one, other):
                return one, other
            tried.add((one, other))
    return None


def _are_one(draft: Draft, one: int, other: int) -> bool:
    """Evidence at any one time scale keeps them apart."""
    both, margin = (draft.labels == one) | (draft.labels == other), draft.rules.margin
    # A few readings at the edge of a view do not stand for a mode that is away.
    needed = [
        min(max(draft.groups[key].tallies[layout.LIFETIME] / 2, 3), draft.rules.enough)
        for key in (one, other)
    ]
    judged = False
    for view in draft.all_views:
        members = np.flatnonzero(both & view.rows)
        side = draft.labels[members] == one
        ones, others = np.count_nonzero(side), np.count_nonzero(~side)
        if min(ones, others) < 2:
            continue
        judged |= bool(ones >= needed[0] and others >= needed[1])
        question = ask(draft, members, view.stride, one, other)
        evidence = weigh(question, side, margin)
        if evidence.worth <= margin:
            # A label given on arrival lags behind a switch. Hindsight puts the switch in its place.
            evidence = improved(question, evidence, margin)
        if evidence.worth > margin and evidence.side[side].mean() >= 0.5 >= evidence.side[~side].mean():
            return False
    return judged
