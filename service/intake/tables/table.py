"""A grid of cells as readings: the one reader behind every table, from a file or a request."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby, islice, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.fields.names import names_a_sensor, words
from service.fields.readings import Column as Values
from service.fields.readings import Reading, Readings
from service.fields.units import read_quantity
from service.fields.values import BadReading
from service.intake.chunk import Chunk
from service.intake.grid import SAMPLE_ROWS, Block, Cells, Grid, GridRow, listed, with_lists_spread
from service.intake.options import ReadOptions
from service.intake.roles import Roles
from service.intake.tables.cells import Kind, as_text, fold, is_blank
from service.intake.tables.columns import Column, cell_readers, find_column, find_columns
from service.intake.tables.header import ANNOTATIONS, Header, find_header
from service.intake.tables.time_column import TimeColumn, choose_time, time_in
from service.times.columns import NO_TIME, Ints, parse_times, plain_values

_BACKWARDS = "the newest row comes first, so the rows are learnt from the last to the first"
_CHUNK_CELLS, _FIRST_ROWS = 60_000, 100
_MOST_COLUMNS = 10_000
_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum", "average", "mean"})


class Row(NamedTuple):
    number: int  # its line or row in the file
    cells: Cells  # as written, by position
    reading: Reading


class Table:
    """Learns a table's conventions from its first rows, then reads it in bounded memory."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.grid = grid = with_lists_spread(grid)
        self.joined_from: str | None = None  # the column of values, if it was a long table
        self.long_form: Table | None = None  # and that table
        self.notes = dict.fromkeys(grid.notes)  # choices made for the user, in order; grows as rows are read
        head = list(islice((row for row in grid.rows() if _lead(row[1]) is not None), SAMPLE_ROWS))
        if not head:
            raise Problem(400, "there are no readings: the table is empty")
        if max(len(cells) for _, cells in head) > _MOST_COLUMNS:
            raise Problem(413, f"the table has more than {_MOST_COLUMNS:,} columns")
        self._header = Header(grid.names, 0) if grid.names else find_header(head)
        sample = [cells for number, cells in head if number > self._header.last and not self._is_aside(cells)]
        if not sample:
            raise Problem(400, "there are no readings: the table has a header and no rows below it")
        self.columns = find_columns(self._header.names, sample, grid.delimiter is not None)
        self._width = self.columns[-1].position + 1
        self._unused = sorted(set(range(self._width)) - {column.position for column in self.columns})
        readers = cell_readers(self.columns, options, grid.delimiter)
        first = [cells + [None] * self._width for cells in sample[:_FIRST_ROWS]]
        lead = choose_time(self.columns, readers, first, options)
        self.time: TimeColumn | None = None
        if lead:
            self.time = time_in(lead, self.columns, options, lambda: (cells for _, cells in self._data()))
        # The field that holds a reading's own time.
        self.time_field = lead.name if lead and not self.time else None
        self.time_field = self.time.fields[0] if self.time and self.time.exact else self.time_field
        timed = self.time.sources if self.time else []
        self._plan = [
            (its.name, its.position, reader)
            for its, reader in zip(self.columns, readers, strict=True)
            if its not in timed
        ]
        self.units = {
            name: reader.unit for name, _, reader in self._plan if read_quantity(f"1 {reader.unit}")
        }
        self.chunk_rows = max(1, _CHUNK_CELLS // self._width)
        taken = [*map(fold, options.text), fold(options.stream_column or "")]
        self._sensors = {
            column.name: (column.position, set(column.sample[:2]))
            for column in self.columns
            if _names_sensors(column, len(sample)) and fold(column.name) not in taken
        }
        self.newest_first = self._runs_backwards()
        if self.time and self.time.zone:
            self.note(f"took the time zone {self.time.zone} from the header; --timezone names another")
        if not any(self._header.names):
            self.note("found no header, so the columns are named column 1, column 2 and so on")
        if self.newest_first:
            self.note(_BACKWARDS)

    def note(self, choice: str) -> None:
        self.notes[choice] = None

    @property
    def notes_but_for_order(self) -> list[str]:
        """For a caller that takes the rows in any order."""
        return [note for note in self.notes if note != _BACKWARDS]

    @property
    def time_source(self) -> str | None:
        """The column or columns of the time, for a person."""
        if self.time and self.time.exact:
            return " and ".join(column.name for column in self.time.sources)
        return self.time_field

    def timed_cells(self) -> Iterator[tuple[int, Cells, object]]:
        """Each row's number, its cells and its time, in a table that has a `time_field`."""
        position = 0 if self.time else find_column(self.columns, self.time_field or "").position
        for number, cells in self._data():
            try:
                yield number, cells, self.time.read(cells) if self.time else cells[position]
            except ValueError as error:
                raise Problem(
                    422, f"{self.grid.unit} {number}, column {self.time_source!r}: {error}"
                ) from None

    def name(self, wanted: str) -> str:
        """The field that a user means by the column `wanted`."""
        return find_column(self.columns, wanted).name

    def chunks(self, only: Collection[str | None] | None = None) -> Iterator[Chunk]:
        """In the file's order, with all fields or only those."""
        count = 0
        for numbers, cells in self._blocks():
            readings = Readings(self._read(numbers, cells, only), len(numbers), {} if only else self.units)
            self._note_findings(cells)
            yield Chunk(
                np.arange(count, count := count + len(numbers)), numbers, 0 * numbers, cells, readings
            )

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

    def _blocks(self) -> Iterator[tuple[Ints, list[Any]]]:
        """The numbers and the cells by position of some rows of data. The first are few, to be quick."""
        size = _FIRST_ROWS
        for is_in_bulk, parts in groupby(self.grid.parts(), self._is_all_data):
            if is_in_bulk:
                for block in cast(Iterable[Block], parts):
                    yield np.arange(len(block)) + block.number, block.columns[: self._width]
                continue
            rows = self._data(replace(self.grid, parts=partial(iter, parts)))
            while some := list(islice(rows, size)):
                columns = zip(*(cells for _, cells in some), strict=False)
                yield np.array([number for number, _ in some]), list(map(list, islice(columns, self._width)))
                size = self.chunk_rows

    def _is_all_data(self, part: GridRow | Block) -> bool:
        """Whether `_data` would leave a block as it is."""
        if not isinstance(part, Block) or part.number <= self._header.last or len(part.columns) < self._width:
            return False
        import pyarrow.compute

        first, outside = part.columns[0], [*self._unused, *range(self._width, len(part.columns))]
        if first.null_count or any(
            not is_blank(cell) for at in outside for cell in part.columns[at].unique().to_pylist()
        ):
            return False
        if first.type != "string":
            return True
        odd = first.filter(pyarrow.compute.invert(pyarrow.compute.match_substring_regex(first, r"^[-+]?\d")))
        heading = self._header.cells[:1] if self._header.cells else []
        return not any(
            is_blank(cell) or cell.startswith(("#", "`", "\x1a")) or cell in heading or fold(cell) in _TOTALS
            for cell in odd.unique().to_pylist()
        )

    def _read(
        self, numbers: Ints, cells: list[Any], only: Collection[str | None] | None
    ) -> dict[str, Values]:
        time, found = self.time, {}
        try:
            if time:
                found = dict.fromkeys(time.fields, time.read_all(cells))
            for name, position, reader in self._plan:
                if only is None or name in only:
                    found[name] = reader.read_all(cells[position])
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
            for name, position, reader in self._plan:  # noqa: B007  # the error has it
                reader.read(cells[position])
        except ValueError as error:
            raise Problem(422, f"{self.grid.unit} {number}, column {name!r}: {error}") from None

    def _note_findings(self, cells: list[Any]) -> None:
        for name, _, reader in self._plan:
            for unit in sorted(reader.units_seen - {reader.unit}):
                self.note(f"converted {unit} to {reader.unit} in {name!r}")
        for name, (position, seen) in self._sensors.items():
            seen.update(as_text(cell) for cell in listed(cells[position][-1:]) if len(seen) < 2 and cell)
            if len(seen) > 1:
                self.note(f"{name!r} names several sensors, which are mixed; --stream-column parts them")

    def _data(self, grid: Grid | None = None) -> Iterator[GridRow]:
        for number, cells in (grid or self.grid).rows():
            # Nearly every row opens with a digit, and can then be nothing but data.
            lead = cells[0] if cells and str(cells[0])[:1].isdigit() else _lead(cells)
            if lead is None or number <= self._header.last:
                continue
            if isinstance(lead, str) and not lead[0].isdigit():
                if self._is_aside(cells):
                    continue
                if self._is_total(cells, lead):
                    self.note("left out a row of totals")
                    continue
            yield (
                number,
                cells if len(cells) == self._width and not self._unused else self._fit(number, cells),
            )

    def _is_aside(self, cells: Cells) -> bool:
        """A comment, or the header again."""
        comment = len(cells) == 1 and str(cells[0]).startswith("# ")
        return comment or cells[0] in ANNOTATIONS or cells == self._header.cells

    def _is_total(self, cells: Cells, lead: str) -> bool:
        word = fold(lead)
        if word not in _TOTALS or self.grid.names:
            return False
        position = cells.index(lead)
        is_text = any(column.position == position and column.kind is Kind.TEXT for column in self.columns)
        return not is_text or "total" in word

    def _fit(self, number: int, cells: Cells) -> Cells:
        """Bring a row to the table's width, unless that would be a guess at which value is whose."""
        place, names = f"{self.grid.unit} {number}", len(self.columns)
        if len(cells) < self._width and self.grid.delimiter:
            raise Problem(
                400, f"{place} has {len(cells)} of the table's {self._width} cells; is it cut short?"
            )
        for position in (*self._unused, *range(self._width, len(cells))):
            if position < len(cells) and not is_blank(cells[position]) and self.grid.delimiter:
                raise Problem(
                    400,
                    f"{place} has {as_text(cells[position])[:40]!r} in cell {position + 1}, outside the "
                    f"header's {names} columns; a value that holds {self.grid.delimiter!r} needs quotes",
                )
        return cells + [None] * (self._width - len(cells))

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
        falls = list(islice(steps, _FIRST_ROWS - 1))
        return 3 * sum(falls) > 2 * len(falls)


def _names_sensors(column: Column, rows: int) -> bool:
    """Numbers do only under a name that says so, and if they repeat."""
    is_coded = re.search(r"(?<=.)(id|no|number|code)$|^(vds|station)$", words(column.name))
    is_text = column.kind is Kind.TEXT or bool(is_coded)
    return is_text and names_a_sensor(column.name) and 2 * len(column.sample) <= min(rows, 200)


def _lead(cells: Cells) -> object:
    """The first cell that holds something, or None for a blank row."""
    for cell in cells:
        if not is_blank(cell):
            return cell
    return None
