"""A long table has a row for each value, and a column that names its quantity. It is joined by time."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from service.errors import Problem
from service.fields import names as field_names
from service.fields.units import read_quantity
from service.intake.grid import Cells, different, listed
from service.intake.options import ReadOptions
from service.intake.tables.cells import Kind, as_code, as_text, fold, is_blank, kind_of
from service.intake.tables.columns import Column, find_column
from service.intake.tables.identifiers import is_a_fraction, only_rises_or_falls, rises_evenly, tells_apart
from service.intake.tables.joined import Spool
from service.intake.tables.quality import shown_qualities
from service.intake.tables.table import Table
from service.times.columns import Ints, parse_times

SWITCHES = {"on": 1, "true": 1, "off": 0, "false": 0}

_ROWS_OF_A_NAME = 2000  # that are looked at
_MOST_ROWS = 100_000
_ROWS_FOR_QUALITY = 20_000

Key = tuple[str, ...]


class _Roles(NamedTuple):
    values: list[Column]  # of which a row fills one
    extras: list[Column]  # other numbers, which some quantities have
    keys: list[Column]  # which may name the quantity
    unit: Column | None


def joined_long(table: Table, options: ReadOptions, stack: ExitStack) -> Table | None:
    roles = _roles(table, options) if table.time_field else None
    if roles is None and options.name_column:
        raise Problem(422, "name_column: beside it, a long table has a time and a column of values")
    named = {*map(fold, options.features), fold(options.context or "\0")}
    if (
        roles
        and not options.name_column
        and any(fold(each.name) in named for each in roles.values + roles.keys)
    ):
        return None  # they are wanted as they stand
    if roles is None or not (keys := roles.keys if options.name_column else _keys(table, roles)):
        return None
    _find_qualities(table, roles, keys, options)
    spool, seen = Spool(table, stack), defaultdict[tuple[Key, str], set[str]](set)
    for number, cells, time in table.timed_cells(roles.values + roles.extras):
        key = _key(cells, keys)
        found = {(key, name): cell for name, cell in _values(cells, roles)}
        for each, cell in found.items():
            if len(its := seen[each]) < 2 and (not each[1] or kind_of(cell) is Kind.NUMBER):
                its.add(as_text(cell))
        spool.add(number, cells, time, dict[Hashable, object](found.items()))
    kept = [(key, extra) for (key, extra), its in seen.items() if not extra or len(its) > 1]
    owners = Counter(extra for _, extra in kept)
    names: dict[Hashable, str] = {
        (key, extra): extra
        if extra and owners[extra] == 1
        else ".".join(filter(None, (*key, extra))) or roles.values[0].name
        for key, extra in kept
    }
    values, named_by = (" and ".join(repr(each.name) for each in its) for its in (roles.values, keys))
    note = f"a long table: joined the values in {values} by time, with a feature for each {named_by}"
    wide = spool.table(dict(sorted(names.items(), key=lambda each: each[1])), note, options)
    wide.joined_from = [each.name for each in roles.values]
    used = {*wide.joined_from, *owners, *(each.name for each in (*keys, *table.time_columns, *wide.columns))}
    wide.left_out |= {
        each.name: table.left_out.get(each.name, "it only describes a row")
        for each in table.columns
        if each.sample and each.name not in used
    }
    for column in keys if len(keys) > 1 else ():
        if field_names.names_a_sensor(column.name) and not field_names.names_a_quantity(column.name):
            wide.sensors.append(column.name)
            wide.note(f"{column.name!r} names several sensors; --stream-column parts them")
    return wide


def _key(cells: Cells, keys: list[Column]) -> Key:
    return tuple(as_code(cells[column.position]) for column in keys)


def _find_qualities(table: Table, roles: _Roles, keys: list[Column], options: ReadOptions) -> None:
    """Among the columns that have no role yet."""
    taken = (*table.time_columns, table.stream_column, *keys, *roles.values, *roles.extras, roles.unit)
    named = {*options.ignore, options.context, *(each.column.name for each in table.qualities)}
    rest = [each for each in table.columns if each not in taken and each.name not in named]
    rows = ((_key(cells, keys), cells) for _, cells in islice(table.data_rows, _ROWS_FOR_QUALITY))
    table.add_qualities(shown_qualities(rest, roles.values, rows))


def _roles(table: Table, options: ReadOptions) -> _Roles | None:
    named = [find_column(table.columns, options.name_column)] if options.name_column else []
    taken = (*table.time_columns, table.stream_column, *named, *(each.column for each in table.qualities))
    rest = [
        each
        for each in table.columns
        if each.name != "index" and each not in taken and each.kind is not Kind.TIME
    ]
    unit = next((each for each in rest if _holds_units(each)), None)
    rest = [each for each in rest if each is not unit and each.name not in options.ignore]
    rest = [each for each in rest if not field_names.is_in_a_link_object(each.name)]
    telling = [each for each in rest if not field_names.says_more_of_a_value(each.name)]
    numbers = [
        each for each in table.measured if each in telling and not _is_a_name(each) and not rises_evenly(each)
    ]
    for is_aside in (is_a_fraction, only_rises_or_falls):  # more of the time, or a row's number
        others = [each for each in numbers if field_names.holds_any_value(each.name) or not is_aside(each)]
        numbers = others if any(_varies(each, telling) for each in others) else numbers
    values = [each for each in numbers if field_names.holds_any_value(each.name)]
    if not any(each.sample for each in values):
        plain = [each for each in telling if field_names.holds_any_value(each.name) and each.sample]
        varied = [each for each in numbers if _varies(each, telling)]
        values = plain[:1] if plain and (len(varied) != 1 or _names_any(telling + named)) else varied
        values = values or [each for each in numbers if each.sample][-1:]
        if len(values) != 1:
            return None
    if any(sum(map(bool, row)) > 1 for row in zip(*(each.first for each in values), strict=True)):
        values = [each for each in values if each.sample][:1]
    keys = named or [
        each
        for each in telling
        if each not in values
        and (
            each.kind is Kind.TEXT
            or (each.sample and _is_a_name(each))
            or _is_coded(each)
            or (each.is_whole and each not in numbers)
        )
    ]
    extras = [
        each for each in numbers if not _is_coded(each) and all(each.first != its.first for its in values)
    ]
    if not keys or (any(_varies(each, telling) for each in extras) and not (named or _names_any(keys))):
        return None
    return _Roles(values, extras, keys, unit)


def _keys(table: Table, roles: _Roles) -> list[Column]:
    """The columns that name the quantities, if the rows behave as a long table's do."""
    times, codes = _glance(table, roles.keys)
    ranked = sorted(roles.keys, key=lambda each: (not _is_a_name(each), each.kind is not Kind.TEXT))
    varying = [each for each in ranked if _may_name(each, codes[each.name], times)]
    keys, series = list[Column](), np.zeros(len(times), np.int64)
    while rest := [each for each in varying if each not in keys]:
        # Each further column must part rows that have the same time.
        finer = {each.name: _combined(series, codes[each.name]) for each in rest}
        best = max(rest, key=lambda each: round(_different(times, finer[each.name]) / len(times), 1))
        if _different(times, finer[best.name]) < 1.1 * _different(times, series):
            break
        keys, series = [*keys, best], finer[best.name]
    is_plain = any(field_names.holds_any_value(each.name) for each in roles.values)
    keys = keys or [each for each in varying if tells_apart(each, roles.values[0], must_move=True)][:1]
    series = codes[keys[0].name] if len(keys) == 1 else series
    if not is_plain and _different(times, series) < 0.9 * len(times):
        return []  # a coarse clock, and a column that happens to vary
    for each in varying:
        is_new = _different(series, codes[each.name]) > _different(series)
        is_named = (
            is_plain and field_names.may_name_a_quantity(each.name) and (is_new or each.kind is Kind.TEXT)
        )
        may_take_turns = not keys and (is_plain or each.kind is Kind.TEXT or _is_a_name(each))
        if each not in keys and (
            is_named or (may_take_turns and _take_turns(times, codes[each.name], is_plain))
        ):
            keys, series = [*keys, each], _combined(series, codes[each.name])
    if not any(field_names.may_name_a_quantity(each.name) for each in keys):
        # One quantity has the name that it would have among others.
        lone = [each for each in roles.keys if is_plain and field_names.names_a_quantity(each.name)]
        lone = sorted(lone, key=lambda each: field_names.holds_any_value(each.sample[0]))[:1]
        if not lone and all(_names_a_whole_sensor(each, is_plain) for each in keys):
            return []
        keys += lone
    return sorted(keys, key=lambda each: each.position)


