"""Overlapping subspaces: groups of correlated features, each with a Student-t mixture chosen by ICL.

Chapter 4 of the thesis on feature subsets: neighbours by |ρ| (Algorithm 5), joined by single linkage (4-7).

Equation 4-5 uses R², which leaves out weakly correlated features: the best accuracy on wine then falls to
about 0.91. There are two differences from the thesis:

- Only the 60 most correlated candidates are fitted, and only from features with a significant correlation.
  The number of candidates grows with the square of the number of features.
- A feature that is in no candidate is tried alone. Its modes would otherwise be missed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage

from estimators.batch.arrays import Floats, Progress, unwatched
from estimators.batch.dependence import determination
from estimators.batch.elliptical import Students
from estimators.batch.em import icl
from estimators.batch.grouping import Grouping, Subset
from estimators.batch.readings import Readings
from estimators.batch.sweep import Sweep

_MOST_ROWS = 2000
_MOST_CANDIDATES = 60
_SWEEP = Sweep(Students.start, icl)


@dataclass(frozen=True)
class Subspaces:
    subspaces: list[Grouping]  # those with more than one cluster, the most plainly clustered first
    tried: int
    fitted: int  # rows


def find_subspaces(
    rows: Floats, clusters: int | None = None, seed: int = 0, progress: Progress = unwatched
) -> Subspaces:
    """`clusters` fixes the number in every subspace."""
    data = Readings.of(rows)
    sample = data.sample(_MOST_ROWS, np.random.default_rng(seed))
    subsets = candidates(sample)
    found = []
    for done, subset in enumerate(subsets, 1):
        own, random = sample.select(subset), np.random.default_rng([seed, *subset])
        # A row with none of the features is in doubt under any mixture, and ICL would charge for it.
        own = own.take(np.flatnonzero(own.seen.any(axis=0)))
        if len(own) > 1:
            choice = _SWEEP.choose(own, random, clusters)
            grouping = Grouping.of(data, subset, choice.fit, choice.gain)
            if grouping.clusters > 1 or clusters:
                found.append(grouping)
        progress(done / len(subsets))
    return Subspaces(sorted(found, key=lambda each: -each.gain), len(subsets), len(sample))


def candidates(data: Readings) -> list[Subset]:
    """The branches of each feature's dendrogram of neighbours; a feature that is in none stands alone."""
    squared, by_chance = determination(data)
    np.fill_diagonal(squared, 0.0)
    found: set[Subset] = set()
    related = (squared > by_chance).any(axis=1)
    for feature in np.flatnonzero(related):
        own = np.sqrt(squared[feature])
        near = related & (own >= own.sum() / (data.width - 1))
        near[feature] = True
        found.update(_branches(np.flatnonzero(near).tolist(), squared))

    def looseness(subset: Subset) -> tuple[float, Subset]:
        return -float(squared[np.ix_(subset, subset)].sum()) / (len(subset) * (len(subset) - 1)), subset

    chosen = sorted(found, key=looseness)[:_MOST_CANDIDATES]
    covered = {feature for subset in chosen for feature in subset}
    return chosen + [(feature,) for feature in range(data.width) if feature not in covered]


def _branches(features: list[int], squared: Floats) -> list[Subset]:
    nodes: list[Subset] = [(feature,) for feature in features]
    if len(features) > 1:
        distances = 1 - squared[np.ix_(features, features)][np.triu_indices(len(features), 1)]
        for first, second in linkage(distances, "single")[:, :2].astype(int):
            nodes.append(tuple(sorted(nodes[first] + nodes[second])))
    return nodes[len(features) :]
