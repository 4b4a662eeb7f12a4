"""The one shape that every file format is brought to: numbered rows of cells, alone or in blocks."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO, Any

import chardet

from service.config.limits import is_array
from service.errors import Problem

SAMPLE_ROWS = 1000  # the first rows, from which a table's conventions are learnt

Cells = list[object]  # text, or a number, boolean, list or None where the format has types
GridRow = tuple[int, Cells]  # with its number in the file, for messages
Opener = Callable[[], IO[bytes]]  # opens the unpacked bytes anew, from their start
TextOpener = Callable[[], IO[str]]

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_SAMPLE_BYTES = 1 << 15


@dataclass(frozen=True)
class Block:
    """Rows of one width, as an array of Arrow's for each position."""

    number: int  # of the first
    columns: list[Any]

    def __len__(self) -> int:
        return len(self.columns[0])

    def rows(self) -> Iterator[GridRow]:
        for start in range(0, len(self), SAMPLE_ROWS):
            some = (column[start : start + SAMPLE_ROWS].to_pylist() for column in self.columns)
            yield from enumerate(map(list, zip(*some, strict=True)), self.number + start)


@dataclass(frozen=True)
class Grid:
    parts: Callable[[], Iterator[GridRow | Block]]  # each call starts a new pass over the file
    count: Callable[[], int | None]  # about how many rows there are, for a progress bar
    unit: str = "row"  # what the numbers count, as the user would say it
    names: list[str] | None = None  # given by formats that name their columns; else a header is looked for
    delimiter: str | None = None  # given by delimited text, whose rows must all have their full width
    notes: tuple[str, ...] = ()
    is_waveform: bool = False  # as its format says

    def rows(self) -> Iterator[GridRow]:
        for part in self.parts():
            yield from part.rows() if isinstance(part, Block) else [part]


def text_opener(opener: Opener) -> TextOpener:
    """Line ends stay as they are. A Windows file's first accent may stand a million lines down."""
    with opener() as file:
        samples = iter(lambda: file.read(_SAMPLE_BYTES), b"")
        sample = next((each for each in samples if b"\0" in each or not each.isascii()), b"") + file.read(64)
    if (encoding := chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"]) is None:
        raise Problem(400, "the data is binary, not text in UTF-8, UTF-16 or Windows-1252")
    return lambda: io.TextIOWrapper(opener(), encoding, "replace", newline="")


def listed(cells: Any) -> list[Any]:
    """Of a list, or of Arrow's array."""
    return cells if isinstance(cells, list) else list(cells.to_pylist())


def different(cells: Any) -> set[str]:
    """Of a list, or of Arrow's array."""
    return set(map(str, cells if isinstance(cells, list) else cells.unique().to_pylist()))


def records_grid(records: Sequence[Mapping[str, object]], names: list[str]) -> Grid:
    """Of flat rows that are in memory already."""

    def rows() -> Iterator[GridRow]:
        return ((number, [each.get(name) for name in names]) for number, each in enumerate(records, 1))

    return Grid(rows, lambda: len(records), names=names)


def limited(grid: Grid, most_rows: int, most_cells: int) -> Grid:
    """It refuses more rows of any kind, and more cells than that once all rows are as wide as the widest."""

    def parts() -> Iterator[GridRow | Block]:
        rows, width = 0, 0
        for part in grid.parts():
            size, cells = (len(part), part.columns) if isinstance(part, Block) else (1, part[1])
            rows, width = rows + size, max(width, len(cells))
            if rows > most_rows or rows * width > most_cells:
                most = f"{most_rows:,} {grid.unit}s" if rows > most_rows else f"{most_cells:,} cells"
                raise Problem(413, f"the table has more than {most}; send it in parts")
            yield part

    return replace(grid, parts=parts)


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
    return replace(grid, parts=rows, names=list(chain(*names)))
