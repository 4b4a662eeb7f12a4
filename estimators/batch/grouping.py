"""A clustering of the rows on some of the features: what a view and a subspace have in common."""

from dataclasses import dataclass

import numpy as np

from estimators.batch.arrays import Ints
from estimators.batch.em import C, Fit, by_size
from estimators.batch.readings import Readings

Subset = tuple[int, ...]  # of the features, in rising order


@dataclass(frozen=True)
class Grouping:
    features: Subset
    labels: Ints  # from 0, largest cluster first; -1 for a row that has none of the features
    gain: float  # by how much the criterion prefers these clusters to a single one

    @classmethod
    def of(cls, data: Readings, features: Subset, fit: Fit[C], gain: float) -> "Grouping":
        own = data.select(features)
        rows = np.flatnonzero(own.seen.any(axis=0))
        labels = np.full(len(own), -1)
        labels[rows] = by_size(own.take(rows).assign(fit))[0]
        return cls(features, labels, gain)

    @property
    def clusters(self) -> int:
        return int(self.labels.max()) + 1
