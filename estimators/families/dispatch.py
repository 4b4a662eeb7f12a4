"""Calls a family's kernels by its number. Numba cannot cache a kernel that takes another as an argument."""

from estimators.families import saliency, shape, student, uniform
from estimators.kernel import kernel
from estimators.online.layout import Floats

UNIFORM, SALIENCY, STUDENT, SHAPE = range(4)


@kernel
def score(family: int, stats: Floats, x: Floats, floor: Floats, scales: Floats, evidence: Floats) -> None:
    """Fill `evidence` with each component's log density at `x`, less any term that all share."""
    if family == UNIFORM:
        uniform.score(stats, x, floor, evidence)
    elif family == SALIENCY:
        saliency.score(stats, x, floor, scales, evidence)
    elif family == STUDENT:
        student.score(stats, x, floor, evidence)
    else:
        shape.score(stats, x, floor, evidence)


@kernel
def credit(family: int, weight: float, won: bool) -> float:
    """The weight with which a component learns from a reading."""
    if family == UNIFORM:  # under soft weights a box swallows its neighbour
        return 1.0 if won else 0.0
    if family == STUDENT:  # or else its tails reach into a neighbour, and its covariance grows to take it
        weight = weight**2 / (weight**2 + (1 - weight) ** 2)
    return weight if weight > 0.02 else 0.0


@kernel
def update(
    family: int,
    stats: Floats,
    part: int,
    x: Floats,
    weight: float,
    rate: float,
    floor: Floats,
    scales: Floats,
) -> None:
    """Move the family's own rows, after the shared moments. A shape has none."""
    if family == UNIFORM:
        uniform.update(stats, part, x, rate)
    elif family == SALIENCY:
        saliency.update(stats, part, x, weight, floor, scales)
    elif family == STUDENT:
        student.update(stats, part, x, weight, floor)
