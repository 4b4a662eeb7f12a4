"""From a table's rows to the readings of streams, in the same way for `cluster` and `replay`."""

from collections.abc import Iterator
from functools import lru_cache

from service.errors import Problem, shown
from service.intake.cells import Kind, as_text
from service.intake.numbers import split_unit
from service.intake.stream_ids import id_for
from service.intake.table import Row, Table
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit.fields import to_number
from service.stream.admit.schema import Schema
from service.units import unlike

_cached_id = lru_cache(maxsize=4096)(id_for)


def block_size(table: Table) -> int:
    """Rows to handle at a time: enough to be quick, and few enough to be small however wide they are."""
    return max(1, min(2000, 100_000 // len(table.columns)))


def stream_rows(table: Table, stream: str, column: str | None) -> Iterator[tuple[str, Row]]:
    """Each row, oldest first, with its stream: the one that `column` names, or else `stream`."""
    field = column and table.name(column)
    for row in table.oldest_first():
        if field:
            name = as_text(row.reading.pop(field, None))
            if not name:
                raise refusal(table, row, f"column {field!r} is empty, so the row belongs to no stream")
            stream = _cached_id(name)
        yield stream, row


def refusal(table: Table, row: Row, cause: str) -> Problem:
    return Problem(422, f"{table.grid.unit} {row.number}: {cause}")


def number(table: Table, row: Row, name: str) -> float:
    """A cell that must be a finite number; NaN if it is missing."""
    value = row.reading.get(name)
    try:
        return to_number(value)
    except ValueError as error:
        raise refusal(table, row, f"column {name!r}: {shown(value)} {error}") from None


class Screen:
    """Uses what the whole table shows, which a stream that sees one reading at a time cannot know."""

    def __init__(self, table: Table, settings: StreamSettings, stream_column: str | None) -> None:
        self._table = table
        self._nothing = (None, *settings.missing)
        self._features = expected_schema(table, settings, stream_column).used
        self._numeric = {column.name for column in table.columns if column.kind is Kind.NUMBER}

    def admits(self, row: Row) -> bool:
        """False where the sensor reported nothing. A stream refuses such a reading, but files have them."""
        admitted = False
        for name in self._features:
            value = row.reading.get(name)
            if type(value) is str and name in self._numeric:
                unit, usual = split_unit(value)[1], self._table.units.get(name)
                flaw = unlike(unit, usual) if unit and usual else "is not a number"
                cause = f"column {name!r}: {value[:80]!r} {flaw}; mend it, or --ignore the column"
                raise refusal(self._table, row, cause)
            admitted = admitted or value not in self._nothing
        return admitted

    def admits_each(self, rows: list[Row]) -> list[bool]:
        kinds = {type(row.reading.get(name)) for name in self._features for row in rows}
        return (
            [True] * len(rows)
            if kinds == {float} and len(self._nothing) == 1
            else list(map(self.admits, rows))
        )


def expected_schema(table: Table, settings: StreamSettings, stream_column: str | None) -> Schema:
    """What a stream would make of the columns, if every one had a value."""
    taken = [column.name for column in table.time.sources] if table.time else []
    taken += [table.name(stream_column)] if stream_column else []
    kinds = (Kind.NUMBER, Kind.MISSING)
    numbers = {
        column.name: 0.0 for column in table.columns if column.kind in kinds and column.name not in taken
    }
    schema = Schema(list(settings.features or ()), table.time_field)
    try:
        schema.discover(numbers, settings, Limits().features)
    except ValueError as error:
        raise Problem(422, str(error)) from None
    if not schema.features:
        names = ", ".join(repr(column.name) for column in table.columns[:20])
        raise Problem(422, f"there is no column of measurements to cluster among {names}; see --features")
    return schema
