"""Are these two sets of readings two modes, or one?

In random order they are two if a gap or a valley lies between them. Sets that last are two if the stream
steps between them, and does not merely wander. In any order the context may tell them apart.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.valleys import blurred, deepest
from estimators.online.scales import moments_of, quantiles

MOST_FEATURES = 6  # so that many noisy features add up to nothing
_PLATEAU = 30  # readings


class Bar(NamedTuple):
    """The least that counts as a sign."""

    distance: float  # Bhattacharyya's, for large sets that last
    certain: float  # a distance that needs no other sign
    gap: float  # between the medians of one feature, in the sum of the two robust deviations
    valley: float  # a z score
    persistence: float  # the autocorrelation of the labels
    gain: float  # nats for each reading of the smaller set
    told: float  # the share of the labels' entropy that the context explains


# It takes more to part two modes than to keep them apart, so that ids do not come and go.
TO_PART = Bar(distance=0.75, certain=8, gap=7, valley=4, persistence=0.6, gain=0.2, told=0.5)
TO_KEEP = Bar(distance=0.45, certain=4, gap=2.5, valley=2.8, persistence=0.4, gain=-0.1, told=0.3)
TO_FOUND = TO_PART._replace(certain=4)  # strays have been a surprise already


def distances(mean: Floats, variance: Floats, other_mean: Floats, other_variance: Floats) -> Floats:
    """Bhattacharyya's distance between two Gaussians, feature by feature."""
    both = variance + other_variance
    by_spread = np.log(both**2 / (4 * variance * other_variance))
    found: Floats = ((mean - other_mean) ** 2 / both + by_spread) / 4
    return found


