"""Puts some of a draft's rows before the criterion."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Ints, Mask
from estimators.online.lifecycle import sample, viterbi
from estimators.online.lifecycle.criterion import Evidence, Question, labels, weigh
from estimators.online.lifecycle.draft import Draft


def ask(draft: Draft, members: Ints, stride: int, *clusters: int) -> Question:
    """About rows that now belong to `clusters`. Its columns are the draft's informative features."""
    lifetimes = {key: float(group.tallies[layout.LIFETIME]) for key, group in draft.groups.items()}
    notable = draft.rules.notable * sum(lifetimes.values()) + 1e-9
    others = sum(min(1, lifetime / notable) for key, lifetime in lifetimes.items() if key not in clusters)
    rows = draft.rows.take(members, axis=0).take(draft.informative, axis=1)
    if np.isnan(rows).any():
        rows[:, sample.seldom_present(rows)] = np.nan
    inside = np.zeros(len(draft.labels), bool)
    for cluster in clusters:
        inside |= draft.labels == cluster
    steadiness = labels.describe(inside[-layout.WINDOW :])[1]
    scales = draft.scales.take(draft.informative, axis=1)
    return Question(rows, draft.contexts.take(members), stride, others, scales, draft.rules, steadiness)


def improved(question: Question, evidence: Evidence, enough: float) -> Evidence:
    """With each reading moved to the side where it fits best, if that is worth more."""
    if not evidence.weights.any():
        return evidence
    side = sides_for(question, evidence, np.ones(len(evidence.side), bool))
    if (side == evidence.side).all():
        return evidence
    return max(evidence, weigh(question, side, enough), key=lambda each: each.worth)


def sides_for(question: Question, evidence: Evidence, known: Mask) -> Mask:
    """A side for each of the question's rows, of which the evidence is about the `known` ones."""
    side = np.zeros(len(known), bool)
    side[known] = evidence.side
    features = np.argsort(-evidence.weights, kind="stable")[: np.count_nonzero(evidence.weights)]
    weights, floor = evidence.weights[features], question.scales[layout.FLOOR, features]
    rows = question.rows.take(features, axis=1)
    return viterbi.improve(rows, side, known, question.contexts, floor, weights / weights[0])
