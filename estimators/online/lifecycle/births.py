"""One outlier is noise. A run of them, or a crowd, is a new mode or the edge of an old one."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Ints
from estimators.online.lifecycle.criterion import weigh
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.questions import ask
from estimators.online.lifecycle.retirements import make_room


def give_birth(draft: Draft, fixed: int | None) -> bool:
    """Returns whether there was anything to consider."""
    outliers, groups = _recent_outliers(draft, 1.5 * draft.rules.recent), []
    if len(run := _run(outliers, len(draft.rows))) >= draft.rules.fewest:
        groups, outliers = [run], outliers[: -len(run)]
    while len(crowd := _crowd(draft, outliers)):
        groups, outliers = [*groups, crowd], np.setdiff1d(outliers, crowd)
    for group in groups:
        nearest = draft.nearest(group)
        if not _is_new(draft, group, nearest):
            if len(group) >= draft.rules.absorbed:
                _absorb(draft, nearest, group)
        elif _has_room(draft, fixed):
            draft.found(group, draft.groups.get(nearest))
    return bool(groups)


def absorb_short_runs(draft: Draft) -> None:
    """Outliers that came together and have passed widen the nearest cluster."""
    outliers, hold = _recent_outliers(draft, layout.WINDOW), draft.scales[layout.HOLD].min()
    for run in np.split(outliers, np.flatnonzero(np.diff(outliers) > 1) + 1) if len(outliers) > 1 else []:
        if len(run) >= 3 * hold and run[-1] < len(draft.labels) - 3:
            _absorb(draft, draft.nearest(run), run)


def _absorb(draft: Draft, cluster: int, outliers: Ints) -> None:
    """Very far ones stay outliers, for they would stretch the cluster over whatever lies between."""
    mean, variance = draft.groups[cluster].moments()
    far = ((draft.rows[outliers] - mean) ** 2 > draft.rules.reach**2 * (variance + draft.floor)).any(axis=1)
    if not far.all():
        draft.merge(cluster, draft.found(outliers[~far], draft.groups[cluster]))


def _recent_outliers(draft: Draft, within: float) -> Ints:
    outliers = np.flatnonzero((draft.labels < 0) & (draft.seqs > draft.seq - within))
    found: Ints = outliers[~np.isnan(draft.rows[outliers]).all(axis=1)]
    return found


def _run(outliers: Ints, end: int) -> Ints:
    """The outliers that lead up to the last reading, with no two other readings in a row among them."""
    breaks = np.flatnonzero(np.diff(outliers, append=end) > 2)
    return outliers[breaks[-1] + 1 :] if len(breaks) else outliers


def _crowd(draft: Draft, outliers: Ints) -> Ints:
    """The most outliers that lie as close together as a cluster's readings do, if they are frequent."""
    outliers, rules = outliers[-96:], draft.rules
    if len(outliers) < rules.fewest:
        return outliers[:0]
    usual = np.median([group.moments()[1] for group in draft.groups.values()], axis=0) + draft.floor
    rows = draft.rows[outliers] / np.sqrt(usual)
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
    members = np.union1d(members, lone)[-layout.WINDOW :]
    return weigh(ask(draft, members, 1, nearest), np.isin(members, outliers), 1).worth > 1


def _has_room(draft: Draft, fixed: int | None) -> bool:
    if fixed is not None:  # two that are not kept will merge afterwards
        return len(draft.kept & draft.groups.keys()) < fixed
    return len(draft.groups) < layout.MAX_CLUSTERS or make_room(draft)
