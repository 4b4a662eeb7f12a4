"""What a review tells the recursion: how slow the noise is, which features to heed, and where borders lie."""

import math

import numpy as np

from estimators.families.protocol import shares_of
from estimators.kernel import kernel
from estimators.online import layout
from estimators.online.layout import Floats, Ints, State
from estimators.online.lifecycle.criterion.autocorrelation import correlation_time
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.sample import View


@kernel
def _residuals(rows: Floats, places: Ints, clusters: int, floor: Floats) -> Floats:
    """A series for each feature: the distance from its cluster's mean, in that cluster's deviations."""
    residuals = np.zeros((rows.shape[1], len(rows)))
    for j in range(rows.shape[1]):
        count, mean, power = np.full(clusters, 1e-100), np.zeros(clusters), np.zeros(clusters)
        for i in range(len(rows)):
            if not math.isnan(rows[i, j]):
                count[places[i]] += 1
                mean[places[i]] += rows[i, j]
        for i in range(len(rows)):
            if not math.isnan(rows[i, j]):
                residuals[j, i] = rows[i, j] - mean[places[i]] / count[places[i]]
                power[places[i]] += residuals[j, i] ** 2
        for k in range(clusters):
            power[k] = 1 / math.sqrt(power[k] / count[k] + floor[j] + 1e-28 * (mean[k] / count[k]) ** 2)
        for i in range(len(rows)):
            residuals[j, i] *= power[places[i]]
    return residuals


def _places(draft: Draft, view: View) -> tuple[Ints, Ints]:
    """The view's rows that are in a cluster, and the index of each one's cluster."""
    members, ids = np.flatnonzero(view.rows & (draft.labels > 0)), sorted(draft.groups)
    return members, np.searchsorted(ids, draft.labels[members]).clip(max=len(ids) - 1)


def _within_clusters(draft: Draft, members: Ints, places: Ints) -> Floats:
    return _residuals(draft.rows.take(members, axis=0), places, len(draft.groups), draft.floor)


def _turns(places: Ints) -> float:
    """How often the clusters take turns, where 1 is as often as in random order."""
    mixed = 1 - ((np.bincount(places) / max(len(places), 1)) ** 2).sum()
    return float(min(1, np.count_nonzero(places[1:] != places[:-1]) / (mixed * len(places) + 1)))


def measure_noise(draft: Draft) -> None:
    members, places = _places(draft, draft.views[-1])
    residuals = _within_clusters(draft, members, places)
    count, power = residuals.shape[1] + 1, np.einsum("ji,ji->j", residuals, residuals)
    correlation = np.einsum("ji,ji->j", residuals[:, 1:], residuals[:, :-1]) / (power + 1e-12) + 2 / count
    # Where the clusters take turns quickly, what is slow in all of them is drift.
    correlation = correlation.clip(0, max(0, layout.SLOWEST - _turns(places)))
    # A feature that lies still says nothing about how it moves.
    slow = draft.scales[layout.SLOW]
    slow[:] = (slow + np.minimum(1, 2 * power / count) * (correlation - slow)).clip(0, layout.SLOWEST)
    if len(squares := (residuals[draft.informative] ** 2).sum(axis=0)):
        draft.clock[layout.REDUNDANCY] = max(1, squares.var() / (2 * squares.mean() + 1e-12))


def set_blur(draft: Draft, state: State) -> None:
    """Widen each component, for assignment only. That centres borders, and mutes slow features."""
    rules, floor, view = draft.rules, draft.floor, draft.views[0]
    state.blur[:], state.clock[[layout.NEWS, layout.TEMPERATURE]] = floor, 1
    if len(state.ids) < 2 or draft.family.fixed_floor is not None:
        return
    groups = [draft.groups[key] for key in sorted(draft.groups)]
    means, variances = np.array([group.moments() for group in groups]).transpose(1, 0, 2)
    shares = shares_of(np.sqrt([group.tallies[layout.LIFETIME] + 1 for group in groups]))
    within = shares @ variances
    whole = within + shares @ (means - shares @ means) ** 2
    gain = (np.log(whole + floor) - shares @ np.log(variances + floor)) * (draft.scales[layout.ACTIVE] == 1)

    members, places = _places(draft, view)
    times, turns = np.ones(len(floor)), _turns(places)
    if len(draft.informative) > 1 and draft.scales[layout.SLOW].max() > rules.slow:
        residuals = _within_clusters(draft, members, places)
        times = np.array([correlation_time(each, 4 / (turns + 1e-3)) for each in residuals])
        times = np.maximum(times, draft.scales[layout.HOLD] / view.stride)
    lead = np.argmax(gain / times)
    muted = np.maximum(times / times[lead] / rules.patience - 1, 0) * within
    # Between two values of a leading feature that seldom comes, the others' chance differences add up.
    is_there = ~np.isnan(draft.rows[-layout.WINDOW :, lead])
    wait = len(is_there) / max(int(is_there.sum()), 1)
    muted += max(wait - 1, 0) * within * (gain < rules.coarseness * gain[lead])
    gaps = (means[:, None] - means) ** 2 + np.diag(np.full(len(means), np.inf))[:, :, None]
    state.blur[:] += (muted + rules.border * (1 - turns) * gaps.min(axis=1))[state.owner]
    slow = draft.scales[layout.SLOW, lead]
    # Only its stays tell a faint mode, so a frozen one needs the whole of the pointer.
    state.clock[layout.NEWS] = 1 if draft.frozen else 1 - rules.loosening * slow
    state.clock[layout.TEMPERATURE] = draft.family.overconfidence * (1 + rules.doubt * slow**2)
