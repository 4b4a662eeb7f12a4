"""The one shape that every file format is brought to: numbered rows of cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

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
