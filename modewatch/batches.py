"""Takes any number of readings to a stream, in requests of a size that it accepts."""

import re
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from service.errors import Problem
from service.fields.readings import Readings
from service.fields.values import BadReading
from service.times.columns import Ints

Reply = TypeVar("Reply")


class Batches(Generic[Reply]):
    """`send` makes one request, of about `size` readings. A refused reading raises `BadReading`."""

    def __init__(self, send: Callable[[Readings], Reply], size: int) -> None:
        self._send, self._size = send, size

    def replies(self, readings: Readings, places: Ints, times: Ints) -> Iterator[tuple[Ints, Reply]]:
        """To the readings at those places. Those with one time stay together, lest one seem a resend."""
        ends, start = np.append(np.flatnonzero(np.diff(times)) + 1, len(places)), 0
        while start < len(places):
            end = int(ends[ends.searchsorted(min(start + self._size, len(places)))])
            some = places[start : end if end - start < 2 * self._size else start + self._size]
            try:
                reply = self._send(readings.take(some))
            except Problem as refusal:
                if row := re.match(r"row (\d+): ", refusal.detail):
                    raise BadReading(int(some[int(row[1]) - 1]), refusal.detail[row.end() :]) from None
                if refusal.status != 413 or len(some) == 1:
                    raise
                self._size = len(some) // 2  # the service, or a proxy, takes smaller requests
                continue
            start += len(some)
            yield some, reply