def _may_name(column: Column, codes: Ints, times: Ints) -> bool:
    """Not if it never changes, nor if it is a number for each row or for each time."""
    if column.kind is Kind.TEXT or field_names.may_name_a_quantity(column.name) or _is_coded(column):
        return bool(codes.any())
    return _different(times, codes) > _different(times) and 2 * _different(codes) <= len(codes)


def _glance(table: Table, keys: list[Column]) -> tuple[Ints, dict[str, Ints]]:
    """The times and the keys' codes in the first rows of each name, wherever in the file those are."""
    field, stream = table.time_field or "", [table.stream_column] if table.stream_column else []
    counts, times, rows = Counter[tuple[int, object]](), list[int](), list[tuple[str, ...]]()
    for chunk in table.chunks([field]):
        columns = [chunk.cells[each.position] for each in keys + stream]
        if all(
            counts[at, name] >= _ROWS_OF_A_NAME for at, its in enumerate(columns) for name in different(its)
        ):
            continue
        found = zip(*(map(str, listed(its)) for its in columns), strict=True)
        for time, row in zip(parse_times(chunk.readings.column(field), None)[0].tolist(), found, strict=True):
            if any(counts[each] < _ROWS_OF_A_NAME for each in enumerate(row)):
                counts.update(enumerate(row))
                times.append(time)
                rows.append(row)
        if len(rows) > _MOST_ROWS:
            break
    codes = [np.unique(np.array(its, object), return_inverse=True)[1] for its in zip(*rows, strict=True)]
    moments = np.unique(times, return_inverse=True)[1]
    return _combined(codes[-1], moments) if stream else moments, {
        each.name: its for each, its in zip(keys, codes, strict=False)
    }


