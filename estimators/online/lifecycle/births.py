"""One outlier is noise. A run of them, or a crowd, is a new mode or the edge of an old one."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Ints, Mask
from estimators.online.lifecycle.criterion import weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.questions import ask
from estimators.online.lifecycle.retirements import make_room


def give_birth(draft: Draft, fixed: int | None) -> bool:
    """Returns whether there was anything to consider."""
    outliers, groups = _recent_outliers(draft), []
    if len(outliers) < draft.rules.fewest:
        return False
    if len(run := _run(draft, outliers)) >= draft.rules.fewest:
        groups, outliers = [run], np.setdiff1d(outliers, run)
    outliers = outliers[draft.seqs[outliers] > draft.seq - 1.5 * draft.rules.recent]
    while len(crowd := _crowd(draft, outliers)):
        groups, outliers = [*groups, crowd], np.setdiff1d(outliers, crowd)
    for group in groups:
        nearest = draft.nearest(group)
        if not (draft.can_divide and _is_new(draft, group, nearest)):
            if len(group) >= draft.rules.absorbed:
                _absorb(draft, nearest, group)
        elif _has_room(draft, fixed):
            draft.make_cluster(_with_the_silent(draft, group), draft.groups.get(nearest))
    return bool(groups)


def absorb_short_runs(draft: Draft) -> None:
    """Outliers that came together and have passed widen the nearest cluster."""
    outliers, hold = _recent_outliers(draft), draft.scales[layout.HOLD].min()
    for run in np.split(outliers, np.flatnonzero(np.diff(outliers) > 1) + 1) if len(outliers) > 1 else []:
        if len(run) >= 3 * hold and run[-1] < len(draft.labels) - 3:
            _absorb(draft, draft.nearest(run), run)


def _absorb(draft: Draft, cluster: int, outliers: Ints) -> None:
    """Very far ones stay outliers, for they would stretch the cluster over whatever lies between."""
    mean, variance = draft.groups[cluster].moments()
    far = ((draft.rows[outliers] - mean) ** 2 > draft.rules.reach**2 * (variance + draft.floor)).any(axis=1)
    if not far.all():
        draft.merge(cluster, draft.make_cluster(outliers[~far], draft.groups[cluster]))


def _recent_outliers(draft: Draft) -> Ints:
    outliers = np.flatnonzero((draft.labels < 0) & (draft.seqs > draft.seq - layout.WINDOW))
    found: Ints = outliers[~np.isnan(draft.rows[outliers]).all(axis=1)]
    return found


def _comparable(draft: Draft, outlier: int) -> Mask:
    """The rows that have the same seldom present features as that one. The others could not have shown it."""
    views = draft.all_views[len(draft.views) :]
    found: Mask = np.all(
        [np.ones(len(draft.rows), bool), *(v.rows for v in views if v.rows[outlier])], axis=0
    )
    return found


def _run(draft: Draft, outliers: Ints) -> Ints:
    """The outliers that lead up to the last reading, with no two other readings in a row among them."""
    comparable = _comparable(draft, outliers[-1])
    outliers, places = outliers[comparable[outliers]], np.cumsum(comparable)
    breaks = np.flatnonzero(np.diff(places[outliers], append=places[-1] + 1) > 2)
    return outliers[breaks[-1] + 1 :] if len(breaks) else outliers


def _with_the_silent(draft: Draft, outliers: Ints) -> Ints:
    """A reading that lacks their features is no evidence of a change, so it goes with the one before it."""
    rows = np.arange(len(draft.rows))
    known = np.where(_comparable(draft, outliers[-1]) | np.isin(rows, outliers), rows, -1)
    return np.flatnonzero(np.isin(np.maximum.accumulate(known), outliers))


def _crowd(draft: Draft, outliers: Ints) -> Ints:
    """The most outliers that lie as close together as a cluster's readings do, if they are frequent."""
    outliers, rules = outliers[-96:], draft.rules
    if len(outliers) < rules.fewest:
        return outliers[:0]
    usual = np.median([group.moments()[1] for group in draft.groups.values()], axis=0) + draft.floor
    rows = (draft.rows[outliers] / np.sqrt(usual))[:, draft.informative]
    squares = np.nan_to_num((rows[:, None] - rows) ** 2)
    near = np.maximum(squares - 6, 0).sum(axis=2) < 10 + rows.shape[1] / 2
    crowd: Ints = outliers[near[near.sum(axis=1).argmax()]]
    frequent = len(crowd) >= rules.fewest and len(crowd) - 1 >= rules.crowd_share * (crowd[-1] - crowd[0])
    return crowd if frequent else outliers[:0]


def _is_new(draft: Draft, outliers: Ints, nearest: int) -> bool:
    if len(members := draft.members(nearest)) < 2:
        return True  # it has been away too long to be compared
    members = np.union1d(members, outliers)
    # Other outliers between the two show that this is only the end of a long tail.
    low, high = np.fmin.reduce(draft.rows[members]), np.fmax.reduce(draft.rows[members])
    lone = np.flatnonzero(draft.labels == -nearest)
    lone = lone[~((draft.rows[lone] < low) | (draft.rows[lone] > high)).any(axis=1)]
    members = np.union1d(members, lone)
    members = members[_comparable(draft, outliers[-1])[members]][-layout.WINDOW :]
    question = ask(draft, members, 1, nearest)
    # So few readings of a smooth feature always seem to rest.
    question = question._replace(rules=draft.rules._replace(clear=np.inf))
    return weigh(question, np.isin(members, outliers), 1).worth > 1


def _has_room(draft: Draft, fixed: int | None) -> bool:
    if fixed is not None:  # two that are not kept will merge afterwards
        return len(draft.kept & draft.groups.keys()) < fixed
    return len(draft.groups) < layout.MAX_CLUSTERS or make_room(draft)
