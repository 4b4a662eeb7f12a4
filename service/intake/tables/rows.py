"""Tells a table's rows of data from what stands among and below them: comments, totals and a footer."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby, islice, takewhile
from typing import Any, cast

import numpy as np

from service.errors import Problem
from service.intake.grid import Block, Cells, Grid, GridRow
from service.intake.tables.cells import Kind, as_text, fold, is_blank, is_status, kind_of
from service.intake.tables.columns import Column
from service.intake.tables.header import ANNOTATIONS, Header
from service.times.columns import Ints

FIRST_ROWS = 100

_LONGEST_FOOTER = 30  # rows
_HABIT = 3  # short rows; fewer are damage
_OPENS_A_NUMBER = r"^[-+]?\.?\d"
_LIKE_A_DATE = r"^\d+\D"
_CUT_SHORT = re.compile(r"(?!\d+( [^\W\d]{3,}){2})\d")  # and not "360 rows selected"
_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum", "average", "mean"})


class DataRows:
    def __init__(
        self, grid: Grid, header: Header, columns: list[Column], note: Callable[[str], None]
    ) -> None:
        self._grid, self._header, self._columns, self._note = grid, header, columns, note
        self.width = columns[-1].position + 1
        self._unused = sorted(set(range(self.width)) - {column.position for column in columns})
        self.timed: list[Column] = []  # the columns of the time, which no row may lack
        self.opens_with_a_value = False  # whether the first column is one of measurements

    def __iter__(self) -> Iterator[GridRow]:
        return self._data(self._grid)

    def blocks(self, size: int) -> Iterator[tuple[Ints, list[Any]]]:
        """The numbers and the cells by position of some rows. The first are few, to be quick."""
        count = FIRST_ROWS
        for is_in_bulk, parts in groupby(self._grid.parts(), self._is_all_data):
            if is_in_bulk:
                for block in cast(Iterable[Block], parts):
                    yield np.arange(len(block)) + block.number, block.columns[: self.width]
                continue
            rows = self._data(replace(self._grid, parts=partial(iter, parts)))
            while some := list(islice(rows, count)):
                columns = zip(*(cells for _, cells in some), strict=False)
                yield np.array([number for number, _ in some]), list(map(list, islice(columns, self.width)))
                count = size

    def _is_all_data(self, part: GridRow | Block) -> bool:
        """Whether `_data` would leave a block as it is."""
        if not isinstance(part, Block) or part.number <= self._header.last or len(part.columns) < self.width:
            return False
        outside = [*self._unused, *range(self.width, len(part.columns))]
        if any(not is_blank(cell) for at in outside for cell in part.columns[at].unique().to_pylist()):
            return False
        headings = self._header.cells or []
        return all(
            _may_be_time(cell, column)
            for column in self.timed
            for cell in _odd(
                part.columns[column.position], _LIKE_A_DATE if column.kind is Kind.TIME else _OPENS_A_NUMBER
            )
        ) and not any(
            is_blank(cell)
            or cell.startswith(("#", "`", "\x1a"))
            or cell in headings
            or fold(cell) in _TOTALS
            or (self.opens_with_a_value and is_status(cell))
            for cell in _odd(part.columns[0])
        )

    def _data(self, grid: Grid) -> Iterator[GridRow]:
        for number, cells in grid.rows():
            # Nearly every row opens with a digit, and can then be nothing but data.
            lead = cells[0] if cells and str(cells[0])[:1].isdigit() else lead_of(cells)
            if lead is None or number <= self._header.last:
                continue
            if isinstance(lead, str) and not lead[0].isdigit():
                if is_aside(cells, self._header):
                    continue
                if self._is_total(cells, lead):
                    self._note("left out a row of totals")
                    continue
                if lead in self._header.names and set(map(as_text, cells)) == set(self._header.names):
                    raise Problem(422, f"{grid.unit} {number} is a header with the columns in another order")
            if self._is_like_a_footer(cells):
                if number >= self._ends[1]:
                    self._note(f"left out the footer, from {grid.unit} {self._ends[1]}")
                    return
                self._require_time(number, cells)
            yield number, cells if len(cells) == self.width and not self._unused else self._fit(number, cells)

    def _is_total(self, cells: Cells, lead: str) -> bool:
        word = fold(lead)
        if word not in _TOTALS or self._grid.names:
            return False
        position = cells.index(lead)
        is_text = any(column.position == position and column.kind is Kind.TEXT for column in self._columns)
        return not is_text or "total" in word

    def _is_like_a_footer(self, cells: Cells) -> bool:
        """It has no time; or in a table without one, a word where the rows open with a number."""
        if not self.timed:
            return self.opens_with_a_value and is_status(cells[0]) and not self._grid.names
        if len(cells) < self.width and self._grid.delimiter:
            lead = self.timed[0]
            if lead.position >= len(cells) or (
                lead.kind is Kind.TIME and kind_of(cells[lead.position]) != Kind.TIME
            ):
                return kind_of(cells[0]) is not Kind.NUMBER and not _CUT_SHORT.match(str(cells[0]))
        return self._without_time(cells) is not None

    def _without_time(self, cells: Cells) -> Column | None:
        for column in self.timed:
            if column.position >= len(cells) or not _may_be_time(cells[column.position], column):
                return column
        return None

    def _require_time(self, number: int, cells: Cells) -> None:
        if not (column := self._without_time(cells)):
            return
        place = f"{self._grid.unit} {number}, column {column.name!r}"
        if column.position < len(cells) and kind_of(cells[column.position]) is not Kind.MISSING:
            raise Problem(422, f"{place}: {as_text(cells[column.position])[:64]!r} is not a time")
        if Kind.NUMBER in map(kind_of, cells):
            raise Problem(422, f"{place}: the row has values and no time; give it one, or delete it")

    @cached_property
    def _ends(self) -> tuple[Counter[int], float, int]:
        """How many rows there are of each width, the footer's first row, and the last row above that."""
        widths, tail = Counter[int](), deque[GridRow](maxlen=_LONGEST_FOOTER)
        for part in self._grid.parts():
            if isinstance(part, Block):
                widths[len(part.columns)] += max(0, early := len(part) - _LONGEST_FOOTER)
                part = Block(part.number + max(0, early), [each[max(0, early) :] for each in part.columns])
            for number, cells in part.rows() if isinstance(part, Block) else [part]:
                if number > self._header.last and lead_of(cells) is not None:
                    tail.append((number, cells))
                    widths[len(cells)] += 1
        footer = list(takewhile(lambda row: self._is_like_a_footer(row[1]), reversed(tail)))
        if len(footer) == len(tail):
            footer = []
        widths.subtract(len(cells) for _, cells in footer)
        return widths, footer[-1][0] if footer else np.inf, tail[-len(footer) - 1][0]

    def _fit(self, number: int, cells: Cells) -> Cells:
        """Bring a row to the table's width, unless that would be a guess at which value is whose."""
        place, names, delimiter = f"{self._grid.unit} {number}", len(self._columns), self._grid.delimiter
        if len(cells) < self.width and delimiter and not self._leaves_cells_off(number, len(cells)):
            raise Problem(
                400, f"{place} has {len(cells)} of the table's {self.width} cells; is it cut short?"
            )
        for position in (*self._unused, *range(self.width, len(cells))):
            if position < len(cells) and not is_blank(cells[position]) and delimiter:
                raise Problem(
                    400,
                    f"{place} has {as_text(cells[position])[:40]!r} in cell {position + 1}, outside the "
                    f"header's {names} columns; a value that holds {delimiter!r} needs quotes",
                )
        return cells + [None] * (self.width - len(cells))

    def _leaves_cells_off(self, number: int, width: int) -> bool:
        """Whether a short row is how this file writes empty cells at a row's end."""
        widths, _, last = self._ends
        short = sum(count for its, count in widths.items() if its < self.width)
        if short < _HABIT or (number == last and widths[width] == 1):
            return False
        self._note(f"{short:,} rows are shorter than the header, so their last cells count as empty")
        return True


def is_aside(cells: Cells, header: Header) -> bool:
    """A comment, or the header again."""
    comment = len(cells) == 1 and str(cells[0]).startswith("# ")
    return comment or cells[0] in ANNOTATIONS or cells == header.cells


def lead_of(cells: Cells) -> object:
    """The first cell that holds something, or None for a blank row."""
    for cell in cells:
        if not is_blank(cell):
            return cell
    return None


def _may_be_time(cell: object, column: Column) -> bool:
    if cell is None or (column.kind is Kind.TIME and len(str(cell)) < 8 and str(cell).isdigit()):
        return False
    if not isinstance(cell, str):
        return True
    return cell[:1].isdigit() or bool(re.match(_OPENS_A_NUMBER, cell.strip())) or kind_of(cell) is Kind.TIME


def _odd(cells: Any, usual: str = _OPENS_A_NUMBER) -> list[Any]:
    """The different cells of Arrow's array that are empty, or text that is not of the usual pattern."""
    import pyarrow.compute as compute

    if cells.null_count or cells.type != "string":
        return [None] if cells.null_count else []
    odd = cells.filter(compute.invert(compute.match_substring_regex(cells, usual)))
    return list(odd.unique().to_pylist())
