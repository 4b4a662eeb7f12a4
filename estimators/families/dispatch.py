"""Calls a family's kernels by its number, which is its place in `BY_NAME`.

Numba cannot cache a kernel that takes another as an argument, so the choice is compiled in as branches.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numba

from estimators.families import BY_NAME
from estimators.kernel import kernel
from estimators.online.layout import Floats

_Kernel = Callable[..., Any]


def _by_number(kernels: Sequence[_Kernel]) -> _Kernel:
    """One function that takes a family's number before the arguments of those kernels."""
    number, own = len(kernels) - 1, kernels[-1]
    others = _by_number(kernels[:-1]) if number else own

    def first(family: int, *arguments: Any) -> Any:
        return own(*arguments)

    def later(family: int, *arguments: Any) -> Any:
        return own(*arguments) if family == number else others(family, *arguments)

    # Unless it is inlined, each call counts references to all its arrays, which costs more than a score.
    return cast(_Kernel, numba.njit(forceinline=True, error_model="numpy")(later if number else first))


_score, _distance, _credit, _update = map(
    _by_number, zip(*(family.kernels for family in BY_NAME.values()), strict=True)
)


@kernel
def score(family: int, stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    """Fill `evidence` with each component's log density at `x`, less any term that all share."""
    _score(family, stats, x, blur, scales, evidence)


@kernel
def distance(
    family: int, stats: Floats, component: int, x: Floats, floor: Floats, scales: Floats, squares: Floats
) -> float:
    """How many deviations `x` is from a component, squared. Fills `squares` with each feature's own."""
    return float(_distance(family, stats, component, x, floor, scales, squares))


@kernel
def credit(family: int, weight: float, won: bool) -> float:
    """The weight with which a component learns from a reading, given its posterior weight."""
    return float(_credit(family, weight, won))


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
    """Move the family's own rows, after the shared moments."""
    _update(family, stats, component, x, weight, rate, blur, scales)
