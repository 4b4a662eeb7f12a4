"""A grid of cells as readings: the one reader behind every table, from a file or a request."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise, repeat
from typing import Any, NamedTuple

from service.errors import Problem
from service.field_names import names_a_sensor, words
from service.intake import Reading
from service.intake.cells import Kind, as_text, fold, is_blank
from service.intake.columns import Column, cell_readers, find_column, find_columns
from service.intake.grid import SAMPLE_ROWS, Cells, Grid, GridRow, with_lists_spread
from service.intake.header import ANNOTATIONS, Header, find_header
from service.intake.options import ReadOptions
from service.intake.spool import backwards
from service.intake.time_column import find_time, plain_time
from service.times import parse_time

_BACKWARDS = "the newest row comes first, so the rows are learnt from the last to the first"
_BLOCK_CELLS = 4096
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
        self.time = find_time(self.columns, options, lambda: (cells for _, cells in self._data()))
        readers = zip(self.columns, cell_readers(self.columns, options, grid.delimiter), strict=True)
        timed = self.time.sources if self.time else []
        self._plan = [(each.name, each.position, reader) for each, reader in readers if each not in timed]
        self.time_field = self._time_field(options)  # the field that holds a reading's own time
        self.units = {name: reader.unit for name, _, reader in self._plan if reader.unit}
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

    def rows(self) -> Iterator[Row]:
        """The rows in the file's order."""
        return chain.from_iterable(map(self._read_block, self._blocks()))

    def oldest_first(self) -> Iterator[Row]:
        """The rows in the order in which they happened, which is the order to learn them in."""
        return backwards(self.rows()) if self.newest_first else self.rows()

    def _blocks(self) -> Iterator[list[GridRow]]:
        """The rows before a bad one still come, so that the first fault is the one that is named."""
        block: list[GridRow] = []
        try:
            for row in self._data():
                block.append(row)
                if len(block) * self._width >= _BLOCK_CELLS:
                    yield block
                    block = []
        except Problem:
            yield block
            raise
        yield block

    def _read_block(self, block: list[GridRow]) -> Iterable[Row]:
        """By column, which is quicker; or if a cell is bad, by row, to find it."""
        numbers, rows = [number for number, _ in block], [cells for _, cells in block]
        times = self.time.fields if self.time else []
        try:
            columns: list[Sequence[object]] = [self.time.read_all(rows)] * len(times) if self.time else []
            columns += [
                reader.read_all([cells[position] for cells in rows]) for _, position, reader in self._plan
            ]
        except ValueError:
            return (Row(number, cells, self._read(number, cells)) for number, cells in block)
        self._note_findings(rows)
        names = repeat([*times, *(name for name, _, _ in self._plan)])
        readings = map(dict, map(zip, names, zip(*columns, strict=True)))
        return map(Row._make, zip(numbers, rows, readings, strict=True))

    def _note_findings(self, rows: list[Cells]) -> None:
        for name, _, reader in self._plan if self.units else ():
            for unit in sorted(reader.units_seen - {reader.unit}):
                self.note(f"converted {unit} to {reader.unit} in {name!r}")
        for name, (position, seen) in self._sensors.items():
            seen.update(as_text(cells[position]) for cells in rows[-1:] if len(seen) < 2 and cells[position])
            if len(seen) > 1:
                self.note(f"{name!r} names several sensors, which are mixed; --stream-column parts them")

    def _data(self) -> Iterator[GridRow]:
        for number, cells in self.grid.rows():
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

    def _read(self, number: int, cells: Cells) -> Reading:
        reading: Reading = {}
        name = ""
        try:
            if self.time:
                name = self.time.sources[0].name
                reading = dict.fromkeys(self.time.fields, self.time.read(cells))
            for name, position, reader in self._plan:
                reading[name] = reader.read(cells[position])
        except ValueError as error:
            raise Problem(422, f"{self.grid.unit} {number}, column {name!r}: {error}") from None
        return reading

    def _time_field(self, options: ReadOptions) -> str | None:
        if self.time:
            return self.time.fields[0] if self.time.exact else None
        if options.time:
            return self.name(options.time)
        return column.name if (column := plain_time(self.columns)) else None

    def _moments(self) -> Iterator[Any]:
        """Values that sort as the first rows' times do."""
        for row in islice(self.rows(), 20_000):
            if self.time_field:
                with suppress(ValueError):
                    yield parse_time(row.reading[self.time_field])
            elif self.time and row.reading[self.time.fields[0]]:
                yield row.reading[self.time.fields[0]]

    def _runs_backwards(self) -> bool:
        """Whether time falls from row to row, but for the odd step between stations or days."""
        if not (self.time or self.time_field):
            return False
        steps = (after < before for before, after in pairwise(self._moments()) if after != before)
        falls = list(islice(steps, 100))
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
