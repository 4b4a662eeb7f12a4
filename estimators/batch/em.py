"""The one EM loop. A family of components supplies its densities and its M step.

Arrays that run over components and rows are (components, rows).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from estimators.batch.arrays import Floats, Ints

TINY = 1e-12  # stands for the mass of a component that has lost every row
FEWEST_ROWS = 40  # what the slowest series still counts for, so that modes far apart are always found
_TOLERANCE = 2e-4  # in nats for each row, so that it does not depend on the data's units
_TRIAL_STEPS = 6


class Components(Protocol):
    @property
    def parameters(self) -> int:
        """How many free parameters they have, without the mixing weights."""

    def expect(self, data: Any) -> tuple[Floats, Callable[[Floats], Self]]:
        """The log densities, and the M step: a function from memberships to better components."""


C = TypeVar("C", bound=Components)


@dataclass(frozen=True)
class Fit(Generic[C]):
    components: C
    weights: Floats
    memberships: Floats
    log_likelihood: float

    @property
    def count(self) -> int:
        return len(self.weights)

    @property
    def labels(self) -> Ints:
        labels: Ints = self.memberships.argmax(axis=0)
        return labels

    @property
    def parameters(self) -> int:
        return self.components.parameters + self.count - 1

    @property
    def bic(self) -> float:
        """Lower is better."""
        return bic(self)


def effective_rows(fit: Fit[Any], worth: float) -> float:
    rows = int(fit.memberships.shape[1])
    return max(worth * rows, min(rows, FEWEST_ROWS))


def bic(fit: Fit[Any], worth: float = 1.0) -> float:
    """With each row counted as `worth` of an independent one."""
    return -2 * worth * fit.log_likelihood + fit.parameters * math.log(effective_rows(fit, worth))


def icl(fit: Fit[Any], worth: float = 1.0) -> float:
    """BIC, and a charge for each row whose component is in doubt."""
    return bic(fit, worth) - 2 * worth * float(np.log(fit.memberships.max(axis=0)).sum())


def em(
    data: Any, components: C, weights: Floats, steps: int = 100, annealing: Sequence[float] = ()
) -> Fit[C]:
    """Iterate until the likelihood settles. The first posteriors are raised to the `annealing` powers."""
    previous, step = -math.inf, 0
    while True:
        log_densities, maximise = components.expect(data)
        joint = log_densities + np.log(weights)[:, None]
        memberships, log_density = posterior(joint)
        likelihood = float(log_density.sum())
        if step < len(annealing):
            memberships, _ = posterior(joint * annealing[step])
        elif step >= steps or abs(likelihood - previous) < _TOLERANCE * len(log_density):
            return Fit(components, weights, memberships, likelihood)
        components, weights = maximise(memberships), shares(memberships)
        previous, step = likelihood, step + 1


def best_of(data: Any, starts: Iterable[tuple[C, Floats]], annealing: Sequence[float] = ()) -> Fit[C]:
    """Give each start a few steps, and run the most promising to the end."""
    trials = (em(data, *start, _TRIAL_STEPS, annealing) for start in starts)
    best = min(trials, key=lambda fit: fit.bic)
    return em(data, best.components, best.weights)


def posterior(joint: Floats) -> tuple[Floats, Floats]:
    """The memberships, and the log density of each row, from the log of weight times density."""
    top = joint.max(axis=0)
    memberships = np.exp(np.maximum(joint - top, -200.0))  # subnormal numbers are a hundred times slower
    total = memberships.sum(axis=0)
    memberships /= total
    return memberships, top + np.log(total)


def shares(memberships: Floats) -> Floats:
    mass: Floats = memberships.sum(axis=1) + TINY
    return mass / float(mass.sum())


def one_hot(labels: Ints, count: int) -> Floats:
    memberships: Floats = (labels == np.arange(count)[:, None]).astype(np.float64)
    return memberships


def by_size(labels: Ints) -> tuple[Ints, Ints]:
    """Renumber from 0, largest first and without the unused. Also returns each new label's old one."""
    used, first, place, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    order = np.lexsort((first, -sizes))
    return np.argsort(order)[place], used[order]
