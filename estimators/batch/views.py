"""Independent views: a partition of the features, each part with a Gaussian mixture of its own.

Chapter 3 of the thesis on feature subsets: annealed EM (3-11), the sum of the parts' BIC (3-16), a
stochastic search over partitions (3.5), and each subset scored only once (3.6.2).

Differences from the thesis:

- The search starts from the best cut through a dendrogram of the features' dependence. It uses 1,000 rows and
  a fixed budget of work. The dissertation's 10,000 steps from an arbitrary start take too long.
- Features are grouped only if pairwise tests link them, by correlation or by a G test on bins. This saves
  most of the fits. It misses a dependence that no pair shows.
- EM anneals over three steps, with β at 4, 2 and 1.4. The dissertation takes 1,000 steps from 4 to 1 for
  every fit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse.csgraph import connected_components

from estimators.batch.arrays import Floats, Progress, Random, stage, unwatched
from estimators.batch.autocorrelation import Persistence
from estimators.batch.dependence import dependence
from estimators.batch.elliptical import Gaussians
from estimators.batch.em import Fit, bic, em
from estimators.batch.grouping import Grouping, Subset
from estimators.batch.partitions import SEARCHES, Partition, visit
from estimators.batch.readings import Readings
from estimators.batch.sweep import Sweep

_MOST_ROWS = 5000
_SEARCH_ROWS = 1000
_FEW_FEATURES = 4
_STEPS_FOR_A_FEATURE = 150
# The search's budget is counted in cells fitted, not in seconds, so that a seed fixes the result.
_BUDGET = 12e6
_CELLS_FOR_A_CALL = 5000

_QUICK = Sweep(Gaussians.start, bic, restarts=1, patience=1, annealing=(4.0, 2.0, 1.4))
_THOROUGH = replace(_QUICK, restarts=4, patience=2)


@dataclass(frozen=True)
class Views:
    views: list[Grouping]  # the most plainly clustered first
    bic: float  # of the partition: in the data's own units, on the rows fitted, taken as independent
    single_bic: float  # of the best one mixture on all features
    fitted: int  # rows


def find_views(
    rows: Floats,
    method: str = "annealing",
    clusters: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Views:
    """`method` is one of SEARCHES. `clusters` fixes the number in every view."""
    random = np.random.default_rng(seed)
    data = Readings.of(rows)
    sample = data.sample(_MOST_ROWS, random)
    scores = _Scores(sample.sample(_SEARCH_ROWS, random), clusters, seed)
    start = _best_branches(scores, stage(progress, 0.0, 0.2))
    found = visit(SEARCHES[method], start, scores.total, scores.schedule(stage(progress, 0.2, 0.8)), random)

    everything = tuple(range(data.width))
    climbs = {subset: scores.final(sample, subset) for subset in sorted(found)}
    progress(0.9)
    single = climbs.get(everything) or replace(_QUICK, patience=2).climb(sample, random, clusters)
    if single[-1].bic < sum(fits[-1].bic for fits in climbs.values()):
        climbs = {everything: single}
    views = []
    for subset, fits in climbs.items():
        choice = _THOROUGH.judge(sample.select(subset), fits, fixed=bool(clusters))
        view = Grouping.of(data, subset, choice.fit, choice.gain)
        if choice.fit.count < fits[-1].count and len(subset) > _FEW_FEATURES:
            narrow = _on_few_features(data, sample, subset, fits, choice.persistence, random)
            view = narrow if narrow.clusters > view.clusters else view
        views.append(view)
    progress(1.0)
    units = 2 * sample.log_units
    total = sum(fits[-1].bic for fits in climbs.values())
    views.sort(key=lambda view: -view.gain)
    return Views(views, total + units, single[-1].bic + units, len(sample))


def _on_few_features(
    data: Readings,
    sample: Readings,
    subset: Subset,
    fits: list[Fit[Gaussians]],
    persistence: Persistence,
    random: Random,
) -> Grouping:
    """A slow series has too few independent rows to pay for a wide covariance, however plain its modes.

    So it is clustered again, on the features that two clusters narrow the most.
    """
    places = np.sort(np.argsort(-persistence.narrowed(fits[1], fits[0]))[:_FEW_FEATURES])
    few = tuple(subset[place] for place in places)
    own = sample.select(few)
    whole = replace(persistence, worth=persistence.worth[places])
    choice = _THOROUGH.judge(own, _THOROUGH.climb(own, random), whole=whole)
    return replace(Grouping.of(data, few, choice.fit, choice.gain), features=subset)


class _Scores:
    """The BIC of subsets, each fitted once."""

    def __init__(self, data: Readings, clusters: int | None, seed: int) -> None:
        self.dependence = dependence(data)
        self._data, self._clusters, self._seed = data, clusters, seed
        self._fits: dict[Subset, tuple[float, Gaussians, Floats]] = {}
        self._linked: dict[Subset, bool] = {}
        self._spent = 0.0

    def total(self, partition: Partition) -> float:
        """Infinite, with nothing fitted, if a subset joins features that show no dependence."""
        if not all(map(self._is_linked, partition)):
            return math.inf
        return sum(map(self._bic, sorted(partition)))

    def schedule(self, progress: Progress) -> Iterator[float]:
        """The share of the search that is done, by steps or by the budget, whichever is further."""
        steps, before = _STEPS_FOR_A_FEATURE * self._data.width, self._spent
        for step in range(steps):
            done = max(step / steps, (self._spent - before) / _BUDGET)
            if done >= 1:
                return
            progress(done)
            yield done

    def final(self, data: Readings, subset: Subset) -> list[Fit[Gaussians]]:
        """A thorough new climb on `data`. The search's own fit, carried on, ends it if that is better."""
        own = data.select(subset)
        fresh = _THOROUGH.climb(own, np.random.default_rng([self._seed, *subset]), self._clusters)
        carried = em(own, *self._fits[subset][1:])
        return [*fresh[: carried.count - 1], carried] if carried.bic < fresh[-1].bic else fresh

    def _bic(self, subset: Subset) -> float:
        if subset not in self._fits:
            own = self._data.select(subset)
            fit = _QUICK.climb(own, np.random.default_rng([self._seed, *subset]), self._clusters)[-1]
            self._fits[subset] = fit.bic, fit.components, fit.weights
            cells = own.values.size * (3 if own.gaps else 1) * (fit.count + 2) / 4
            self._spent += (cells + _CELLS_FOR_A_CALL) * (fit.count + 1)
        return self._fits[subset][0]

    def _is_linked(self, subset: Subset) -> bool:
        if subset not in self._linked:
            links = self.dependence[np.ix_(subset, subset)] > 1
            self._linked[subset] = connected_components(links, return_labels=False) == 1
        return self._linked[subset]


def _best_branches(scores: _Scores, progress: Progress) -> Partition:
    """Where the search starts: the cheapest cut through a dendrogram of the features' dependence."""
    width = len(scores.dependence)
    cuts: list[Partition] = [frozenset({(feature,)}) for feature in range(width)]
    if width > 1:
        distances = 1 / (1 + scores.dependence[np.triu_indices(width, 1)])
        for first, second in linkage(distances, "average")[:, :2].astype(int):
            apart = cuts[first] | cuts[second]
            joined = frozenset({tuple(sorted(feature for subset in apart for feature in subset))})
            cuts.append(min(apart, joined, key=scores.total))
            progress(len(cuts) / width - 1)
    return cuts[-1]
