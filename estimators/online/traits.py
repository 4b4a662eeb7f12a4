"""What sets each cluster apart, for its name. Kept in the state, so that a name changes only at a review."""

import numpy as np

from estimators.families.protocol import Family, pooled
from estimators.online.layout import ACTIVE, FLOOR, MAX_CLUSTERS, TRAITS, Floats, Ints, State


def _ordinal(number: int) -> str:
    ending = "th" if 10 < number < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def _ranks(end: str) -> list[str]:
    return [end, *(f"{_ordinal(rank)} {end}" for rank in range(2, MAX_CLUSTERS // 2 + 1))]


# The state has a word's place here, so new ones go at the end.
LEVELS = (
    "low",
    "high",
    "mid",
    "steady",
    "varying",
    "very low",
    "very high",
    *_ranks("lowest"),
    *_ranks("highest"),
)
_STEADY, _VARYING = LEVELS.index("steady"), LEVELS.index("varying")
_FEW_LEVELS = (
    ("mid",),
    ("low", "high"),
    ("low", "mid", "high"),
    ("very low", "low", "high", "very high"),
    ("very low", "low", "mid", "high", "very high"),
)


def find_traits(state: State, family: Family) -> None:
    state.traits[:] = -1
    if len(state.ids) < 2:
        return
    groups = [(state.stats[state.owner == k], state.mass[state.owner == k]) for k in range(len(state.ids))]
    means, variances = np.array([pooled(*group) for group in groups]).transpose(1, 0, 2)
    variances += state.scales[FLOOR]
    relevance = np.array([family.relevance(*group) for group in groups]) * state.scales[ACTIVE]

    # Axes: this cluster, another, the feature.
    apart = np.log1p(np.abs(means[:, None] - means) / np.sqrt(variances[:, None] + variances))
    wider = np.log(variances[:, None] / variances)

    def telling(cluster: int, others: Ints) -> tuple[Floats, Floats]:
        """By feature: how well it tells the cluster from the others, and if by spread, which way."""
        by_place, by_spread = apart[cluster, others].mean(axis=0), wider[cluster, others].mean(axis=0) / 4
        by_spread = by_spread.clip(-0.6, 0.6)
        merit = np.maximum(by_place, np.abs(by_spread)) * relevance[cluster]
        return merit.round(6), np.where(np.abs(by_spread) > by_place, by_spread, 0)

    def trait(cluster: int, feature: int, spread: float) -> tuple[int, int]:
        if spread:
            return feature, _VARYING if spread > 0 else _STEADY
        return feature, _level(means[:, feature], apart[:, :, feature], cluster)

    everyone = np.arange(len(means))
    for cluster in everyone.tolist():
        merit, spread = telling(cluster, everyone[everyone != cluster])
        for rank, feature in enumerate(np.argsort(-merit, kind="stable")[:TRAITS].tolist()):
            if merit[feature] > (0.33 if rank else 0):
                state.traits[cluster, rank] = trait(cluster, feature, spread[feature])
    # Where the first traits of several clusters are the same, the last must tell those apart.
    first = state.traits[:, :-1].reshape(len(means), -1)
    for cluster, same in enumerate((first[:, None] == first).all(axis=2)):
        if len(twins := everyone[same & (everyone != cluster)]):
            merit, spread = telling(cluster, twins)
            last = trait(cluster, int(merit.argmax()), spread[merit.argmax()])
            if merit.max() > 0 and list(last) not in state.traits[cluster].tolist():
                state.traits[cluster, -1] = last


def _level(means: Floats, apart: Floats, cluster: int) -> int:
    """By the rank of its mean, so that scale plays no part. Clusters that nearly coincide share a rank."""
    order = np.argsort(means, kind="stable")
    ranks = np.concatenate([[0], np.cumsum(apart[order[:-1], order[1:]] > 0.5)])
    rank, count = int(ranks[order == cluster][0]), int(ranks[-1]) + 1
    if count == 1:  # faint differences are all there is
        rank, count = int(np.flatnonzero(order == cluster)[0]), len(order)
    if count <= len(_FEW_LEVELS):
        return LEVELS.index(_FEW_LEVELS[count - 1][rank])
    return LEVELS.index("lowest") + rank if rank < count / 2 else LEVELS.index("highest") + count - 1 - rank
