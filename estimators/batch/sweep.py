"""The choice of the number of components: add one at a time, for as long as a criterion improves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Generic

import numpy as np

from estimators.batch.arrays import Floats, Ints, Progress, Random, unwatched
from estimators.batch.autocorrelation import Persistence
from estimators.batch.em import C, Fit, best_of, one_hot, shares
from estimators.batch.readings import Readings
from estimators.batch.splitting import split_one
from estimators.k_means import k_means

MOST_CLUSTERS = 10
_ROWS_FOR_A_CLUSTER = 5


@dataclass(frozen=True)
class Choice(Generic[C]):
    fit: Fit[C]
    gain: float  # by how much the criterion prefers it to a single component
    persistence: Persistence


@dataclass(frozen=True)
class Sweep(Generic[C]):
    start: Callable[[Readings, Floats], C]  # components from memberships
    criterion: Callable[[Fit[C], float], float]  # of a fit and what a row is worth; lower is better
    restarts: int = 2  # from k-means++, beside the one that splits a cluster of the fit before
    patience: int = 2  # counts to try past the best
    annealing: Sequence[float] = ()

    def choose(
        self, data: Readings, random: Random, clusters: int | None = None, progress: Progress = unwatched
    ) -> Choice[C]:
        """The best fit, or the one with `clusters` components."""
        return self.judge(data, self.climb(data, random, clusters, progress), fixed=bool(clusters))

    def climb(
        self, data: Readings, random: Random, clusters: int | None = None, progress: Progress = unwatched
    ) -> list[Fit[C]]:
        """The fits from one component up to `clusters`, or up to the best if the rows were independent."""
        most = clusters or min(MOST_CLUSTERS, len(data) // _ROWS_FOR_A_CLUSTER)
        fits = [best := self.refine(data, np.zeros(len(data), np.intp), 1)]
        for count in range(2, most + 1):
            starts = (self._from(data, labels, count) for labels in self._guesses(data, fits[-1], random))
            fits.append(fit := best_of(data, starts, self.annealing))
            progress(count / most)
            if clusters or self.criterion(fit, 1.0) < self.criterion(best, 1.0):
                best = fit
            elif count >= best.count + self.patience:
                break
        return fits[: best.count]

    def judge(
        self, data: Readings, fits: list[Fit[C]], fixed: bool = False, whole: Persistence | None = None
    ) -> Choice[C]:
        """Go over a climb again, with the rows at their worth. If the count is `fixed`, its last fit wins.

        `whole` is of the series that the rows were picked from.
        """
        persistence = Persistence.of(data, fits).within(whole)

        def gain(finer: Fit[C], coarser: Fit[C]) -> float:
            worth = persistence.between(finer, coarser)
            return self.criterion(coarser, worth) - self.criterion(finer, worth)

        best = fits[-1] if fixed else reduce(lambda best, fit: fit if gain(fit, best) > 0 else best, fits)
        return Choice(best, gain(best, fits[0]), persistence)

    def refine(self, data: Readings, labels: Ints, count: int) -> Fit[C]:
        return best_of(data, [self._from(data, labels, count)])

    def _guesses(self, data: Readings, before: Fit[C], random: Random) -> Iterator[Ints]:
        yield split_one(data.tamed, before.labels, before.count)
        for _ in range(self.restarts):
            yield k_means(data.tamed, before.count + 1, random)

    def _from(self, data: Readings, labels: Ints, count: int) -> tuple[C, Floats]:
        memberships = one_hot(labels, count)
        return self.start(data, memberships), shares(memberships)
