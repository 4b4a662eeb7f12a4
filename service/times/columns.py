"""Many times at once, in arrays."""

from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.times import DAY, EARLIEST, LATEST, SECOND, RepeatedTime, format_time, parse_time

Ints = NDArray[np.int64]

NO_TIME = EARLIEST - 1  # which is NumPy's NaT
LOCAL_TIME = np.dtype("datetime64[ns]")  # as a clock shows it, in a zone that is yet to be given
UTC_TIME = np.dtype("timedelta64[ns]")  # since 1970

_HOUR = 3600 * SECOND
_SIZES, _UNITS = np.array([10**11, 10**14, 10**17]), np.array([SECOND, 10**6, 10**3, 1])


def parse_times(column: NDArray[Any], zone: tzinfo | None) -> tuple[Ints, dict[int, RepeatedTime]]:
    """As `parse_time` reads each, or NO_TIME where it would refuse. By index, those that come twice."""
    times, repeated = _plain_times(column, zone), {}
    rest = np.flatnonzero(times == NO_TIME)
    found = []
    for at, value in zip(rest.tolist(), plain_values(column[rest]), strict=True):
        try:
            found.append(time := NO_TIME if value is None else parse_time(value, zone))
        except ValueError:
            found.append(time := NO_TIME)
        if type(time) is RepeatedTime:
            repeated[at] = time
    times[rest] = found
    return times, repeated


def plain_values(column: NDArray[Any]) -> list[Any]:
    """As JSON would have them: a time as text, and None for what is missing."""
    if column.dtype in (LOCAL_TIME, UTC_TIME):
        end = -1 if column.dtype == LOCAL_TIME else None
        return [None if each == NO_TIME else format_time(each)[:end] for each in column.view("i8").tolist()]
    if column.dtype.kind == "f" and (is_missing := np.isnan(column)).any():
        column = np.where(is_missing, np.array(None), column)
    return list(column.tolist())


def _plain_times(column: NDArray[Any], zone: tzinfo | None) -> Ints:
    """NO_TIME for any that needs a closer look."""
    if column.dtype == UTC_TIME or (column.dtype == LOCAL_TIME and zone is None):
        return column.view(np.int64).copy()
    if column.dtype == LOCAL_TIME:
        return _from_local(column.view(np.int64), zone)
    if column.dtype.kind not in "if":
        return np.full(len(column), NO_TIME)
    is_whole = (np.abs(column) < 2.0**62) & (column == np.floor(column)) & (column > NO_TIME)
    epochs = np.where(is_whole, column, 0).astype(np.int64)
    units = _UNITS[_SIZES.searchsorted(np.abs(epochs), "right")]
    return np.where(is_whole & (np.abs(epochs) <= LATEST // units), epochs * units, NO_TIME)


def _from_local(clock: Ints, zone: tzinfo | None) -> Ints:
    """For the hours that have one offset throughout."""
    is_inside = (clock > EARLIEST + 2 * DAY) & (clock < LATEST - 2 * DAY)
    hours, places = np.unique(clock // _HOUR * is_inside, return_inverse=True)
    offsets = np.full(len(hours), NO_TIME)
    for at, start in enumerate((hours * _HOUR).tolist()):
        first, last = (parse_time(format_time(start + later)[:-1], zone) for later in (0, _HOUR - SECOND))
        if last - first == _HOUR - SECOND and RepeatedTime not in (type(first), type(last)):
            offsets[at] = first - start
    return np.where(is_inside & (offsets[places] != NO_TIME), clock + offsets[places], NO_TIME)
