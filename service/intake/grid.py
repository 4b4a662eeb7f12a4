"""The one shape that every file format is brought to: numbered rows of cells."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO

from service.errors import Problem
from service.limits import is_array

SAMPLE_ROWS = 1000  # the first rows, from which a table's conventions are learnt

Cells = list[object]  # text, or a number, boolean, list or None where the format has types
GridRow = tuple[int, Cells]  # with its number in the file, for messages
Opener = Callable[[], IO[bytes]]  # opens the unpacked bytes anew, from their start


@dataclass(frozen=True)
class Grid:
    rows: Callable[[], Iterator[GridRow]]  # each call starts a new pass over the file
    count: Callable[[], int | None]  # about how many rows there are, for a progress bar
    unit: str = "row"  # what the numbers count, as the user would say it
    names: list[str] | None = None  # given by formats that name their columns; else a header is looked for
    delimiter: str | None = None  # given by delimited text, whose rows must all have their full width
    notes: tuple[str, ...] = ()


def records_grid(records: Sequence[Mapping[str, object]], names: list[str]) -> Grid:
    """Of rows that are in memory already."""

    def rows() -> Iterator[GridRow]:
        return ((number, [each.get(name) for name in names]) for number, each in enumerate(records, 1))

    return Grid(rows, lambda: len(records), names=names)


def with_lists_spread(grid: Grid) -> Grid:
    """A named column of lists of numbers, all of one length, becomes a column for each place."""
    lengths: defaultdict[int, set[int]] = defaultdict(set)
    for _, cells in islice(grid.rows(), SAMPLE_ROWS) if grid.names else ():
        for position, cell in enumerate(cells):
            if cell is not None:
                lengths[position].add(len(cell) if isinstance(cell, list) and is_array(cell) else 0)
    sizes = {position: max(its) for position, its in lengths.items() if len(its) == 1 and max(its)}
    if not (sizes and grid.names):
        return grid
    headings = grid.names

    def rows() -> Iterator[GridRow]:
        for number, cells in grid.rows():
            for position in sorted(sizes, reverse=True):
                cell, size = cells[position], sizes[position]
                if cell not in (None, []) and not (isinstance(cell, list) and len(cell) == size):
                    cause = f"column {headings[position]!r} is no list of {size} numbers, as it is above"
                    raise Problem(422, f"{grid.unit} {number}: {cause}")
                cells[position : position + 1] = cell if isinstance(cell, list) and cell else [None] * size
            yield number, cells

    names = [
        [f"{name}.{place}" for place in range(sizes[position])] if position in sizes else [name]
        for position, name in enumerate(headings)
    ]
    return replace(grid, rows=rows, names=list(chain(*names)))
