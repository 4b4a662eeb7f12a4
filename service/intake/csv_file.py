"""Delimited text: comma, semicolon, tab, bar or space."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import IO, cast

from service.errors import Problem
from service.intake.cells import Kind, is_blank, kind_of
from service.intake.grid import Cells, Grid, GridRow, Opener
from service.intake.text import open_text

_DELIMITERS = "\t;|,"  # of two that fit equally well, the one that is rarer inside a cell
_LONGEST_LINE = 1 << 22
_END = "\x1f"  # a line added after the last, which only an unclosed quote can swallow


def csv_grid(opener: Opener) -> Grid:
    with open_text(opener()) as text:
        head = list(islice(_lines(text, longest=1 << 16), 80))
    delimiter = _find_delimiter([line for line in head if line.strip()])
    return Grid(partial(_rows, opener, delimiter), partial(_count, opener), "line", delimiter=delimiter)


def _rows(opener: Opener, delimiter: str) -> Iterator[GridRow]:
    with open_text(opener()) as text:
        lines = _lines(text, _LONGEST_LINE)
        reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if cells and cells[-1].endswith(_END):
                    if cells == [_END]:
                        return
                    raise Problem(400, f"line {line} opens a quote that is never closed")
                yield line, cast(Cells, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise Problem(
                400, f"line {line} is not CSV, or opens a quote that is never closed: {error}"
            ) from None


def _lines(text: IO[str], longest: int) -> Iterator[str]:
    """Blank out what is around a table and never in it, keeping the count of lines."""
    while line := text.readline(longest):
        yield "\n" if line.startswith(("```", "sep=", '"sep=', "\x1a")) else line


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that cuts these lines into the cleanest numbers and dates."""
    if lines and "," not in lines[0] and all(re.fullmatch(r"-?\d+(,\d+)?\s*", line) for line in lines[1:]):
        return ";"  # one column, perhaps with decimal commas
    scores = {delimiter: _score(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0:
        return best
    return " " if _score(lines, " ") > 0.5 else ","


def _score(lines: list[str], delimiter: str) -> float:
    """The share of the text that lands in cells that are not free text; -1 if most lines are not cut."""
    try:
        rows = list(csv.reader(lines[len(lines) // 2 :], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return -1
    if 2 * sum(len(row) > 1 for row in rows) < max(len(rows), 1):
        return -1
    cells = [cell for row in rows for cell in row[:50] if not is_blank(cell)]
    clean = sum(len(cell) for cell in cells if kind_of(cell) is not Kind.TEXT)
    return clean / max(sum(map(len, cells)), 1)


def _count(opener: Opener) -> int | None:
    with opener() as file:
        return sum(chunk.count(b"\n") for chunk in iter(partial(file.read, 1 << 20), b"")) or None
