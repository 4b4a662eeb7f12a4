"""Looks for two modes inside one cluster."""

import math

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle.criterion import Evidence, weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.proposals import propose
from estimators.online.lifecycle.questions import ask, improved, sides_for
from estimators.online.lifecycle.sample import View

_SHORTEST_ABSENCE, _ABSENT_SHARE = 16, 0.15  # in rows, and of the rows


def split_clusters(draft: Draft, visited: list[int], views: list[View]) -> None:
    """Try each of the visited clusters, and then each of its halves."""
    waiting = visited.copy()
    while waiting and len(draft.groups) < layout.MAX_CLUSTERS:
        cluster = waiting.pop()
        found = (
            [each for view in views for each in _divisions(draft, cluster, view)]
            if cluster in draft.groups and cluster not in draft.pinned
            else []
        )
        if found:
            evidence, tested = max(found, key=lambda each: each[0].worth)
            members = draft.members(cluster)
            known = np.isin(members, tested)
            side = sides_for(ask(draft, members, 1, cluster), evidence, known)
            side[known] = evidence.side
            waiting += [cluster, draft.divide(cluster, side, members >= tested[0])]


def _leave_out_the_absent(rows: Floats) -> None:
    """A feature that is missing for a long stretch would seem to lie still there, like a mode of its own."""
    missing = np.isnan(rows)
    longest = max(_SHORTEST_ABSENCE, _ABSENT_SHARE * len(rows))
    for feature in np.flatnonzero(missing.sum(axis=0) > longest).tolist() if missing.any() else ():
        if np.diff(np.flatnonzero(~missing[:, feature]), prepend=-1, append=len(rows)).max() > longest:
            rows[:, feature] = np.nan


def _divisions(draft: Draft, cluster: int, view: View) -> list[tuple[Evidence, Ints]]:
    """Those that the criterion accepts, with their rows."""
    members = np.flatnonzero((draft.labels == cluster) & view.rows)
    fewest = max(
        draft.fewest * math.ceil(draft.scales[layout.HOLD].min() / view.stride),
        draft.rules.least_share * len(members),
    )
    if len(members) < 2 * fewest:
        return []
    question = ask(draft, members, view.stride, cluster)
    _leave_out_the_absent(question.rows)
    lately = draft.seqs[members] > draft.seq - layout.WINDOW  # a mode that is long gone would only take an id
    return [
        (evidence, members)
        for side in propose(question, fewest)
        if (evidence := improved(question, weigh(question, side, 1), 1)).worth > 1
        and fewest <= evidence.side.sum() <= len(members) - fewest
        and 0 < evidence.side[lately].sum() < lately.sum()
    ]
