"""Whether a field's values move like a clock's."""

from collections.abc import Sequence
from itertools import pairwise

from service.times import DAY

ENOUGH = 6  # values

_YEAR = 365 * DAY
_PLAUSIBLE = range(30 * _YEAR, 100 * _YEAR)  # about 2000 to 2070


def is_plausible(time: int) -> bool:
    return time in _PLAUSIBLE


def moves(times: Sequence[int]) -> bool:
    return len(set(times)) > 1


def is_erratic(times: Sequence[int]) -> bool:
    """It goes back and forth, and is no set of dates in shuffled order either."""
    if len(times) < ENOUGH:
        return False
    rises = [after > before for before, after in pairwise(times) if after != before]
    turns = min(rises.count(True), rises.count(False))
    low, high = (sorted(times)[len(times) * share // 4] for share in (1, 3))
    is_of_dates = is_plausible(low) and is_plausible(high) and high - low < 5 * _YEAR
    return turns > 1 and 4 * turns > len(rises) and not is_of_dates
