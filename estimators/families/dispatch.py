"""Calls a family's kernels by its number. Numba cannot cache a kernel that takes another as an argument."""

from estimators.families import saliency, shape, student, uniform
from estimators.kernel import kernel
from estimators.online.layout import Floats

UNIFORM, SALIENCY, STUDENT, SHAPE = range(4)
_UNKNOWN = "this family has no kernels in dispatch.py"


@kernel
def score(family: int, stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    """Fill `evidence` with each component's log density at `x`, less any term that all share."""
    if family == UNIFORM:
        uniform.score(stats, x, blur, evidence)
    elif family == SALIENCY:
        saliency.score(stats, x, blur, scales, evidence)
    elif family == STUDENT:
        student.score(stats, x, blur, evidence)
    elif family == SHAPE:
        shape.score(stats, x, blur, evidence)
    else:
        raise ValueError(_UNKNOWN)


@kernel
def distance(
    family: int, stats: Floats, component: int, x: Floats, floor: Floats, scales: Floats, squares: Floats
) -> float:
    """How many deviations `x` is from a component, squared. Fills `squares` with each feature's own."""
    if family == UNIFORM:
        return uniform.distance(stats, component, x, floor, scales, squares)
    if family == SALIENCY:
        return saliency.distance(stats, component, x, floor, scales, squares)
    if family == STUDENT:
        return student.distance(stats, component, x, floor, scales, squares)
    if family == SHAPE:
        return shape.distance(stats, component, x, floor, scales, squares)
    raise ValueError(_UNKNOWN)


@kernel
def credit(family: int, weight: float, won: bool) -> float:
    """The weight with which a component learns from a reading."""
    if family == UNIFORM:
        return uniform.credit(won)
    if family == SALIENCY:
        return saliency.credit(weight)
    if family == STUDENT:
        return student.credit(weight)
    if family == SHAPE:
        return shape.credit(weight)
    raise ValueError(_UNKNOWN)


@kernel
def update(
    family: int,
    stats: Floats,
    component: int,
    x: Floats,
    weight: float,
    rate: float,
    blur: Floats,
    scales: Floats,
) -> None:
    """Move the family's own rows, after the shared moments. A shape has none."""
    if family == UNIFORM:
        uniform.update(stats, component, x, rate)
    elif family == SALIENCY:
        saliency.update(stats, component, x, weight, blur, scales)
    elif family == STUDENT:
        student.update(stats, component, x, weight, blur, scales)
    elif family != SHAPE:
        raise ValueError(_UNKNOWN)
