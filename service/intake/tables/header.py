"""Finds the header among a table's first rows, below any title and above any row of units."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from service.fields.units import UNIT
from service.intake.grid import Cells, GridRow
from service.intake.tables.cells import Kind, as_text, fold, is_blank, kind_of

ANNOTATIONS = ("#group", "#datatype", "#default")  # the rows above each table of InfluxDB's CSV

_UNIT_WORDS = (
    "units?|volts?|amps|watts|met(?:er|re)s|degrees|percent|seconds|ts|rn"  # the last two are a logger's
)
_LOOKS_LIKE_UNIT = re.compile(rf"[\[(].*[\])]|{UNIT}|-+|{_UNIT_WORDS}", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: list[str]  # one for each position; "" where the table gives none
    last: int  # the number of the last row above the data
    cells: Cells | None = None  # as written, to know it again in files that were joined end to end


def find_header(head: list[GridRow]) -> Header:
    """`head` is the table's first rows that are not blank."""
    rows = [cells for _, cells in head]
    kinds = column_kinds(rows[len(rows) // 2 :][-40:])
    candidates = [index for index in range(_start_of_data(rows, kinds)) if _is_heading(rows[index], kinds)]
    # A logger's line about itself may have more cells than its table has columns.
    width = max(map(len, rows[len(rows) // 2 :]))
    candidates = [index for index in candidates if _width(rows[index]) <= width] or candidates
    if not candidates:
        if _are_positions(rows[0]) or not _is_data(rows[0], kinds):
            candidates = [0]
        else:
            return Header([""] * max(map(len, rows)), head[0][0] - 1)
    chosen = last = max(candidates, key=lambda index: (_merit(rows[index]), index))
    while last + 1 < len(rows) and _is_annotation(rows[last + 1], kinds):
        last += 1
    names = ["" if is_blank(cell) else " ".join(as_text(cell).split()) for cell in rows[chosen]]
    if _lacks_name_of_index(names, rows[last + 1 :]):
        names.insert(0, "")
    return Header(names, head[last][0], rows[chosen])


def column_kinds(rows: list[Cells]) -> list[Kind]:
    """What most cells of each column are. A tie goes against text, since the header may be among the rows."""
    kinds = []
    for column in zip_longest(*rows):
        counts = Counter(map(kind_of, column))
        del counts[Kind.MISSING]
        kinds.append(
            max(counts, key=lambda kind: (counts[kind], kind is not Kind.TEXT), default=Kind.MISSING)
        )
    return kinds


def _compare(cells: Cells, kinds: list[Kind]) -> tuple[list[Kind], list[Kind]]:
    """The kinds of the columns where a row has a value like the others, and of those where it has text."""
    fits: list[Kind] = []
    misfits: list[Kind] = []
    for cell, kind in zip(cells, kinds, strict=False):
        if kind not in (Kind.TEXT, Kind.MISSING) and (own := kind_of(cell)) is not Kind.MISSING:
            (misfits if own is Kind.TEXT else fits).append(kind)
    return fits, misfits


def _is_data(cells: Cells, kinds: list[Kind]) -> bool:
    fits, misfits = _compare(cells, kinds)
    return len(fits) > len(misfits) and Kind.TIME not in misfits


def _is_heading(cells: Cells, kinds: list[Kind]) -> bool:
    return bool(_compare(cells, kinds)[1]) and not _is_data(cells, kinds)


def _start_of_data(rows: list[Cells], kinds: list[Kind]) -> int:
    """Where data first runs for three rows; a line of export details can pass for one row of it."""
    for index in range(min(len(rows), 200)):
        if all(_is_data(cells, kinds) for cells in rows[index : index + 3]):
            return index
    return min(len(rows), 200)


def _width(cells: Cells) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if not is_blank(cell)), default=0)


def _merit(cells: Cells) -> tuple[bool, int, int]:
    """Names differ from each other and fill the row, as titles, group names and units do not."""
    filled = [as_text(cell) for cell in cells if not is_blank(cell)]
    named = len(filled) > 1 and not _are_units(filled) and not filled[0].startswith(("# ", *ANNOTATIONS))
    return named, len(set(map(fold, filled))), sum(kind_of(cell) is Kind.TEXT for cell in filled)


def _are_units(filled: list[str]) -> bool:
    units = [cell for cell in filled if _LOOKS_LIKE_UNIT.fullmatch(cell)]
    return 2 * len(units) >= len(filled) and any(len(unit) > 1 or not unit.isalpha() for unit in units)


def _is_annotation(cells: Cells, kinds: list[Kind]) -> bool:
    """Whether a row below the header describes the columns, as units do, rather than being a bad reading."""
    fits, misfits = _compare(cells, kinds)
    filled = [as_text(cell) for cell in cells if not is_blank(cell)]
    return not fits and (len(misfits) > 1 or _are_units(filled))


def _are_positions(cells: Cells) -> bool:
    """A data frame without column names is saved under the header 0, 1, 2."""
    filled = [as_text(cell) for cell in cells if not is_blank(cell)]
    return len(filled) > 1 and filled == [str(position) for position in range(len(filled))]


def _lacks_name_of_index(names: list[str], rows: list[Cells]) -> bool:
    """R writes a name at the start of each row, and no cell above them in the header."""
    named = max((position + 1 for position, name in enumerate(names) if name), default=0)
    rows = [cells for cells in rows if len(cells) > 1]
    if not names[0] or not rows or any(len(cells) != len(names) + 1 for cells in rows[:20]):
        return False
    timed = re.search("time|date", names[0], re.IGNORECASE)
    if timed and kind_of(rows[0][1]) is Kind.TIME and kind_of(rows[0][0]) is not Kind.TIME:
        return True
    if all(len(cells) <= named or is_blank(cells[named]) for cells in rows):
        return False  # the extra cell comes from a delimiter at the end of each row
    firsts = [as_text(cells[0]) for cells in rows]
    if kind_of(firsts[0]) is Kind.TIME:
        return not timed
    labels = all(first.isdigit() or kind_of(first) is Kind.TEXT for first in firsts)
    return labels and len(firsts) > 1 and len(set(firsts)) == len(firsts)
