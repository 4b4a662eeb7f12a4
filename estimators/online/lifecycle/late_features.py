"""A feature with no value in the warm-up is left out until it has had a few; by each cluster too."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Mask, State
from estimators.online.lifecycle.draft import Draft
from estimators.online.scales import choose_units, moments_of


def unseen(state: State) -> Mask:
    """The features of which no cluster knows a value."""
    return np.asarray(~state.stats[:, layout.SEEN].any(axis=0))


def take_in_late_features(draft: Draft, state: State) -> Mask:
    """Returns those that still lack values. The rest of the review sees none of theirs."""
    if not draft.groups:
        return np.asarray(np.isnan(draft.raw).all(axis=0))
    lacking = unseen(state)
    if not state.stats[:, layout.SEEN].all():
        counts = (~np.isnan(draft.raw)).sum(axis=0)
        for feature in np.flatnonzero(lacking & (counts >= draft.rules.first_values)).tolist():
            _give_units(draft, state, feature)
            lacking[feature] = False
        draft.raw[:, lacking] = np.nan
        _fill_in(draft)
    return lacking


def _give_units(draft: Draft, state: State, feature: int) -> None:
    column = slice(feature, feature + 1)
    scales, values = draft.scales[:, column], draft.table[:, column]
    if draft.family.fixed_floor is None:
        values[:] = values * scales[layout.UNIT] + scales[layout.ORIGIN]
        choose_units(scales, values)
    draft.raw[:, column] = values
    recent = slice(-layout.WINDOW, None)
    state.window[(draft.seqs[recent] - 1) % layout.WINDOW, column] = values[recent]
    scales[layout.ACTIVE] = 1


def _fill_in(draft: Draft) -> None:
    """A cluster that still has too few values gets the moments of all, which count for none."""
    of_all = np.array(moments_of(draft.raw)) * [[0], [1], [1]]
    for cluster, group in draft.groups.items():
        members = draft.raw[draft.members(cluster)]
        own, lacking = np.array(moments_of(members)), group.stats[:, layout.SEEN] == 0
        figures = np.where(own[0] >= draft.fewest, own, of_all)
        fresh = lacking & ((figures[0] > 0) | ((group.stats[:, layout.VARIANCE] == 0) & (figures[2] > 0)))
        for component, features in zip(group.stats, fresh, strict=True):
            if features.any():
                cells = np.ix_([layout.SEEN, layout.MEAN, layout.VARIANCE], features)
                component[cells] = figures[:, features]
                draft.family.fit(component, members)
                draft.touched.add(cluster)
