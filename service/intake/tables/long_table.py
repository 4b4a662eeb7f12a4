"""A long table has a row for each value, and a column that names its quantity. It is joined by time."""

import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from service.config.limits import Limits
from service.errors import Problem
from service.fields import names as field_names
from service.fields.units import read_quantity
from service.intake.grid import Cells, Grid, GridRow
from service.intake.joining import Joiner
from service.intake.options import ReadOptions
from service.intake.tables.cells import Kind, as_text, fold, kind_of
from service.intake.tables.columns import Column, find_column
from service.intake.tables.table import Table
from service.times import SECOND, parse_time

SWITCHES = {"on": 1, "true": 1, "off": 0, "false": 0}

_MOST_QUANTITIES = 4 * Limits().features
_TOGETHER = SECOND  # values that are stamped one by one are of one reading within this


class _Roles(NamedTuple):
    value: Column
    keys: list[Column]  # which may name the quantity
    unit: Column | None
    stream: Column | None


def joined(table: Table, options: ReadOptions, stack: ExitStack) -> Table:
    """The table itself, unless it is long. What is joined lies in a temporary file until `stack` closes."""
    if not options.join or (roles := _roles(table, options)) is None:
        return table
    db = stack.enter_context(closing(sqlite3.connect("")))
    keys = _spool(table, roles, db)
    varying = [at for at in range(len(roles.keys)) if len({key[at] for key in keys}) > 1]
    if not varying:  # one quantity has the name that it would have among others
        named_by = [at for at, column in enumerate(roles.keys) if field_names.names_a_quantity(column.name)]
        varying = sorted(named_by, key=lambda at: field_names.holds_any_value(keys[0][at]))[:1]
    rows, moments = db.execute("SELECT count(*), count(DISTINCT time || stream) FROM cells").fetchone()
    is_aligned, named = 3 * moments < 2 * rows, [roles.keys[at].name for at in varying]
    is_named = options.name_column or any(map(field_names.may_name_a_quantity, named))
    if not (named and (is_named or (is_aligned and not all(map(field_names.names_a_sensor, named))))):
        return table
    if len(keys) > _MOST_QUANTITIES:
        cause = f"{' and '.join(named)} name over {_MOST_QUANTITIES:,} quantities"
        raise Problem(422, f"{cause}; name the streams with --stream-column, or say --no-join")
    names = [".".join(key[at] for at in varying) or roles.value.name for key in keys]
    order = sorted(range(len(names)), key=names.__getitem__)
    head = [*([roles.stream.name] if roles.stream else []), "time"]
    note = (
        f"a long table: joined the values in {roles.value.name!r} by time, with a feature for each"
        f" {' and '.join(map(repr, named))}; --no-join (in a request, ?join=false) reads it row by row"
    )
    sensors = [name for name in named if len(named) > 1 and field_names.names_a_sensor(name)]
    notes = (
        *table.notes,
        note,
        *(f"{name!r} names several sensors; --stream-column parts them" for name in sensors),
    )
    read = partial(_rows, db, order, bool(roles.stream), 0 if is_aligned else _TOGETHER)
    wide = Table(
        Grid(read, lambda: moments, table.grid.unit, head + sorted(names), table.grid.delimiter, notes),
        options.for_joined(),
    )
    wide.joined_from, wide.long_form = roles.value.name, table
    return wide


def _roles(table: Table, options: ReadOptions) -> _Roles | None:
    times = {column.name for column in table.time.sources} if table.time else {table.time_field}
    stream = next(
        (each for each in table.columns if fold(each.name) == fold(options.stream_column or "\0")), None
    )
    named = [find_column(table.columns, options.name_column)] if options.name_column else []
    rest = [
        each
        for each in table.columns
        if each.name not in times and each.sample and each not in (stream, *named)
    ]
    telling = [each for each in rest if each.heading and not field_names.says_more_of_a_value(each.name)]
    numbers = [each for each in telling if each.kind is Kind.NUMBER and not _is_a_name(each)]
    values = [each for each in numbers or telling if field_names.holds_any_value(each.name)] or numbers * len(
        named
    )
    keys = named or [
        each for each in telling if each not in values and (each.kind is Kind.TEXT or _is_a_name(each))
    ]
    if len(values) != 1 or len(numbers) > 1 or not keys or not table.time_field:
        if named:
            raise Problem(422, "name_column: beside it, a long table has a time and one column of numbers")
        return None
    units = (each for each in rest if field_names.words(each.name).startswith(("unit", "uom")))
    return _Roles(values[0], keys, next(units, None), stream)


def _is_a_name(column: Column) -> bool:
    return field_names.may_name_a_quantity(column.name) or field_names.names_a_sensor(column.name)


def _spool(table: Table, roles: _Roles, db: sqlite3.Connection) -> list[tuple[str, ...]]:
    """Returns the keys that there are. A row has the number of its own."""
    keys: dict[tuple[str, ...], int] = {}

    def entries() -> Iterator[tuple[object, ...]]:
        for number, cells, time in table.timed_cells():
            key = tuple(as_text(cells[column.position]) for column in roles.keys)
            try:
                moment = parse_time(time)
            except ValueError as error:
                raise Problem(422, f"{table.grid.unit} {number}: {as_text(time)[:64]!r} {error}") from None
            stream = as_text(cells[roles.stream.position]) if roles.stream else ""
            place = keys.setdefault(key, len(keys)) if len(keys) <= _MOST_QUANTITIES else keys.get(key, 0)
            yield (
                moment,
                stream.encode(errors="replace"),
                place,
                pickle.dumps((number, time, _value(cells, roles))),
            )

    db.execute("CREATE TABLE cells (time INTEGER, stream BLOB, key INTEGER, rest BLOB)")
    db.executemany("INSERT INTO cells VALUES (?, ?, ?, ?)", entries())
    db.execute("CREATE INDEX in_order ON cells (time)")
    return list(keys)


def _value(cells: Cells, roles: _Roles) -> object:
    cell, text = cells[roles.value.position], as_text(cells[roles.value.position])
    unit = as_text(cells[roles.unit.position]) if roles.unit else ""
    if unit and read_quantity(f"1 {unit}") and kind_of(cell) is Kind.NUMBER and not read_quantity(text):
        return f"{text} {unit}"
    return SWITCHES.get(text.lower(), cell)


def _rows(db: sqlite3.Connection, order: list[int], has_streams: bool, together: int) -> Iterator[GridRow]:
    """Each has the number of its first row, and that row's time."""
    joiners: defaultdict[bytes, Joiner] = defaultdict(Joiner)
    firsts: dict[bytes, tuple[int, int, object]] = {}

    def finish(stream: bytes) -> GridRow:
        (_, number, time), values = firsts.pop(stream), joiners[stream].finish()
        return number, [
            *[stream.decode()] * has_streams,
            time,
            *(values.get(str(key)) for key in order),
        ]

    for moment, stream, key, rest in db.execute("SELECT * FROM cells ORDER BY time, rowid"):
        number, time, value = pickle.loads(rest)  # which nothing but this module writes
        values = {str(key): value}
        if stream in firsts and (moment - firsts[stream][0] > together or joiners[stream].repeats(values)):
            yield finish(stream)
        firsts.setdefault(stream, (moment, number, time))
        joiners[stream].add(values)
    yield from map(finish, list(firsts))
