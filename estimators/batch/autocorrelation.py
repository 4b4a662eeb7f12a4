"""What a row of a series is worth as evidence, when it mostly repeats the rows before it.

The rows count as n/τ, where τ is the autocorrelation time.

- τ is 1 unless ρ(1) exceeds 3.5 standard errors. It is the median over clusters, weighted by their sizes.
- A search first runs as if rows were independent. If the best fit leaves no autocorrelation, it is accepted.
  Otherwise τ comes from the finest fit whose clusters last 4τ rows on average.
- To compare two fits, the log likelihood is divided by τ, and the penalty uses n/τ. That τ is a weighted
  geometric mean over the features.
- A table always counts as at least 40 rows, so widely separated modes are found however slow the series is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.batch.arrays import Floats, Ints
from estimators.batch.em import FEWEST_ROWS, TINY, Fit
from estimators.batch.readings import Readings

_LASTING = 4  # correlation times that a series stays in a mode, on average
_LONG_RUN = 10  # rows
_BY_CHANCE = 3.5  # in standard errors: an autocorrelation that shuffled rows hardly reach


@dataclass(frozen=True)
class Persistence:
    data: Readings
    worth: Floats  # for each feature, the effective sample size as a share of the rows
    lasts: bool  # whether the rows come in long runs of one cluster

    @classmethod
    def of(cls, data: Readings, fits: Sequence[Fit[Any]]) -> "Persistence":
        """From the residuals within the clusters of ever finer `fits`, of which the first has one cluster.

        Too coarse a fit mistakes modes that follow each other, like the classes of a sorted table, for drift.
        Too fine a fit cuts a drift into slices that hide it; but the series leaves a slice about as soon as
        it forgets its place in it. So each feature goes by the finest fit whose clusters outlast that.
        """
        times = finest = _typical_times(data, fits[-1].labels)
        undecided = np.full(data.width, (finest > 1).any())
        for fit in reversed(fits):
            if undecided.any():
                labels = fit.labels
                times = np.where(undecided, np.maximum(_typical_times(data, labels), finest), times)
                undecided &= _LASTING * times * np.count_nonzero(np.diff(labels)) > len(data)
        lasts = _LONG_RUN * int(np.count_nonzero(np.diff(fits[-1].labels))) < len(data)
        return cls(data, np.minimum(np.maximum(1 / times, FEWEST_ROWS / len(data)), 1.0), lasts)

    @property
    def is_absent(self) -> bool:
        return bool((self.worth == 1).all())

    def within(self, whole: "Persistence | None") -> "Persistence":
        """For rows picked from a series: a thin slice of a drift shows none, yet its rows are worth no more.

        Lasting clusters with no drift in them are the exception. The whole only had too many to fit.
        """
        if whole is None or (self.is_absent and self.lasts):
            return self
        return replace(self, worth=np.minimum(self.worth, whole.worth))

    def between(self, finer: Fit[Any], coarser: Fit[Any]) -> float:
        """What a row is worth in a choice between two fits: each feature counts as far as it is narrowed.

        So a drifting channel neither hides the modes of a quick one, nor borrows its credit.
        """
        if self.is_absent:
            return 1.0
        narrowed = self.narrowed(finer, coarser)
        return math.exp(narrowed @ np.log(self.worth) / narrowed.sum())

    def narrowed(self, finer: Fit[Any], coarser: Fit[Any]) -> Floats:
        """How far each feature is."""
        return np.maximum(self._log_variances(coarser) - self._log_variances(finer), TINY)

    def _log_variances(self, fit: Fit[Any]) -> Floats:
        """For each feature, summed over the rows, of the component that each is in."""
        values, mass = self.data.tamed, fit.memberships @ self.data.seen.T + TINY
        variances = fit.memberships @ values.T**2 / mass - (fit.memberships @ values.T / mass) ** 2
        total: Floats = (mass * np.log(np.maximum(variances, self.data.floor**2))).sum(axis=0)
        return total


def _typical_times(data: Readings, labels: Ints) -> Floats:
    """The cluster of the median row speaks for all, since a few clusters may still hold several modes."""
    clusters, sizes = np.unique(labels, return_counts=True)
    times = np.array([_correlation_times(data.take(np.flatnonzero(labels == each))) for each in clusters])
    middle = (2 * sizes[times.argsort(axis=0)].cumsum(axis=0) >= len(data)).argmax(axis=0)
    typical: Floats = np.sort(times, axis=0)[middle, np.arange(data.width)]
    return typical


def _correlation_times(data: Readings) -> Floats:
    """For each feature, 1 + 2 Σ ρ(lag), up to the first lag at which ρ is under its standard error.

    That is (1 + ρ) / (1 - ρ) for a first-order process, and also sees a slow drift under quick noise.
    """
    counts = np.maximum(data.seen.sum(axis=1, keepdims=True), 1)
    residuals = (data.tamed - data.tamed.sum(axis=1, keepdims=True) / counts) * data.seen
    # With the gaps closed up, a channel that reports on every other row still has neighbours.
    residuals = np.take_along_axis(residuals, np.argsort(~data.seen, axis=1, kind="stable"), axis=1)
    power = np.abs(np.fft.rfft(residuals, 1 << (2 * len(data)).bit_length())) ** 2
    covariances = np.fft.irfft(power)[:, : len(data)]
    correlations = covariances[:, 1:] / (covariances[:, :1] + TINY)
    errors = correlations * np.sqrt(counts)
    counted = np.logical_and.accumulate(errors > 1, axis=1) & (errors[:, :1] > _BY_CHANCE)
    times: Floats = 1 + 2 * (correlations * counted).sum(axis=1)
    return times
