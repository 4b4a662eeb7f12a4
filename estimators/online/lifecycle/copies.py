"""Finds the features that add nothing: constants, and copies of another feature in any unit."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Mask

_ROUNDING = 1e-5


@kernel
def _two_values(rows: Floats, j: int) -> tuple[int, int]:
    """The first row with a value, and the first with another one or -1."""
    first = -1
    for i in range(len(rows)):
        if not math.isnan(rows[i, j]):
            if first < 0:
                first = i
            elif rows[i, j] != rows[first, j]:
                return first, i
    return first, -1


@kernel
def _follows(rows: Floats, j: int, source: int, first: int, second: int) -> bool:
    """Whether every row lies on the line through those two."""
    units = rows[second, j] - rows[first, j], rows[second, source] - rows[first, source]
    for i in range(len(rows)):
        one = (rows[i, j] - rows[first, j]) / units[0]
        other = (rows[i, source] - rows[first, source]) / units[1]
        if not (abs(one - other) <= _ROUNDING * (1 + abs(one)) or (math.isnan(one) and math.isnan(other))):
            return False
    return True


@kernel
def find_copies(rows: Floats, among: Mask) -> Mask:
    """Of several alike, the first is the original."""
    found, seconds = np.zeros(len(among), np.bool_), np.full(len(among), -1)
    for j in range(len(among)):
        if among[j]:
            first, second = _two_values(rows, j)
            found[j] = second < 0
            for source in range(j):
                found[j] = found[j] or (
                    seconds[source] == second and _follows(rows, j, source, first, second)
                )
            seconds[j] = -1 if found[j] else second
    return found
