"""Puts a file's rows in the order of their times, and cuts them into requests."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np

from service.intake.spool import sorted_by
from service.intake.table import Row, Table
from service.settings import StreamSettings
from service.stream.admit.arrivals import stray_among
from service.tables.rows import stream_rows
from service.times import EARLIEST, RepeatedTime, parse_time

T = TypeVar("T")
Item = tuple[str, Row]  # with its stream


class TimeOrder:
    """`column` names each row's stream; without it they are all of `stream`."""

    def __init__(self, table: Table, settings: StreamSettings, stream: str, column: str | None) -> None:
        self._table, self._settings, self._target = table, settings, (stream, column)
        self.is_as_written = not table.newest_first
        self._is_sorted = table.time_field is None or all(time >= before for _, before, time in self._timed())
        self.is_as_written &= self._is_sorted
        if not self._is_sorted:
            table.note("the rows are not in the order of their times, and are learnt in that order")

    def __iter__(self) -> Iterator[Item]:
        if self._is_sorted:
            return stream_rows(self._table, *self._target)
        times: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
        numbers: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
        for (stream, row), _, time in self._timed():
            times[stream].append(time)
            numbers[stream].append(row.number)
        strays = {
            numbers[stream][at]
            for stream, its in times.items()
            if (at := stray_among(np.array(its), self._settings.gap_seconds)) is not None
        }
        keyed = ((before if item[1].number in strays else time, item) for item, before, time in self._timed())
        return (item for _, item in sorted_by(keyed, lambda each: each[0]))

    def _timed(self) -> Iterator[tuple[Item, int, int]]:
        """With the time of its stream's row before it, and its own. A row with none stays after that one."""
        latest: dict[str, int] = {}
        field, zone = self._table.time_field or "", self._settings.zone
        for item in stream_rows(self._table, *self._target):
            time = before = latest.get(item[0], EARLIEST)
            with suppress(ValueError):  # the stream will say what is wrong with it
                time = parse_time(item[1].reading.get(field), zone)
            latest[item[0]] = time = time.later if isinstance(time, RepeatedTime) and time < before else time
            yield item, before, time


def whole_ticks(items: Iterable[T], size: int, tick: Callable[[T], object], most: int) -> Iterator[list[T]]:
    """Lists of about that size. Rows with one time stay together, lest one seem another's resend."""
    block: list[T] = []
    for item in items:
        if len(block) >= size and (tick(item) is None or tick(item) != tick(block[-1]) or len(block) >= most):
            yield block
            block = []
        block.append(item)
    yield from [block] * bool(block)
