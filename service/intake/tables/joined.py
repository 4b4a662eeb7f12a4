"""Joins values that stand on separate rows into a table with a row for each reading."""

import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple

from service.config.limits import Limits
from service.errors import Problem
from service.intake.grid import Cells, Grid, GridRow
from service.intake.joining import Joiner
from service.intake.options import ReadOptions
from service.intake.tables.cells import as_text
from service.intake.tables.table import Table
from service.times import SECOND, parse_time

_MOST_QUANTITIES = 4 * Limits().features
_GLANCE = 20_000  # rows
_PAUSE = 0.75  # of the quickest quantity's interval


class _Tick(NamedTuple):
    """The values that a stream has at one time."""

    stream: bytes
    moment: int
    number: int  # of its first row
    time: object  # as it is written
    values: dict[str, object]


class Spool:
    """The values lie in a temporary file until `stack` closes."""

    def __init__(self, table: Table, stack: ExitStack) -> None:
        self._table, self._codes = table, dict[Hashable, str]()
        self._db = stack.enter_context(closing(sqlite3.connect("")))
        self._db.execute("CREATE TABLE cells (stream BLOB, moment INTEGER, rest BLOB)")

    def add(self, number: int, cells: Cells, time: object, values: Mapping[Hashable, object]) -> None:
        """A row's values, by their quantities."""
        try:
            moment = parse_time(time)
        except ValueError as error:
            raise self._table.refusal(number, f"{as_text(time)[:64]!r} {error}") from None
        stream = as_text(cells[column.position]) if (column := self._table.stream_column) else ""
        coded = {self._codes.setdefault(key, str(len(self._codes))): its for key, its in values.items()}
        if len(self._codes) > _MOST_QUANTITIES:
            cause = f"the rows name over {_MOST_QUANTITIES:,} quantities"
            raise Problem(422, f"{cause}; name the streams with --stream-column, or say --no-join")
        row = stream.encode(errors="replace"), moment, pickle.dumps((number, time, coded))
        self._db.execute("INSERT INTO cells VALUES (?, ?, ?)", row)

    def table(self, names: Mapping[Hashable, str], note: str, options: ReadOptions) -> Table:
        """With a column for each of those quantities."""
        self._db.execute("CREATE INDEX in_order ON cells (stream, moment)")
        source, stream = self._table, self._table.stream_column
        head = [*([stream.name] if stream else []), "time", *names.values()]
        rows = partial(self._rows, [self._codes[key] for key in names], self._interval())
        notes = (
            *source.notes_but_for_order,
            f"{note}; --no-join (in a request, ?join=false) reads it row by row",
        )
        count = self._db.execute(
            "SELECT count(*) FROM (SELECT DISTINCT stream, moment FROM cells)"
        ).fetchone()
        grid = Grid(rows, lambda: count[0], source.grid.unit, head, source.grid.delimiter, notes)
        wide = Table(grid, options.for_joined())
        wide.source = source
        return wide

    def _ticks(self) -> Iterator[_Tick]:
        tick = None
        for stream, moment, rest in self._db.execute("SELECT * FROM cells ORDER BY stream, moment, rowid"):
            row = _Tick(stream, moment, *pickle.loads(rest))  # which nothing but this module writes
            if tick and tick[:2] == row[:2] and tick.values.keys().isdisjoint(row.values):
                tick.values.update(row.values)
                continue
            yield from [tick] if tick else []
            tick = row
        yield from [tick] if tick else []

    def _interval(self) -> float:
        """The usual one of the quantity that comes most often."""
        moments = defaultdict[tuple[bytes, str], list[int]](list)
        for tick in islice(self._ticks(), _GLANCE):
            for code in tick.values:
                moments[tick.stream, code].append(tick.moment)
        most = max(moments.values(), key=len, default=[])
        return median(b - a for a, b in pairwise(most)) if len(most) > 2 else SECOND

    def _rows(self, codes: list[str], interval: float) -> Iterator[GridRow]:
        """A reading ends when a quantity comes again, at a pause, or after one interval."""
        joiner, first, latest = Joiner(), None, 0

        def finish(first: _Tick) -> GridRow:
            lead = [first.stream.decode()] * bool(self._table.stream_column)
            return first.number, [*lead, first.time, *map(joiner.finish().get, codes)]

        for tick in self._ticks():
            if first and (
                tick.stream != first.stream
                or joiner.repeats(tick.values)
                or tick.moment - latest > _PAUSE * interval
                or tick.moment - first.moment >= interval
            ):
                yield finish(first)
                joiner, first = joiner if tick.stream == first.stream else Joiner(), None
            first, latest = first or tick, tick.moment
            joiner.add(tick.values)
        yield from [finish(first)] if first else []
