"""Reads a table's time from one column or two, which a stream's own rule chooses."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields import readings
from service.fields.names import hints_at_time
from service.fields.readings import Readings, as_column
from service.intake.grid import Cells, listed
from service.intake.options import ReadOptions
from service.intake.roles import find_time
from service.intake.tables import dates
from service.intake.tables.cells import Kind, as_text, fold, is_missing
from service.intake.tables.columns import CellReader, Column, find_column
from service.intake.tables.zones import localiser, zone_in
from service.stream.admit.schema import Schema
from service.times.columns import LOCAL_TIME, NO_TIME, UTC_TIME

_HINT = re.compile(
    r"time|date|stamp|day|dat[au]|zeit|fecha|hor[ae]|heure|^(ts|dt|t|when|hour)$|_at$|^last[_ ]"
)
_STANDARD = re.compile(r"(.*\.)?[@_]*(time|time_?stamp|date_?time|ts)")  # a stream needs no copy of these
_NO_SETTINGS = StreamSettings.model_validate({})
_SERIALS = (18_264, 73_051)  # a spreadsheet's counts of days for 1950 and 2100


@dataclass(frozen=True)
class TimeColumn:
    sources: list[Column]
    fields: list[str]  # the fields of a reading that take the time
    read: Callable[
        [Any], str | None
    ]  # from cells by position, to ISO 8601 or epoch digits; raises ValueError
    # False for a time of day alone, or a day that many rows share. It shows the order of the rows, but as
    # their time it would make duplicates of readings that merely have equal values.
    exact: bool = True
    lone: Column | None = None  # if each time is one date of this column, and no more
    zone: tzinfo | None = None  # that its heading names

    def read_all(self, cells: list[Any]) -> readings.Column:
        """From a list or Arrow's array for each position."""
        if self.lone and not isinstance(written := cells[self.lone.position], list):
            import pyarrow.compute

            ends = pyarrow.compute.min_max(written).as_py()
            for zone, kind in ((None, LOCAL_TIME), ("UTC", UTC_TIME)) if ends["min"] else ():
                with suppress(pyarrow.ArrowException):
                    if "1679" < str(ends["min"]) <= str(ends["max"]) < "2261" and written.type == "string":
                        times = written.cast(pyarrow.timestamp("ns", zone)).cast("int64").fill_null(NO_TIME)
                        return np.asarray(times).view(kind)
        positions = [column.position for column in self.sources]
        rows = zip(*(listed(cells[position]) for position in positions), strict=True)
        return as_column([self.read(dict(zip(positions, row, strict=True))) for row in rows])


def choose_time(
    columns: list[Column], readers: list[CellReader], first: list[Cells], options: ReadOptions
) -> Column | None:
    """That which a stream would take, if all the dates in the first rows were ISO 8601."""
    if options.time:
        return find_column(columns, options.time)
    written: dict[str, list[object]] = {}
    spare: list[Column] = []
    for column, reader in zip(columns, readers, strict=True):
        if column.kind is not Kind.TIME and not (_hinted(column) or hints_at_time(column.name)):
            continue
        if _may_be_time(column) or _is_standard(column):
            time = time_in(column, columns, options, lambda: first, "dmy")
            # A stream cannot judge a date by a row or two, or a time that is not exact.
            spare += [column] if time and (len(column.sample) < 3 or not time.exact) else []
            if time:
                written |= {column.name: [_tried(time.read, cells) for cells in first]} if time.exact else {}
                continue
        if column.kind is not Kind.TIME:
            written[column.name] = [_tried(reader.read, cells[column.position]) for cells in first]
    sample = Readings({name: as_column(its) for name, its in written.items()}, len(first))
    name = find_time(sample, Schema(), _NO_SETTINGS)
    return find_column(columns, name) if name else next(iter(spare), None)


def time_in(
    lead: Column,
    columns: list[Column],
    options: ReadOptions,
    all_rows: Callable[[], Iterable[Cells]],
    guess: str | None = None,
) -> TimeColumn | None:
    """None if its cells need no reading. `all_rows` is read only while day and month are in doubt."""
    asked, standard = options.time, _is_standard(lead)
    day, clock = _day_and_clock(lead, columns)
    if day is None and clock and clock.kind is Kind.TIME:
        return TimeColumn([clock], [f"{clock.name} of day"], _reader(clock, None, dates.parse_clock), False)
    if day is None:
        return TimeColumn([lead], [lead.name], _reader(lead, None, str)) if _is_long_epoch(lead) else None
    order = options.date_order or _date_order(day, all_rows) or guess
    parse = _from_serial if _are_serials(day) else partial(dates.parse_date, order=order)
    read = _reader(day, clock, partial(_at_midnight, parse) if clock and _has_clocks(day) else parse)
    if not (asked or standard or clock) and _is_shared_day(day, all_rows()):
        return TimeColumn([day], [day.name], lambda cells: (read(cells) or "")[:10] or None, False)
    sources = list({column.name: column for column in (lead, day, clock) if column}.values())
    fields = [column.name for column in sources]
    if not asked and not standard and all(column.name != "time" for column in columns):
        fields.append("time")  # where a stream looks for it, with no setting
    if not options.timezone and (zone := zone_in(" ".join(column.heading for column in sources))):
        localise = localiser(zone)
        return TimeColumn(sources, fields, lambda cells: (text := read(cells)) and localise(text), zone=zone)
    return TimeColumn(sources, fields, read, lone=None if clock or _are_serials(day) else day)