class Evidence:
    """Of a draft's rows `members`, of which `side` marks one set, in the features that differ most."""

    def __init__(self, draft: Draft, members: Ints, side: Mask, more_floor: Floats | float = 0) -> None:
        rows, floor = draft.rows[members], draft.floor + more_floor
        count, mean, variance = moments_of(rows[side])
        other_count, other_mean, other = moments_of(rows[~side])
        fewer = np.minimum(count, other_count)
        merit = distances(mean, variance + floor, other_mean, other + floor)
        merit = np.where(fewer >= max(3, fewer.max() / 2), merit, -1)
        chosen = np.argsort(-merit, kind="stable")[: int(np.clip(fewer.max() // 4, 1, MOST_FEATURES))]
        chosen = chosen[merit[chosen] >= max(0, merit.max() / 200)]
        whole = ~np.isnan(rows[:, chosen]).any(axis=1)
        unit = np.sqrt(variance + other + floor)[chosen]
        self._members, self._side = members[whole], side[whole]
        self._rows = (rows[:, chosen][whole] - mean[chosen]) / unit
        self._floor = floor[chosen] / unit**2 + 1e-9
        self._grain = draft.scales[layout.GRAIN, chosen] / unit
        self._contexts = draft.contexts[self._members]
        self._switches = int(np.count_nonzero(self._side[1:] != self._side[:-1]))
        self._fewer = min(self._side.sum(), (~self._side).sum()) if len(chosen) else 0

    def shows_two(self, bar: Bar) -> bool:
        if self._fewer < 3:
            return False
        if self.distance > bar.distance / 3 and self.told > bar.told:
            return True
        if self.distance > bar.certain:
            return True
        if self.persistence < bar.persistence:
            return self.distance > 0.6 and (self.gap > bar.gap or self.valley > bar.valley)
        if self.distance > bar.distance and self._fewer >= _PLATEAU and self.gap > bar.gap:
            return True
        if self.distance > bar.distance * (1 + 8 / np.sqrt(self._fewer)) and self.gain > bar.gain:
            return True
        return self.distance > 4 * bar.distance and self._switches >= 2 and self.valley > bar.valley

    @cached_property
    def _gaussians(self) -> tuple[Floats, Floats, Floats]:
        """The difference of the means, and the two covariances."""
        one, other = self._rows[self._side], self._rows[~self._side]
        mean, other_mean = one.mean(axis=0), other.mean(axis=0)
        return (
            mean - other_mean,
            _covariance(one - mean, self._floor),
            _covariance(other - other_mean, self._floor),
        )

    @cached_property
    def _direction(self) -> Floats:
        shift, one, other = self._gaussians
        return np.asarray(np.linalg.solve((one + other) / 2, shift), np.float64)

    @cached_property
    def distance(self) -> float:
        shift, one, other = self._gaussians
        volumes = np.linalg.slogdet(np.array([(one + other) / 2, one, other]))[1]
        return float(shift @ self._direction / 8 + (volumes[0] - volumes[1:].mean()) / 2)

    @cached_property
    def gap(self) -> float:
        (low, middle, high), (other_low, other_middle, other_high) = (
            quantiles(self._rows[side], 0.16, 0.5, 0.84) for side in (self._side, ~self._side)
        )
        spread = (high - low + other_high - other_low) / 2 + self._grain / 2 + 0.2 * np.sqrt(self._floor)
        return float((np.abs(middle - other_middle) / spread).max())

    @cached_property
    def valley(self) -> float:
        """The best that has most of one set on one side, and most of the other on the other."""
        rows = blurred(self._rows, self._floor, self._grain)
        lines = np.ascontiguousarray(np.column_stack([rows, rows @ self._direction]))
        z, cut = deepest(lines)
        above = lines > cut
        parted = np.abs(above[self._side].mean(axis=0) - above[~self._side].mean(axis=0))
        return float(z[parted > 0.7].max(initial=0))

    @cached_property
    def persistence(self) -> float:
        share = self._side.mean()
        return float(1 - self._switches / (2 * share * (1 - share) * len(self._side)))

    @cached_property
    def told(self) -> float:
        if self._fewer < 12 or not self._contexts.any():
            return 0.0
        return 1 - _cost(self._side, self._contexts) / _cost(self._side, np.zeros_like(self._contexts))

    @cached_property
    def gain(self) -> float:
        """How much better two levels predict each reading from the last than one wandering level does.

        Cutting a wandering feature in two gains nothing here, however far apart the halves lie.
        """
        rows, side = self._rows, self._side
        after = np.flatnonzero(np.diff(self._members) == 1) + 1
        if min(side[after].sum(), (~side[after]).sum()) < 3:
            return np.inf  # they are never visited for long, so the distance alone must do
        floor = 0.015 * self._floor + self._grain**2 / 60
        levels = np.where(side[:, None], rows[side].mean(axis=0), rows[~side].mean(axis=0))
        as_one, as_two = _innovations(rows - rows.mean(axis=0), after), _innovations(rows - levels, after)
        sets = [as_one, as_two[side[after]], as_two[~side[after]]]
        volumes = np.linalg.slogdet(np.array([_covariance(each, floor) for each in sets]))[1]
        saved = (len(sets[0]) * volumes[0] - len(sets[1]) * volumes[1] - len(sets[2]) * volumes[2]) / 2
        width = rows.shape[1]
        spent = _cost(side[1:], side[:-1].astype(np.int64)) + (width + 1) * np.log(len(rows))
        return float((saved - spent) / self._fewer)


def _covariance(residuals: Floats, floor: Floats) -> Floats:
    """With its correlations shrunk, the more the fewer rows there are."""
    count, width = residuals.shape
    covariance = residuals.T @ residuals / count
    shrunk: Floats = covariance * (0.99 * count / (count + width))
    np.fill_diagonal(shrunk, covariance.diagonal() + floor)
    return shrunk


def _innovations(residuals: Floats, after: Ints) -> Floats:
    """What is left of the rows `after` by a first-order autoregression."""
    now, before = residuals[after], residuals[after - 1]
    slope = np.einsum("ij,ij->j", now, before) / (np.einsum("ij,ij->j", before, before) + 1e-12)
    left: Floats = now - slope.clip(0, 1) * before
    return left


def _cost(side: Mask, given: Ints) -> float:
    """Nats to write down the labels for someone who knows `given`."""
    counts = np.bincount(2 * given + side, minlength=2 * given.max() + 2).reshape(-1, 2)
    return float(-(counts * np.log((counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1))).sum())
