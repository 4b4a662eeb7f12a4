"""Reads a table's time from one column or several, which a stream's own rule chooses."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields import readings
from service.fields.names import hints_at_time
from service.fields.readings import Readings, as_column
from service.intake.grid import Cells, listed
from service.intake.options import ReadOptions
from service.intake.roles import find_time
from service.intake.tables import dates, epochs, time_parts
from service.intake.tables.cells import Kind, as_text, fold, is_missing
from service.intake.tables.columns import CellReader, Column, find_column
from service.intake.tables.zones import has_zone, is_a_suffix, localiser, zone_in
from service.stream.admit.schema import Schema
from service.times.columns import LOCAL_TIME, NO_TIME, UTC_TIME, parse_times

_HINT = re.compile(
    r"time|date|stamp|day|dat[au]|zeit|fecha|hor[ae]|heure|^(ts|dt|t|when|hour)$|_at$|^last[_ ]"
)
_STANDARD = re.compile(r"(.*\.)?[@_]*(time|time_?stamp|date_?time|ts)")  # a stream needs no copy of these
_NO_SETTINGS = StreamSettings.model_validate({})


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

    def local_times(self, rows: list[Cells]) -> list[datetime | None]:
        """As they are written, whatever their zone."""
        times: list[datetime | None] = []
        for cells in rows:
            try:
                times.append(datetime.fromisoformat((self.read(cells) or "")[:19]))
            except ValueError:
                times.append(None)
        return times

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
    if not any(each.kind is Kind.TIME and _has_clocks(each) for each in columns) and (
        parts := time_parts.date_parts(columns, options.date_order)
    ):
        return parts[0]
    written: dict[str, list[object]] = {}
    spare: list[Column] = []
    for column, reader in zip(columns, readers, strict=True):
        is_named = _hinted(column) or hints_at_time(column.name)
        if column.name in options.ignore or not (
            is_named or _holds_dates(column) or column.kind is Kind.TIME
        ):
            continue
        if _holds_dates(column) or _is_standard(column):
            time = time_in(column, columns, options, lambda: first, "dmy")
            # A stream cannot judge a date by a row or two, or a time that is not exact.
            is_likely = is_named or _has_clocks(column) or (time and len(time.sources) > 1)
            spare += [column] if time and is_likely and (len(column.sample) < 3 or not time.exact) else []
            if time:
                written |= {column.name: [_tried(time.read, cells) for cells in first]} if time.exact else {}
                # If none of its cells can be read, reading the table says why.
                spare += [column] if is_likely and not any(written.get(column.name, [1])) else []
                continue
        if column.kind is not Kind.TIME:
            written[column.name] = [_tried(reader.read, cells[column.position]) for cells in first]
    starts = {
        name: as_column(its)
        for name, its in written.items()
        if not any(_is_end(its, other) for other in written.values() if other is not its)
    }
    name = find_time(Readings(starts, len(first)), Schema(), _NO_SETTINGS)
    free = [each for each in columns if each.name not in (*options.ignore, *options.features)]
    spare += [each for each in free if epochs.epoch_of(each) and epochs.moves_like_a_clock(each)]
    return find_column(columns, name) if name else next(iter(spare), None)


def _is_end(written: list[object], of_other: list[object]) -> bool:
    """Whether those times close the stretches that the others open."""
    ends, starts = (parse_times(as_column(each), None)[0] for each in (written, of_other))
    known = (ends != NO_TIME) & (starts != NO_TIME)
    if len(steps := np.diff(np.unique(starts[known]))) < 1 or len(str(written[0])) != len(str(of_other[0])):
        return False
    length, step = np.median((ends - starts)[known]), np.median(steps)
    return bool(step / 2 <= length <= step)


def time_in(
    lead: Column,
    columns: list[Column],
    options: ReadOptions,
    all_rows: Callable[[], Iterable[Cells]],
    guess: str | None = None,
) -> TimeColumn | None:
    """None if its cells need no reading. `all_rows` is read only while day and month are in doubt."""
    asked, standard = options.time, _is_standard(lead)
    date = time_parts.date_parts(columns, options.date_order) if lead.kind is Kind.NUMBER else []
    if lead in date:
        return _of_parts(date, lambda cells: time_parts.day_of(_texts(cells, date)), columns, options)
    day, clock = _day_and_clock(lead, columns, bool(asked))
    if day is None and clock and clock.kind is Kind.TIME:
        return TimeColumn([clock], [f"{clock.name} of day"], _reader(clock, None, dates.parse_clock), False)
    if day is None and (epoch := epochs.epoch_of(lead)) and not epochs.is_plain(epoch, lead):
        return TimeColumn([lead], _fields([lead], columns, bool(asked)), _reader(lead, None, epoch.parse))
    if day is None:
        return TimeColumn([lead], [lead.name], _reader(lead, None, str)) if _is_long_epoch(lead) else None
    order = options.date_order or _date_order(day, all_rows) or guess
    parse = (
        epochs.parse_serial
        if epochs.are_serials(day)
        else partial(dates.parse_date, order=order, zone=options.zone)
    )
    read = _reader(day, clock, partial(_at_midnight, parse) if clock and _has_clocks(day) else parse)
    if not (clock or (_has_clocks(day) and not all(map(dates.is_midnight, day.sample)))):
        time = _of_parts(
            [day], lambda cells: datetime.fromisoformat((read(cells) or "")[:10]), columns, options
        )
        if len(time.sources) > 1:
            return time
    if not (asked or standard or clock) and _is_shared_day(day, all_rows()):
        return TimeColumn([day], [day.name], lambda cells: (read(cells) or "")[:10] or None, False)
    sources = list({column.name: column for column in (day, clock) if column}.values())
    fields = _fields(sorted(sources, key=lambda each: each is not lead), columns, bool(asked or standard))
    time = TimeColumn(sources, fields, read, lone=None if clock or epochs.are_serials(day) else day)
    return _refined(time, columns, options)


def _fields(sources: list[Column], columns: list[Column], is_found: bool) -> list[str]:
    """With a copy in `time`, where a stream looks for it with no setting, unless it is found anyway."""
    needs_copy = not (is_found or _is_standard(sources[0])) and all(each.name != "time" for each in columns)
    return [each.name for each in sources] + ["time"] * needs_copy


def _of_parts(
    date: list[Column], day: Callable[[Any], datetime], columns: list[Column], options: ReadOptions
) -> TimeColumn:
    """`day` reads the columns of the date. The time of day is in further columns of numbers, or in one."""
    first = [dict(enumerate(row)) for row in zip(*(each.first for each in date), strict=True)]
    days: list[Any] = [_tried(day, {each.position: row[at] for at, each in enumerate(date)}) for row in first]
    parts = time_parts.clock_parts(days, date, columns)
    clocks = [] if parts else list(filter(_holds_clocks, columns))[:1]
    slots = None if parts or clocks else time_parts.slots_of_day(days, date, columns)
    ahead = timedelta(hours=time_parts.counts_hours_from_one(parts))

    def read(cells: Any) -> str | None:
        if is_missing(as_text(cells[date[0].position])):
            return None
        since = time_parts.time_of_day(parts, _texts(cells, parts)) - ahead
        if slots:
            since = slots.time_of_day(as_text(cells[slots.column.position]))
        stamp = (day(cells) + since).isoformat()
        clock = dates.start_of(as_text(cells[clocks[0].position])) if clocks else ""
        return dates.parse_date(f"{stamp[:10]} {clock}", None, options.zone) if clock else stamp

    sources = date + parts + clocks + ([slots.column] if slots else [])
    is_free = all(each.name != "time" or each in sources for each in columns)
    return _refined(TimeColumn(sources, ["time" if is_free else date[0].name], read), columns, options)


def _refined(time: TimeColumn, columns: list[Column], options: ReadOptions) -> TimeColumn:
    """With the milliseconds and the suffix in other columns, and the zone that a heading names."""
    whole = time.read
    if thousandths := time_parts.milliseconds_beside(time.sources, columns):

        def read(cells: Any) -> str | None:
            text, part = whole(cells), as_text(cells[thousandths.position])
            is_whole = text and text[19:20] != "." and part.isdigit()
            return f"{text[:19]}.{part:0>3}{text[19:]}" if text and is_whole else text

        time = replace(time, sources=[*time.sources, thousandths], read=read, lone=None)
    after = max(each.position for each in time.sources) + 1
    suffix = next((each for each in columns if each.position == after and each.sample), None)
    if suffix and all(map(is_a_suffix, suffix.sample)):
        bare = time.read

        def read_on(cells: Any) -> str | None:
            if not (text := bare(cells)) or has_zone(text):
                return text
            return dates.parse_date(f"{text} {as_text(cells[after])}".rstrip(), None, options.zone)

        time = replace(time, sources=[*time.sources, suffix], read=read_on, lone=None)
    if not options.timezone and (
        zone := zone_in(" ".join(each.heading for each in time.sources if each is not suffix))
    ):
        localise, local = localiser(zone), time.read
        return replace(
            time, read=lambda cells: (text := local(cells)) and localise(text), lone=None, zone=zone
        )
    return time


def _texts(cells: Any, columns: list[Column]) -> list[str]:
    return [as_text(cells[each.position]) for each in columns]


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


def _holds_clocks(column: Column) -> bool:
    # 10.03.04 can be either, so the name decides.
    if _most(dates.is_date, column):
        return fold(column.name) == "time" and all(map(dates.is_clock, column.sample))
    is_round = len(column.sample) > 11 and all(
        re.fullmatch(r"[0-2]\d\.[0-5][05]", text) for text in column.sample
    )
    return _most(dates.is_clock, column) and (
        column.kind is Kind.TIME or fold(column.name) == "time" or is_round
    )


def _holds_dates(column: Column) -> bool:
    if column.kind is Kind.NUMBER and not ((column.heading and _hinted(column)) or _are_stamps(column)):
        return bool(column.heading) and epochs.are_serials(column)
    return epochs.are_serials(column) or (_most(dates.is_date, column) and not _holds_clocks(column))


def _are_stamps(column: Column) -> bool:
    """Digits alone, from the year down to the day or further."""
    texts = column.sample[:50]
    return len(column.first) > 2 and bool(texts) and all(t.isdigit() and dates.is_date(t) for t in texts)


def _is_long_epoch(column: Column) -> bool:
    """Nanoseconds have more digits than a float keeps."""
    return _most(lambda text: text.isdigit() and len(text) > 15, column)


def _day_and_clock(
    lead: Column, columns: list[Column], is_asked: bool
) -> tuple[Column | None, Column | None]:
    """The column of dates, and the column of times of day if they stand apart."""
    days = [each for each in columns if _holds_dates(each)]

    def day_of(clock: Column) -> Column | None:
        return min(days, key=lambda day: abs(clock.position - day.position - 0.6), default=None)

    clock = lead if _holds_clocks(lead) else None
    day = day_of(clock) if clock else lead if lead in days else None
    if day and not (clock and is_asked):
        clocks = [each for each in columns if _holds_clocks(each)]
        clocks = [each for each in clocks if day_of(each) is day] or clocks
        clock = min(clocks, key=lambda each: _demerits(each, clocks), default=None)
    return day, None if day and _has_clocks(day) and not all(map(dates.is_midnight, day.sample)) else clock


def _demerits(clock: Column, clocks: list[Column]) -> tuple[bool, bool, bool]:
    """A duration stands still or goes up and down, and an end comes after its start."""

    def stamps(column: Column) -> list[object]:
        return [f"2000-01-01T{dates.parse_clock(text)}" for text in column.first]

    rises = [after > before for before, after in pairwise(map(str, stamps(clock))) if after != before]
    is_steady = bool(rises) and min(rises.count(True), rises.count(False)) <= len(rises) / 3
    is_end = any(_is_end(stamps(clock), stamps(other)) for other in clocks if other is not clock)
    return not is_steady, is_end, not _hinted(clock)


def _has_clocks(day: Column) -> bool:
    return any(map(dates.has_clock, day.sample))


def _at_midnight(parse: Callable[[str], str], text: str) -> str:
    """Of a date that has a time of day of its own, a tab, and the time of day that counts."""
    day, _, clock = text.partition("\t")
    stamp = parse(day)
    return dates.parse_date(f"{stamp[:10]} {clock}", None) + stamp[19:].lstrip(".0") if clock else stamp


def _is_shared_day(day: Column, rows: Iterable[Cells]) -> bool:
    if _has_clocks(day) or (day.kind is Kind.NUMBER and not day.is_whole):
        return False
    days = [cells[day.position] for cells in islice(rows, 200)]
    return len(set(map(as_text, days))) < len(days)


def _date_order(day: Column, all_rows: Callable[[], Iterable[Cells]]) -> str | None:
    return None if epochs.are_serials(day) else dates.proven_order(_different_days(day, all_rows()))


def _different_days(day: Column, rows: Iterable[Cells]) -> Iterable[str]:
    last = ""
    for cells in rows:
        text = as_text(cells[day.position])
        if text[:10] != last:
            last = text[:10]
            yield text


def _reader(
    first: Column, second: Column | None, parse: Callable[[str], str]
) -> Callable[[Cells], str | None]:
    gap = "\t" if _has_clocks(first) else " "

    def read(cells: Cells) -> str | None:
        text = as_text(cells[first.position])
        if is_missing(text):
            return None
        clock = dates.start_of(as_text(cells[second.position])) if second else ""
        return parse(text + gap + clock if clock else text)

    return read