def _is_standard(column: Column) -> bool:
    return bool(_STANDARD.fullmatch(fold(column.name)) and column.sample)


def _tried(read: Callable[[Any], object], cells: object) -> object:
    with suppress(ValueError):
        return read(cells)
    return None


def _most(test: Callable[[str], bool], column: Column) -> bool:
    sample = column.sample[:50]
    return 2 * sum(map(test, sample)) >= max(len(sample), 1)


def _hinted(column: Column) -> bool:
    return not column.heading or _HINT.search(fold(column.name)) is not None


def _are_serials(column: Column) -> bool:
    def is_serial(text: str) -> bool:
        return (
            re.fullmatch(r"\d{5}([.,]\d+)?", text) is not None and _SERIALS[0] < int(text[:5]) < _SERIALS[1]
        )

    named = re.search(r"^(time ?)?(stamp)?$|\bdate|datum", fold(column.name))
    return bool(named) and _most(is_serial, column) and not any(map(_is_too_small, column.sample[:50]))


def _is_too_small(text: str) -> bool:
    """For a serial, but for the 0 that a spreadsheet gives an empty cell."""
    return text.isdigit() and len(text) < 5 and int(text) > 0


def _holds_clocks(column: Column) -> bool:
    # 10.03.04 can be either, so the name decides.
    if _most(dates.is_date, column):
        return fold(column.name) == "time" and all(map(dates.is_clock, column.sample))
    return _most(dates.is_clock, column) and (column.kind is Kind.TIME or fold(column.name) == "time")


def _holds_dates(column: Column) -> bool:
    if column.kind is Kind.NUMBER and not (column.heading and _hinted(column)):
        return False
    return _are_serials(column) or (_most(dates.is_date, column) and not _holds_clocks(column))


def _may_be_time(column: Column) -> bool:
    return _holds_dates(column) and (_hinted(column) or _most(dates.has_clock, column))


def _is_long_epoch(column: Column) -> bool:
    """Nanoseconds have more digits than a float keeps."""
    return _most(lambda text: text.isdigit() and len(text) > 15, column)


def _day_and_clock(lead: Column, columns: list[Column]) -> tuple[Column | None, Column | None]:
    """The column of dates, and the column of times of day if they stand apart."""
    nearest = sorted(columns, key=lambda column: abs(column.position - lead.position))
    day = lead if _holds_dates(lead) else None
    clock = lead if _holds_clocks(lead) else None
    if clock:
        day = next((column for column in nearest if _holds_dates(column)), None)
    elif day:
        clock = next((column for column in nearest if _holds_clocks(column) and _hinted(column)), None)
    return day, None if day and _has_clocks(day) and not all(map(dates.is_midnight, day.sample)) else clock


def _has_clocks(day: Column) -> bool:
    return any(map(dates.has_clock, day.sample))


def _at_midnight(parse: Callable[[str], str], text: str) -> str:
    """Of a date that has a time of day of its own, a tab, and the time of day that counts."""
    day, _, clock = text.partition("\t")
    stamp = parse(day)
    return dates.parse_date(f"{stamp[:10]} {clock}", None) + stamp[19:].lstrip(".0") if clock else stamp


def _is_shared_day(day: Column, rows: Iterable[Cells]) -> bool:
    if _has_clocks(day):
        return False
    days = [cells[day.position] for cells in islice(rows, 200)]
    return len(set(map(as_text, days))) < len(days)


def _date_order(day: Column, all_rows: Callable[[], Iterable[Cells]]) -> str | None:
    return None if _are_serials(day) else dates.proven_order(_different_days(day, all_rows()))


def _different_days(day: Column, rows: Iterable[Cells]) -> Iterable[str]:
    last = ""
    for cells in rows:
        text = as_text(cells[day.position])
        if text[:10] != last:
            last = text[:10]
            yield text


def _from_serial(text: str) -> str:
    days, _, clock = text.partition(" ")
    try:
        stamp = dates.from_serial(float(days.replace(",", ".")))
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:64]!r} is not a spreadsheet's date, as the rest of its column is") from None
    return dates.parse_date(f"{stamp[:10]} {clock}", None) if clock else stamp


def _reader(
    first: Column, second: Column | None, parse: Callable[[str], str]
) -> Callable[[Cells], str | None]:
    gap = "\t" if _has_clocks(first) else " "

    def read(cells: Cells) -> str | None:
        text = as_text(cells[first.position])
        if is_missing(text):
            return None
        clock = as_text(cells[second.position]) if second else ""
        return parse(text + gap + clock if clock else text)

    return read
