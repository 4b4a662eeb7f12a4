"""Delimited text: comma, semicolon, tab, bar or space.

Arrow parses the body of a table, where each line is a row. Its head, and any stretch with comments or with
rows of several lines, is read row by row: Arrow takes no rows of other widths, and counts no lines.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import IO, cast

from service.errors import Problem
from service.intake.grid import Block, Cells, Grid, GridRow, TextOpener
from service.intake.tables.cells import Kind, is_blank, kind_of

_DELIMITERS = "\t;|,"  # of two that fit equally well, the one that is rarer inside a cell
_LONGEST_LINE = 1 << 22
_HEAD, _STRETCH = 1 << 12, 1 << 20  # characters
_MOST_LINES = 32_000  # in a stretch; the rows of more would each time need fresh memory from the system
_END = "\x1f"  # a line added after the last, which only an unclosed quote can swallow
_AROUND = ("```", "sep=", '"sep=', "\x1a")  # how lines begin that are around a table, and never in it
_BLANKS = re.compile(r"[ \t,;\r\n]*")


def csv_grid(opener: TextOpener) -> Grid:
    with opener() as text:
        head = list(islice(_lines(text, longest=1 << 16), 80))
    delimiter = _find_delimiter([line for line in head if line.strip()])
    return Grid(partial(_parts, opener, delimiter), partial(_count, opener), "line", delimiter=delimiter)


def _parts(opener: TextOpener, delimiter: str) -> Iterator[GridRow | Block]:
    line, size = 1, _HEAD
    with opener() as text:
        while stretch := text.read(size) + text.readline(_LONGEST_LINE):
            block = _in_bulk(stretch, delimiter, line) if size > _HEAD else None
            first = line
            parts = [(block, line + len(block))] if block else _by_row(stretch, text, delimiter, line)
            for part, line in parts:  # noqa: B007  # the next stretch starts there
                yield part
            size = min(8 * size, _STRETCH, _MOST_LINES * (len(stretch) // (line - first + 1) + 1))


def _in_bulk(stretch: str, delimiter: str, line: int) -> Block | None:
    """If each line is a row, and they all have one width."""
    import pyarrow.compute
    import pyarrow.csv

    first, last = stretch[: stretch.find("\n") + 1], stretch[stretch.rfind("\n", 0, -1) + 1 :]
    has_odd_quotes = '"' in stretch and (' "' in stretch or last.count('"') % 2)
    if delimiter == " " or has_odd_quotes or is_blank(first) or is_blank(last):
        return None
    with suppress(pyarrow.ArrowInvalid, csv.Error):
        names = list(map(str, range(len(next(csv.reader([first], delimiter=delimiter))))))
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(data := stretch.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
        has_a_lone_return = "\r" in stretch and stretch.count("\r") != stretch.count("\r\n")
        if len(table) == stretch.count("\n") + (stretch[-1] != "\n") and not has_a_lone_return:
            columns = [column.combine_chunks() for column in table.columns]
            return Block(
                line,
                [pyarrow.compute.ascii_ltrim(each, " ") for each in columns] if " " in stretch else columns,
            )
    return None


def _by_row(stretch: str, rest: IO[str], delimiter: str, line: int) -> Iterator[tuple[GridRow, int]]:
    """Each with the number of the next line. The last may go on in the rest. Blank lines count as one row."""
    own = io.StringIO(stretch, newline="")
    lines = chain(_lines(own, _LONGEST_LINE), _lines(rest, _LONGEST_LINE), [_END])
    reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), line
    while own.tell() < len(stretch):
        try:
            cells = next(reader)
        except csv.Error as error:
            raise Problem(
                400, f"line {line} is not CSV, or opens a quote that is never closed: {error}"
            ) from None
        if cells and cells[-1].endswith(_END):
            raise Problem(400, f"line {line} opens a quote that is never closed")
        if (not cells or is_blank(cells[0])) and (blanks := _BLANKS.match(stretch, own.tell())):
            text = blanks[0][: max(blanks[0].rfind("\n"), blanks[0].rfind("\r")) + 1]
            first += text.count("\n") + text.count("\r") - text.count("\r\n")
            own.seek(own.tell() + len(text))
        yield (line, cast(Cells, cells) if any(cells) else []), (line := first + reader.line_num)


def _lines(text: IO[str], longest: int) -> Iterator[str]:
    while line := text.readline(longest):
        yield "\n" if line.startswith(_AROUND) else line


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


def _count(opener: TextOpener) -> int | None:
    with opener() as text:
        return sum(stretch.count("\n") for stretch in iter(partial(text.read, _STRETCH), "")) or None
