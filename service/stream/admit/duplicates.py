"""Finds readings that have been sent before.

While a reading is retained, its duplicate has the same time and values. After that, the time alone decides:
it lies in one of the `spans`. But if a reading differs from the first of a span, at the same time, then a
rival series has begun, as after a clock's restart, and the spans do not judge the rest of it.
"""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from service.settings import StreamSettings
from service.stream.admit.fields import Reading
from service.stream.admit.own_time import own_time
from service.stream.admit.schema import Schema
from service.stream.history import History, rows_kept
from service.stream.log import Log
from service.stream.spans import Key, Span, Spans, key_of, witness_of
from service.times import RepeatedTime


def may_be_duplicates(
    readings: Sequence[Reading], schema: Schema, settings: StreamSettings, history: History
) -> bool:
    """Whether the retained rows are needed to tell. The check refuses whatever is amiss."""
    if schema.time is None:  # it was changed, and these readings may bring the next
        return True
    for reading in readings:
        with suppress(ValueError):
            if (time := own_time(reading, schema, settings)) is not None and history.may_hold(time):
                return True
    return False


class Duplicates:
    """Judges one request's readings in order, just as if each had come in a request of its own."""

    def __init__(self, history: History, retained: int, times: Sequence[int], partial_until: int) -> None:
        self.spans = history.spans[0].copy(), history.spans[1].copy()
        self.rival = history.rival  # the time that a rival series has reached
        self._logs = [_Rows(log, rows_kept(retained)) for log in (history.timely, history.late)]
        self._contradicted = False
        looks_back = any(map(history.may_hold, times))
        self._possible = looks_back or any(later <= earlier for earlier, later in pairwise(times))
        if self._possible:
            history.in_demand |= looks_back
            wanted = [*times, *(time.later for time in times if isinstance(time, RepeatedTime))]
            self._logs[0].recall(history.timely, wanted, partial_until)
            self._logs[1].recall(history.late, wanted, partial_until)

    def is_retained(self, time: int, context: int, values: Sequence[float]) -> bool:
        if not self._possible:
            return False
        key = key_of(time, context, values)
        return any(log.numbers.get(key, 0) >= log.first or log.has_part(time, values) for log in self._logs)

    def was_dropped(self, time: int, context: int, values: Sequence[float], newest: int) -> bool:
        self._contradicted = False
        if not self._possible or (self.rival is not None and time >= self.rival):
            return False
        spans = self._logs[1].dropped(self.spans[1], time)
        if time < newest:  # or a clock that was once ahead would shut out the time that it had claimed
            spans += self._logs[0].dropped(self.spans[0], time)
        witnesses = {span.witness if time == span.start else None for span in spans}
        if None in witnesses or (witnesses and witness_of(key_of(time, context, values)) in witnesses):
            return True
        self._contradicted = bool(witnesses)
        return False

    def add(self, time: int | None, context: int, values: Sequence[float], is_late: bool) -> None:
        log = self._logs[is_late]
        log.count += 1
        if not is_late:
            self.rival = None
        if time is None:
            return
        if is_late and (self._contradicted or (self.rival is not None and time > self.rival)):
            self.rival = time
        self.spans[is_late].add(time, log.count, context, values)
        if self._possible:
            log.numbers[key_of(time, context, values)] = log.count
            log.timed.append((log.count, time))


class _Rows:
    """A log as it will be, once the readings that have been judged are in it."""

    def __init__(self, log: Log, kept: int) -> None:
        self.count = log.count
        self.numbers: dict[Key, int] = {}  # of the rows that a reading may match
        self.timed: list[tuple[int, int]] = []  # the number and own time of each row that is known here
        self._partial: dict[int, list[tuple[int, list[float]]]] = {}  # by time: numbers and values
        self._first, self._kept, self._known_from = log.first, kept, log.count + 1

    @property
    def first(self) -> int:
        return max(self._first, self.count - self._kept + 1)

    def recall(self, log: Log, times: Sequence[int], partial_until: int) -> None:
        """From the rows that are held. Those that are not are older than any of these times."""
        rows = log.held()
        self._known_from = log.count - len(rows) + 1
        numbers = np.flatnonzero(rows["own_time"]) + self._known_from
        rows = rows[rows["own_time"]]
        self.timed = list(zip(numbers.tolist(), rows["time"].tolist(), strict=True))
        alike = np.isin(rows["time"], times)
        keys = map(key_of, *(rows[name][alike].tolist() for name in ("time", "context", "values")))
        self.numbers.update(zip(keys, numbers[alike].tolist(), strict=True))
        for at in np.flatnonzero(alike & (rows["seq"] <= partial_until)) if partial_until else ():
            self._partial.setdefault(int(rows["time"][at]), []).append(
                (numbers[at], rows["values"][at].tolist())
            )

    def has_part(self, time: int, values: Sequence[float]) -> bool:
        """Whether a row from before the stream's fields changed agrees in all the values that it has."""
        return time in self._partial and any(
            number >= self.first
            and all(old != old or old == new for old, new in zip(kept, values, strict=False))
            for number, kept in self._partial[time]
        )

    def dropped(self, spans: Spans, time: int) -> list[Span]:
        """Those that cover the time with rows that are no longer retained."""
        first = self.first
        return [s for s in spans if s.first_row < first and s.covers(time) and self._has_dropped(s, time)]

    def _has_dropped(self, span: Span, time: int) -> bool:
        if span.last_row < self.first:
            return (
                span.start != span.end or span.witness is not None
            )  # a clock that stood still tells nothing
        at = bisect_left(self.timed, (self.first,))
        if self.first < self._known_from or at == len(self.timed) or time == span.end:
            return False
        oldest = self.timed[at][1]
        return span.start <= time <= oldest or oldest <= time <= span.start
