"""Finds readings whose own time and values equal those of a retained one."""

from collections.abc import Sequence

import numpy as np

from service.stream.admit.fields import BadReading, Reading, flatten
from service.stream.history import NO_TIME, History
from service.times import parse_time

_Key = tuple[object, ...]


def may_be_duplicates(readings: Sequence[Reading], field: str | None, newest: int, depth: int) -> bool:
    """Whether any has a time in `field` that is no later than `newest`. The check refuses what is amiss."""
    if newest == NO_TIME:
        return False
    if field is None:  # it was changed, and these readings may bring the next
        return True
    try:
        readings = flatten(readings, depth) if "." in field else readings
    except BadReading:
        return False
    for reading in readings:
        if (written := reading.get(field)) is not None:
            try:
                if parse_time(written) <= newest:
                    return True
            except ValueError:
                continue
    return False


class Duplicates:
    """Judges one request's readings in order, just as if each had come in a request of its own."""

    def __init__(self, history: History, retained: int, times: Sequence[int]) -> None:
        self._retained = retained
        self._seq = history.count
        self._seen: dict[_Key, int] = {}
        if times and min(times) <= history.newest:
            self._recall(history, times)
        self.possible = bool(self._seen) or len(set(times)) < len(times)

    def admit(self, time: int | None, context: int, values: Sequence[float]) -> bool:
        """Count the reading in, unless it is a duplicate."""
        if time is not None and self.possible:
            key = _key(time, context, values)
            if self._seen.get(key, 0) > max(0, self._seq - self._retained):
                return False
            self._seen[key] = self._seq + 1
        self._seq += 1
        return True

    def _recall(self, history: History, times: Sequence[int]) -> None:
        rows = history.rows()
        history.in_demand = True
        found = np.flatnonzero(rows["own_time"] & np.isin(rows["time"], times))
        alike = rows[found]
        keys = map(_key, alike["time"].tolist(), alike["context"].tolist(), alike["values"].tolist())
        self._seen.update(zip(keys, (found + history.first).tolist(), strict=True))


def _key(time: int, context: int, values: Sequence[float]) -> _Key:
    present = [None if value != value else value for value in values]
    while present and present[-1] is None:  # a feature that warm-up found later is missing in earlier rows
        present.pop()
    return (time, context, *present)
