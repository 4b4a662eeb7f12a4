"""Moves the border between two slow clusters to where the whole past says that it lies.

The recursion settles near its first guess, which a slow stream makes from a small part of its range.
"""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.criterion import weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.questions import ask
from estimators.online.scales import moments_of

_BINS = 128
_ROUNDS = 20
_STARTS = (0.1, 0.5, 0.9)  # quantiles


@kernel
def _fit(counts: Floats, chances: Floats, floor: float) -> float:
    """EM for two Gaussians on bins, from each bin's chance of the second. Gives the log likelihood."""
    logs, likelihood = np.empty((2, _BINS)), -math.inf
    for _ in range(_ROUNDS):
        for s in range(2):
            size, total, power = 0.0, 0.0, 0.0
            for at in range(_BINS):
                weight = counts[at] * (chances[at] if s else 1 - chances[at])
                size, total, power = size + weight, total + weight * at, power + weight * at * at
            if size < 3:
                return -math.inf
            variance = power / size - (total / size) ** 2 + floor
            height = math.log(size) - math.log(variance) / 2
            for at in range(_BINS):
                logs[s, at] = height - (at - total / size) ** 2 / variance / 2
        likelihood = 0.0
        for at in range(_BINS):
            if counts[at]:
                odds = math.exp(-abs(logs[1, at] - logs[0, at]))
                chances[at] = (1 if logs[1, at] > logs[0, at] else odds) / (1 + odds)
                likelihood += counts[at] * (max(logs[0, at], logs[1, at]) + math.log1p(odds))
    return likelihood


def redraw_borders(draft: Draft) -> None:
    """Each cluster with its nearest free neighbour."""
    done = set(draft.pinned)
    for one, other in draft.pairs(draft.groups) if draft.scales[layout.SLOW].max() > draft.rules.slow else []:
        if not done & {one, other}:
            done |= {one, other}
            _redraw(draft, one, other)


def _redraw(draft: Draft, one: int, other: int) -> None:
    view, labels = draft.views[0], draft.labels
    members = np.flatnonzero(((labels == one) | (labels == other)) & view.rows)
    side = labels[members] == one
    fewer = min(side.sum(), (~side).sum())
    if fewer < draft.rules.fewest or (feature := _most_telling(draft, members, side, view.stride)) is None:
        return
    values = draft.rows[members, feature]
    known = ~np.isnan(values)
    new = side.copy()
    new[known] = _likeliest(values[known], side[known], draft.floor[feature])
    # Each id must keep its meaning, so each side must be mostly its own readings.
    faithful = 2 * (new & side).sum() > new.sum() and 2 * (~new & ~side).sum() > (~new).sum()
    if faithful and min(new.sum(), (~new).sum()) >= draft.rules.fewest and (new != side).sum() > fewer / 20:
        share = sum(draft.groups[cluster].tallies[layout.SHARE] for cluster in (one, other))
        for cluster, its in ((one, new), (other, ~new)):
            draft.refit(cluster, [members[its]])
            draft.groups[cluster].tallies[layout.SHARE] = share * its.mean()


def _most_telling(draft: Draft, members: Ints, side: Mask, stride: int) -> int | None:
    """None unless it is slow. The recursion serves a quick feature well, and follows its drift."""
    question = ask(draft, members, stride)
    chosen = weigh(question, side, math.inf).weights > 0
    whole, one, other = (
        np.log(moments_of(rows)[2] + question.scales[layout.FLOOR])
        for rows in (question.rows, question.rows[side], question.rows[~side])
    )
    gains = np.where(chosen, whole - side.mean() * one - (1 - side.mean()) * other, -np.inf)
    feature = int(draft.informative[gains.argmax()])
    return feature if chosen.any() and draft.scales[layout.SLOW, feature] > draft.rules.slow else None


def _likeliest(values: Floats, side: Mask, floor: float) -> Mask:
    """The best division from several starts, turned the same way as `side`."""
    size = (np.ptp(values) + 1e-100) / (_BINS - 1)
    bins = np.rint((values - values.min()) / size).astype(np.int64)
    counts = np.bincount(bins, minlength=_BINS).astype(float)
    starts = [np.bincount(bins, side, _BINS) / np.maximum(counts, 1)]
    starts += [1.0 * (np.cumsum(counts) > share * len(bins)) for share in _STARTS]
    floor = floor / size**2 + 0.002 * bins.var() + 1 / 12
    new: Mask = max(starts, key=lambda chances: _fit(counts, chances, floor))[bins] > 0.5
    centred = bins - bins.mean()
    return new if (centred @ new) * (centred @ side) > 0 else ~new
