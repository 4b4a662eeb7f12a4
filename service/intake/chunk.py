"""Some thousands of a table's rows, by column."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from service.fields.readings import Readings
from service.times.columns import Ints


class Chunk(NamedTuple):
    places: Ints  # among the table's rows, from 0
    numbers: Ints  # its lines or rows in the file, for messages
    streams: Ints  # as `TimeOrder` codes them
    cells: list[Any]  # as written, by position: lists or Arrow's arrays. Only the latter can be taken from.
    readings: Readings

    @classmethod
    def joined(cls, parts: Sequence["Chunk"]) -> Self:
        *codes, cells, readings = zip(*parts, strict=True)
        if columns := list(zip(*cells, strict=True)):
            import pyarrow

            columns = list(map(pyarrow.concat_arrays, columns))
        places, numbers, streams = map(np.concatenate, codes)
        return cls(places, numbers, streams, columns, Readings.joined(readings))

    def take(self, rows: Ints) -> Self:
        codes = self.places[rows], self.numbers[rows], self.streams[rows]
        return type(self)(*codes, [each.take(rows) for each in self.cells], self.readings.take(rows))
