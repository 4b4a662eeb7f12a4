"""What a family supplies: kernels for each reading, and methods for a review."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import MEAN, ORIGIN, SHARED_ROWS, UNIT, VARIANCE, Floats
from estimators.results import Figures


def shares_of(mass: Floats) -> Floats:
    shares: Floats = (mass + 1e-9) / (mass + 1e-9).sum()
    return shares


def pooled(stats: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of several components together."""
    if len(stats) == 1:
        return stats[0, MEAN], stats[0, VARIANCE]
    shares = shares_of(mass)
    mean = shares @ stats[:, MEAN]
    return mean, shares @ (stats[:, VARIANCE] + (stats[:, MEAN] - mean) ** 2)


@kernel
def _full_credit(weight: float, won: bool) -> float:
    return weight


@kernel
def _no_update(
    stats: Floats, component: int, x: Floats, weight: float, rate: float, blur: Floats, scales: Floats
) -> None:
    pass


class Kernels(NamedTuple):
    """Each takes the arguments of its namesake in dispatch.py, less the family's number."""

    score: Callable[[Floats, Floats, Floats, Floats, Floats], None]
    distance: Callable[[Floats, int, Floats, Floats, Floats, Floats], float] = moments.distance
    credit: Callable[[float, bool], float] = _full_credit
    update: Callable[[Floats, int, Floats, float, float, Floats, Floats], None] = _no_update


class Family:
    """The defaults suit a family that needs nothing but the shared moments."""

    kernels: Kernels
    columns_per_feature = 1
    overconfidence = 1.0  # by how much its log odds overstate, on Gaussian modes that overlap
    fixed_floor: float | None = None  # for values that have a scale of their own, and are not standardised

    def rows(self, width: int) -> int:
        """How many rows of statistics a component has."""
        return SHARED_ROWS

    def embed(self, readings: Floats) -> Floats:
        """From readings to the columns that are clustered."""
        return readings

    def fit(self, component: Floats, members: Floats) -> None:
        """Fill the own rows of a new component, from its shared rows and its readings."""

    def rearranged(self, stats: Floats, scales: Floats) -> None:
        """Called with all components when the life cycle has changed them."""

    def measured(self, stats: Floats) -> None:
        """Called with all components after each review, which may have changed the floors and the blur."""

    def is_sound(self, stats: Floats) -> bool:
        """Whether own rows that come from outside are in range."""
        return True

    def relevance(self, stats: Floats, mass: Floats) -> Floats:
        """How much each feature may count in the name of the cluster with these components."""
        return np.ones(stats.shape[2])

    def figures(self, stats: Floats, mass: Floats, scales: Floats) -> Figures:
        """Describe these components together, in the readings' units."""
        mean, variance = pooled(stats, mass)
        return {"center": scales[ORIGIN] + scales[UNIT] * mean, "spread": scales[UNIT] * np.sqrt(variance)}
