"""With enough readings every difference is real. Two modes must also lie further apart than modes wander."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.draft import Draft
from estimators.online.scales import moments_of

_MOST_USUAL = 7  # times their own wander, so that two steady modes are told apart on any scale


def is_large(draft: Draft, cluster: int, members: Ints, side: Mask) -> bool:
    """Whether two sides of some of a cluster's rows are far enough apart to be two modes."""
    others = [key for key in draft.groups if key != cluster]
    if not others:
        return True
    halves = [_profile(draft.rows.take(members[each], axis=0)) for each in (side, ~side)]
    shares = np.array([side.mean(), 1 - side.mean()])
    lifetimes = np.append(shares * _lifetimes(draft, [cluster]), _lifetimes(draft, others))
    sizes = _sizes(draft, np.array(halves + _profiles(draft, others)), lifetimes, 0)
    return bool(sizes[1] > draft.rules.split_size)


def join_the_close(draft: Draft) -> None:
    """A new cluster that lies close to another becomes a part of that one, and never gets an id."""
    for new in sorted((key for key in draft.groups if key > draft.last_id), reverse=True):
        keys = [key for key in draft.groups if key not in draft.pinned]
        if len(keys) > 2:
            profiles, lifetimes = np.array(_profiles(draft, keys)), _lifetimes(draft, keys)
            sizes = _sizes(draft, profiles, lifetimes, keys.index(new))
            if sizes.min() < draft.rules.birth_size:
                draft.join(new, keys[sizes.argmin()], layout.MAX_COMPONENTS)


def _sizes(draft: Draft, profiles: Floats, lifetimes: Floats, one: int) -> Floats:
    """From one of three or more clusters to each: the squared distance, over the wander and the other modes.

    Each feature is in units of its spread over the whole stream. The wander is the mean of that in the two
    clusters and that in all.
    """
    count, mean, variance, wander = profiles[:, :, draft.informative].transpose(1, 0, 2)
    weights = np.sqrt(lifetimes[:, None] + 1) * (count > 0) + 1e-100  # so that a rare mode still counts
    weights /= weights.sum(axis=0)
    whole = (weights * (variance + (mean - (weights * mean).sum(axis=0)) ** 2)).sum(axis=0)
    whole += draft.floor[draft.informative]
    apart = (mean - mean[one]) ** 2 + (np.sqrt(variance) - np.sqrt(variance[one])) ** 2
    own, usual = (wander + wander[one]) @ (1 / whole) / 2, (weights * wander).sum(axis=0) @ (1 / whole)
    needed = (own + np.minimum(usual, _MOST_USUAL * own)) / 2 * (len(profiles) - 2)
    sizes: Floats = (apart * (count * count[one] > 0)) @ (1 / whole) / (needed + 1e-30)
    sizes[one] = np.inf
    return sizes


def _lifetimes(draft: Draft, clusters: list[int]) -> Floats:
    return np.array([draft.groups[key].tallies[layout.LIFETIME] for key in clusters])


def _profiles(draft: Draft, clusters: list[int]) -> list[Floats]:
    """From their rows, or from their statistics if they have been away too long."""
    found = [_profile(draft.rows.take(draft.members(key), axis=0)) for key in clusters]
    for profile, group in zip(found, map(draft.groups.__getitem__, clusters), strict=True):
        if profile[0].max() < min(draft.rules.enough, group.tallies[layout.LIFETIME] / 2):
            (mean, variance), count = group.moments(), group.stats[:, layout.SEEN].sum(axis=0)
            profile[:] = count, mean, variance, variance * draft.scales[layout.SLOW] ** 2
    return found


@kernel
def _profile(rows: Floats) -> Floats:
    """By feature: count, mean, variance and wander, which is the variance that the value before explains."""
    count, mean, variance = moments_of(rows)
    found, last = np.zeros((4, len(mean))), np.zeros(len(mean))
    for i in range(len(rows)):
        for j in range(len(mean)):
            if not math.isnan(rows[i, j]):
                found[3, j] += last[j] * (rows[i, j] - mean[j])
                last[j] = rows[i, j] - mean[j]
    for j in range(len(mean)):
        found[0, j], found[1, j], found[2, j] = count[j], mean[j], variance[j]
        found[3, j] = (max(found[3, j], 0.0) / (count[j] * variance[j] + 1e-300)) ** 2 * variance[j]
    return found
