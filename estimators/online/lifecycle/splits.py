"""Looks for two modes inside one cluster."""

import math

import numpy as np

from estimators.online import layout
from estimators.online.layout import Ints
from estimators.online.lifecycle.criterion import Evidence, weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.proposals import propose
from estimators.online.lifecycle.questions import ask, improved, sides_for
from estimators.online.lifecycle.sample import View
from estimators.online.lifecycle.sizes import is_large


def split_clusters(draft: Draft, clusters: list[int], any_size: bool = False) -> None:
    """Try each of them, and then each of its halves."""
    waiting = clusters.copy()
    while waiting and len(draft.groups) < layout.MAX_CLUSTERS:
        cluster = waiting.pop()
        if cluster not in draft.groups or cluster in draft.pinned:
            continue
        found = [each for view in draft.all_views for each in _divisions(draft, cluster, view, any_size)]
        if found:
            evidence, tested = max(found, key=lambda each: each[0].worth)
            members = draft.members(cluster)
            known = np.isin(members, tested)
            rows = draft.rows.take(members, axis=0).take(draft.informative, axis=1)
            side = sides_for(ask(draft, members, 1, cluster)._replace(rows=rows), evidence, known)
            side[known] = evidence.side
            waiting += [cluster, draft.divide(cluster, side, members >= tested[0])]


def _divisions(draft: Draft, cluster: int, view: View, any_size: bool) -> list[tuple[Evidence, Ints]]:
    """Those that the criterion accepts, with their rows."""
    members = np.flatnonzero((draft.labels == cluster) & view.rows)
    fewest = max(
        draft.fewest * math.ceil(draft.scales[layout.HOLD].min() / view.stride),
        draft.rules.least_share * len(members),
    )
    if len(members) < 2 * fewest:
        return []
    question = ask(draft, members, view.stride, cluster)
    lately = draft.seqs[members] > draft.seq - layout.WINDOW  # a mode that is long gone would only take an id
    return [
        (evidence, members)
        for side in propose(question, fewest)
        if (evidence := improved(question, weigh(question, side, 1), 1)).worth > 1
        and fewest <= evidence.side.sum() <= len(members) - fewest
        and 0 < evidence.side[lately].sum() < lately.sum()
        and (any_size or is_large(draft, cluster, members, evidence.side))
    ]
