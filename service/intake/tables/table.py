"""A grid of cells as readings: the one reader behind every table, from a file or a request."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from estimators.online.layout import Floats
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.fields.readings import Column as Values
from service.fields.readings import Reading, Readings, as_column
from service.fields.units import read_quantity
from service.fields.values import BadReading, are_blank
from service.intake.chunk import Chunk
from service.intake.grid import SAMPLE_ROWS, Cells, Grid, listed, with_lists_spread
from service.intake.options import TRACK_NAMES, ReadOptions
from service.intake.roles import Roles
from service.intake.tables.cells import Kind, Status, as_text, fold
from service.intake.tables.columns import Column, cell_readers, find_column, find_columns, timed_groups
from service.intake.tables.header import Header, find_header
from service.intake.tables.identifiers import is_a_serial_number, may_name_sensors
from service.intake.tables.quality import Quality, find_qualities
from service.intake.tables.rows import FIRST_ROWS, DataRows, is_aside, lead_of
from service.intake.tables.time_column import TimeColumn, choose_time, time_in
from service.intake.tables.time_parts import repeated_parts
from service.intake.tables.unread_time import refuse_unread_time
from service.intake.tables.zones import is_a_suffix
from service.phrases import counted
from service.phrases import listed as some_of
from service.stream.admit.schema import is_no_measurement
from service.times.clocks import is_plausible
from service.times.columns import NO_TIME, Ints, parse_times, plain_values

_BACKWARDS = "the newest row comes first, so the rows are learnt from the last to the first"
_CHUNK_CELLS = 60_000
_MOST_COLUMNS = 10_000
_MOST_WORDS = 20  # that are told apart in a column


class Row(NamedTuple):
    number: int  # its line or row in the file
    cells: Cells  # as written, by position
    reading: Reading


class Table:
    """Learns a table's conventions from its first rows, then reads it in bounded memory."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.grid = grid = with_lists_spread(grid)
        self.source: Table | None = None  # the table as it was written, if its rows were joined
        self.joined_from: list[str] = []  # its columns of values, if it was a long table
        self.left_out: dict[str, str] = {}  # columns that the readings lack, with the reason
        self.added: dict[str, Floats] = {}  # and fields that only the readings have, by the rows' places
        self.with_words: set[str] = set()  # columns in which a word was taken for a missing value
        self.notes = dict.fromkeys(grid.notes)  # choices made for the user, in order; grows as rows are read
        head = list(islice((row for row in grid.rows() if lead_of(row[1]) is not None), SAMPLE_ROWS))
        if not head:
            raise Problem(400, "there are no readings: the table is empty")
        if max(len(cells) for _, cells in head) > _MOST_COLUMNS:
            raise Problem(413, f"the table has more than {_MOST_COLUMNS:,} columns")
        header = Header(grid.names, 0) if grid.names else find_header(head)
        sample = [cells for number, cells in head if number > header.last and not is_aside(cells, header)]
        if not sample:
            raise Problem(400, "there are no readings: the table has a header and no rows below it")
        self.columns = find_columns(header.names, sample, grid.delimiter is not None)
        # They may have times of their own, and then a row need not have the first one's.
        self.series = timed_groups(self.columns) if options.join and not options.time else []
        self.data_rows = DataRows(grid, header, self.columns, self.note)
        self.chunk_rows = max(1, _CHUNK_CELLS // self.data_rows.width)
        by_name = {fold(each.name): each.name for each in self.columns}
        options = replace(options, ignore=tuple(by_name.get(fold(name), name) for name in options.ignore))
        self._readers = dict(
            zip(
                [each.position for each in self.columns],
                cell_readers(self.columns, options, grid.delimiter),
                strict=True,
            )
        )
        first = [cells + [None] * self.data_rows.width for cells in sample[:FIRST_ROWS]]
        self._find_time(first, options)
        self._find_roles(first, options)
        self.units = {
            each.name: unit
            for each in self._read_columns
            if read_quantity(f"1 {(unit := self._readers[each.position].unit)}")
        }
        self._codes = [(by_name.get(fold(name)), code) for name, code in options.missing]
        self.newest_first = self._runs_backwards()
        if self.time and self.time.zone:
            self.note(f"took the time zone {self.time.zone} from the header; --timezone names another")
        if not any(header.names):
            self.note("found no header, so the columns are named column 1, column 2 and so on")
        if self.newest_first:
            self.note(_BACKWARDS)

    def _find_time(self, first: list[Cells], options: ReadOptions) -> None:
        lead = choose_time(self.columns, list(self._readers.values()), first, options)
        self.time: TimeColumn | None = None
        if lead:
            self.data_rows.timed = [] if self.series else [lead]
            self.time = time_in(lead, self.columns, options, lambda: (cells for _, cells in self.data_rows))
        # The field that holds a reading's own time.
        self.time_field = lead.name if lead and not self.time else None
        self.time_field = self.time.fields[0] if self.time and self.time.exact else self.time_field
        self.time_columns = self.time.sources if self.time else self.data_rows.timed
        if not self.series:
            self.require_times()
        if not self.time_field:
            refuse_unread_time(self.columns, options)
        elif lead and not self.time and not _are_recent_times(lead):
            refuse_unread_time([lead], options)
        if self.time and not self.time.exact:
            self.note(f"{self.time.sources[0].name!r} is not a full time, so it only shows the rows' order")

    def require_times(self) -> None:
        """From now on, a row without a time is a footer or is refused."""
        needed = [each for each in self.time_columns if not any(map(is_a_suffix, each.sample[:1]))]
        self.data_rows.timed = needed if self.time_field else []

    def _find_roles(self, first: list[Cells], options: ReadOptions) -> None:
        """Of the columns beside the time, as far as the user has not given them one."""
        stream = fold(options.stream_column or "\0")
        self.stream_column = next((each for each in self.columns if fold(each.name) == stream), None)
        given = {
            stream,
            *TRACK_NAMES,
            *map(fold, (*options.text, *options.features, options.context or "\0")),
        }
        rest = [each for each in self.columns if each not in self.time_columns]
        free = [each for each in rest if fold(each.name) not in given and each.name not in options.ignore]
        found = find_qualities(
            [each for each in rest if each in free or fold(each.name) in map(fold, options.features)]
        )
        self.qualities: list[Quality] = []
        self.add_qualities([each for each in found if each.column in free and self.time_columns])
        if self.time and self.time.exact:
            parts = repeated_parts(free, self.time.local_times(first))
            self.left_out |= {each.name: "a part of the time" for each in parts}
        free = [each for each in free if each.name not in self.left_out]
        times = list(zip(*(each.first for each in self.time_columns), strict=True))
        sensors = [each for each in free if may_name_sensors(each, times, free)]
        self._sensors = [(each, set(each.sample[:2])) for each in sensors]
        self.sensors: list[str] = []  # the columns that have been seen to name several
        for each in free:
            is_an_id = each in sensors or is_a_serial_number(
                each, lambda: (cells for _, cells in self.data_rows.blocks(self.chunk_rows))
            )
            if is_an_id and each.kind is Kind.NUMBER and not is_no_measurement(each.name):
                self.left_out[each.name] = "a number that names something"
        self.measured = [
            each
            for each in rest
            if each.kind in (Kind.NUMBER, Kind.MISSING)
            and (each in free or fold(each.name) in map(fold, options.features))
            and not (each.name in self.left_out or is_no_measurement(each.name))
        ]
        self.data_rows.opens_with_a_value = self.columns[0] in self.measured and bool(self.columns[0].sample)

    def add_qualities(self, qualities: list[Quality]) -> None:
        self.qualities += qualities
        self.left_out |= {each.column.name: "it tells the quality of a row" for each in qualities}

    @property
    def _read_columns(self) -> list[Column]:
        timed = self.time.sources if self.time else []
        return [each for each in self.columns if each not in timed and each.name not in self.left_out]

    def note(self, choice: str) -> None:
        self.notes[choice] = None

    @property
    def notes_but_for_order(self) -> list[str]:
        """For a caller that takes the rows in any order."""
        return [note for note in self.notes if note != _BACKWARDS]

    @property
    def time_source(self) -> str | None:
        """The column or columns of the time, for a person."""
        if self.source:
            return self.source.time_source
        if self.time and self.time.exact:
            *first, last = (column.name for column in self.time.sources)
            return f"{', '.join(first)} and {last}" if first else last
        return self.time_field

    def timed_cells(self, values: list[Column]) -> Iterator[tuple[int, Cells, object]]:
        """The number, the cells and the time of each row that has one. Bad `values` are gone."""
        bad = 0
        for number, cells in self.data_rows:
            try:
                time = self.time.read(cells) if self.time else cells[self.time_columns[0].position]
            except ValueError as error:
                raise Problem(
                    422, f"{self.grid.unit} {number}, column {self.time_source!r}: {error}"
                ) from None
            if failed := [each for each in self.qualities if each.condemns(cells[each.column.position])]:
                gone, bad = (
                    {column.position for each in failed for column in each.of if column in values},
                    bad + 1,
                )
                gone |= {column.position for column in values if column.kind is Kind.TEXT}
                cells = [None if at in gone else cell for at, cell in enumerate(cells)]
            if as_text(time):
                yield number, cells, time
        self._note_bad_rows(bad)

    def name(self, wanted: str) -> str:
        """The field that a user means by the column `wanted`."""
        return wanted if wanted in self.added else find_column(self.columns, wanted).name

    def chunks(self, only: Collection[str | None] | None = None) -> Iterator[Chunk]:
        """In the file's order, with all fields or only those."""
        count, bad, words = 0, 0, defaultdict[str, Counter[str]](Counter)
        columns = [each for each in self._read_columns if only is None or each.name in only]
        for numbers, cells in self.data_rows.blocks(self.chunk_rows):
            places, found = (
                np.arange(count, count := count + len(numbers)),
                self._read(numbers, cells, columns),
            )
            bad += self._blank_out(found, cells, words)
            found |= {name: its[places] for name, its in self.added.items() if only is None}
            readings = Readings(
                found,
                len(numbers),
                {} if only else {name: unit for name, unit in self.units.items() if name in found},
            )
            if only is None:
                self._note_findings(cells)
            yield Chunk(places, numbers, 0 * numbers, cells, readings)
        if only is None:
            self._note_bad_rows(bad)
            for name, its in words.items():
                some = some_of([repr(word[:40]) for word, _ in its.most_common()], 4)
                self.note(f"{counted(its.total(), 'value')} of {name!r} taken as missing: {some}")

    def as_read(self, column: Column, chunk: Chunk) -> Values:
        """Its values in those rows, with none left out."""
        is_whole = not (column.name in self.left_out or self.qualities or self._codes)
        if is_whole or column in self.time_columns:
            return chunk.readings.column(column.name)
        return self._readers[column.position].read_all(chunk.cells[column.position])

    def rows(self) -> Iterator[Row]:
        """The same one at a time, which is slow."""
        for _, numbers, _, cells, readings in self.chunks():
            rows = map(list, zip(*map(listed, cells), strict=True))
            yield from map(Row, numbers.tolist(), rows, readings.with_units({}))

    def roles(self, settings: StreamSettings, without: Collection[str] = ()) -> Roles:
        """For a stream that gets all but those columns."""
        chunks = [each._replace(cells=[]) for each in islice(self.chunks(), 3)]
        with self.refusing((first := Chunk.joined(chunks)).numbers):
            roles = Roles(first.readings.replace(dict.fromkeys(without)), settings, Limits())
        roles.require_features([column.name for column in self.columns])
        return roles

    def refusal(self, number: int, cause: str) -> Problem:
        return Problem(422, f"{self.grid.unit} {number}: {cause}")

    @contextmanager
    def refusing(self, numbers: Ints) -> Iterator[None]:
        """Around work on the readings of the rows with those numbers."""
        try:
            yield
        except BadReading as bad:
            cause, is_of_a_cell = re.subn("^field ", "column ", bad.cause)
            raise self.refusal(
                numbers[bad.index], cause + "; mend it, or --ignore the column" * is_of_a_cell
            ) from None

    def _read(self, numbers: Ints, cells: list[Any], columns: list[Column]) -> dict[str, Values]:
        time, found = self.time, {}
        try:
            if time:
                found = dict.fromkeys(time.fields, time.read_all(cells))
            for each in columns:
                found[each.name] = self._readers[each.position].read_all(cells[each.position])
        except ValueError:
            for number, row in zip(numbers.tolist(), zip(*map(listed, cells), strict=True), strict=True):
                self._refuse_a_bad_cell(number, row)
            raise
        return found

    def _refuse_a_bad_cell(self, number: int, cells: Sequence[object]) -> None:
        name = self.time.sources[0].name if self.time else ""
        try:
            if self.time:
                self.time.read(cells)
            for column in self._read_columns:
                name = column.name
                self._readers[column.position].read(cells[column.position])
        except ValueError as error:
            raise Problem(422, f"{self.grid.unit} {number}, column {name!r}: {error}") from None

    def _blank_out(self, found: dict[str, Values], cells: list[Any], words: dict[str, Counter[str]]) -> int:
        """Takes out status words, which it counts, codes and bad values. Returns how many rows are bad."""

        def blank(name: str | None, are_gone: Any) -> None:
            if name in found and name and np.any(are_gone):
                found[name] = as_column(np.where(are_gone, np.array(None), found[name]).tolist())

        for name, values in found.items():
            if values.dtype == object and Status in set(map(type, values)):
                are_words = np.array([type(each) is Status for each in values])
                counts = words[name]
                counts.update(
                    each if len(counts) < _MOST_WORDS or each in counts else "…" for each in values[are_words]
                )
                self.with_words.add(name)
                blank(name, are_words)
        for coded, code in self._codes:
            blank(coded, coded in found and are_blank(found[coded or ""], [code]))
        are_bad = [list(map(each.condemns, listed(cells[each.column.position]))) for each in self.qualities]
        for quality, its in zip(self.qualities, are_bad, strict=True):
            for column in quality.of:
                blank(column.name, its)
        return int(np.any(are_bad, axis=0).sum())

    def _note_bad_rows(self, count: int) -> None:
        if count:
            names = " or ".join(repr(each.column.name) for each in self.qualities[:3])
            self.note(
                f"the values of {counted(count, 'row')} are taken as missing, since {names} marks them as bad"
            )

    def _note_findings(self, cells: list[Any]) -> None:
        for column in self.columns:
            reader = self._readers[column.position]
            for unit in sorted(reader.units_seen - {reader.unit}):
                self.note(f"converted {unit} to {reader.unit} in {column.name!r}")
        for column, seen in self._sensors:
            seen.update(
                as_text(cell) for cell in listed(cells[column.position][-1:]) if len(seen) < 2 and cell
            )
            if len(seen) > 1 and column.name not in self.sensors:
                self.sensors.append(column.name)
                self.note(
                    f"{column.name!r} names several sensors, which are mixed; --stream-column parts them"
                )

    def _moments(self) -> Iterator[Any]:
        """Values that sort as the first rows' times do."""
        field = self.time_field or (self.time.fields[0] if self.time else "")
        for chunk in islice(self.chunks([field]), 4) if field else ():
            column = chunk.readings.column(field)
            values = parse_times(column, None)[0].tolist() if self.time_field else plain_values(column)
            yield from (each for each in values if each not in (None, NO_TIME))

    def _runs_backwards(self) -> bool:
        """Whether time falls from row to row, but for the odd step between stations or days."""
        steps = (after < before for before, after in pairwise(self._moments()) if after != before)
        falls = list(islice(steps, FIRST_ROWS - 1))
        return 3 * sum(falls) > 2 * len(falls)


def _are_recent_times(column: Column) -> bool:
    """As a stream reads them."""
    return any(map(is_plausible, parse_times(as_column(column.sample[:10]), None)[0].tolist()))