def _combined(first: Ints, second: Ints) -> Ints:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _different(first: Ints, second: Ints | None = None) -> int:
    return len(np.unique(first if second is None else _combined(first, second)))


def _take_turns(times: Ints, codes: Ints, is_plain: bool) -> bool:
    """Whether names with times of their own run side by side, where a label would last a while."""
    in_time = codes[np.argsort(times, kind="stable")]
    names, changes = _different(codes), np.count_nonzero(np.diff(in_time))
    if len(codes) < 5 * names:
        return False
    is_grouped = np.count_nonzero(np.diff(codes)) < names and changes > 4 * names
    turns = Counter(pairwise(in_time.tolist())).most_common(names)
    is_cycle = sum(count for (before, after), count in turns if before != after) > 0.8 * len(codes)
    return bool(is_grouped or is_cycle or (is_plain and 2 * changes > len(codes)))


def _values(cells: Cells, roles: _Roles) -> Iterator[tuple[str, object]]:
    """The row's own value under no name, and its other numbers under their columns'."""
    filled = (cells[each.position] for each in roles.values if kind_of(cells[each.position]) != Kind.MISSING)
    cell = cells[roles.values[0].position] if len(roles.values) == 1 else next(filled, None)
    text, unit = as_text(cell), as_text(cells[roles.unit.position]) if roles.unit else ""
    if unit and read_quantity(f"1 {unit}") and kind_of(cell) is Kind.NUMBER and not read_quantity(text):
        cell = f"{text} {unit}"
    yield "", SWITCHES.get(text.lower(), cell)
    yield from (
        (each.name, cells[each.position]) for each in roles.extras if not is_blank(cells[each.position])
    )


def _is_a_name(column: Column) -> bool:
    return field_names.may_name_a_quantity(column.name) or field_names.names_a_sensor(column.name)


def _names_a_whole_sensor(column: Column, is_beside_a_value: bool) -> bool:
    """A bare id beside a plain value stands for a quantity's name."""
    is_bare = is_beside_a_value and field_names.words(column.name) == "id"
    return field_names.names_a_sensor(column.name) and not is_bare


def _varies(column: Column, beside: list[Column]) -> bool:
    """Neither a code, nor a constant of each name such as its limit."""
    names = [each for each in beside if each.kind is Kind.TEXT and _repeats(each)]
    follows = (len(set(zip(each.first, column.first, strict=True))) == len(set(each.first)) for each in names)
    return bool(column.sample) and not (_is_coded(column) or any(follows))


def _names_any(columns: list[Column]) -> bool:
    return any(field_names.names_a_quantity(each.name) for each in columns)


def _is_coded(column: Column) -> bool:
    return column.is_whole and _repeats(column)


def _repeats(column: Column) -> bool:
    return 3 * len(column.sample) <= sum(map(bool, column.first))


def _holds_units(column: Column) -> bool:
    units = sum(read_quantity(f"1 {text}") is not None for text in column.sample)
    are_units = (
        column.kind is Kind.TEXT and 2 * units > len(column.sample) and max(map(len, column.sample)) > 1
    )
    return field_names.words(column.name).startswith(("unit", "uom")) or (
        are_units and not _is_a_name(column)
    )
