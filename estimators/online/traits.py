"""What sets each cluster apart, for its name. Kept in the state, so that a name changes only at a review."""

import numpy as np

from estimators.families.protocol import Family, pooled
from estimators.online.layout import ACTIVE, TRAITS, State
from estimators.online.scales import floor_of

LEVELS = ("low", "high", "mid", "steady", "varying")


def find_traits(state: State, family: Family) -> None:
    state.traits[:] = -1
    if len(state.ids) < 2:
        return
    groups = [(state.stats[state.owner == k], state.mass[state.owner == k]) for k in range(len(state.ids))]
    means, variances = np.array([pooled(*group) for group in groups]).transpose(1, 0, 2)
    variances += floor_of(state.scales)
    relevance = np.array([family.relevance(*group) for group in groups]) * state.scales[ACTIVE]

    # Axes: this cluster, another, the feature.
    apart = np.abs(means[:, None] - means) / np.sqrt(variances[:, None] + variances)
    by_place = np.log1p(apart).sum(axis=1) / (len(means) - 1)
    wider = np.log(variances[:, None] / variances).sum(axis=1) / (len(means) - 1)
    by_spread = np.minimum(np.abs(wider) / 4, 0.6)
    place = (means - means.min(axis=0)) / (np.ptp(means, axis=0) + 1e-300)
    levels = np.where(place < 0.25, 0, np.where(place > 0.75, 1, 2))
    levels = np.where(by_spread > by_place, np.where(wider < 0, 3, 4), levels)
    merit = np.maximum(by_place, by_spread) * relevance
    for cluster, its in enumerate(merit):
        for rank, feature in enumerate(np.argsort(-its.round(6), kind="stable")[:TRAITS]):
            if its[feature] > (0.33 if rank else 0):
                state.traits[cluster, rank] = feature, levels[cluster, feature]
