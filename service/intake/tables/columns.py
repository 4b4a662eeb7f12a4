"""Decides, from a sample of rows, what each column holds and how its cells are read."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

import numpy as np

from service.errors import Problem
from service.fields import readings
from service.fields.readings import as_column
from service.fields.units import converted, usual_unit
from service.intake.grid import Cells
from service.intake.options import ReadOptions
from service.intake.tables.cells import (
    BOOLEANS,
    Kind,
    Status,
    as_code,
    as_text,
    fold,
    is_blank,
    is_missing,
    is_status,
    kind_of,
)
from service.intake.tables.dates import has_clock
from service.intake.tables.numbers import guess_decimal, parse_number, proven_decimal, split_unit

_FIRST = 200  # rows
# Makes a cell fit for float() where its marks are the usual ones, and unfit where they need a closer look.
_FOR_FLOAT = {"comma": str.maketrans(",.", ".!"), None: str.maketrans(".", "!")}


@dataclass(frozen=True)
class Column:
    position: int
    heading: str  # as the table has it; may be empty or repeated
    name: str  # the field in a reading
    kind: Kind
    sample: list[str]  # some of its different values
    first: list[str]  # its cells in the first rows, as `as_code` gives them

    @property
    def is_whole(self) -> bool:
        return bool(self.sample) and all(as_code(text).isdigit() for text in self.sample)


@dataclass(frozen=True)
class CellReader:
    read: Callable[[object], object]
    decimal: str | None = None  # the mark of the numbers, if it reads numbers and that is known
    unit: str = ""  # of the numbers that it gives
    units_seen: set[str] = field(default_factory=set)  # that were converted to it

    def read_all(self, cells: Any) -> readings.Column:
        """Of a list, or of Arrow's array."""
        if isinstance(cells, list):
            return as_column(list(map(self.read, cells)))
        import pyarrow.compute

        types, compute, kind = pyarrow.types, pyarrow.compute, cells.type
        if self.decimal and (
            types.is_floating(kind) or (types.is_signed_integer(kind) and not cells.null_count)
        ):
            numbers = np.asarray(cells, float if types.is_floating(kind) else np.int64)
            return self.read_all(cells.cast("string")) if np.isinf(numbers).any() else numbers
        if self.decimal and types.is_string(kind):
            with suppress(pyarrow.ArrowInvalid):
                plain = compute.if_else(compute.equal(cells, ""), "nan", cells)
                for old, new in (".!", ",.") if self.decimal == "comma" else ():
                    plain = compute.replace_substring(plain, old, new)
                if not np.isinf(numbers := np.asarray(plain.cast("float64"))).any():
                    return numbers
        if types.is_nested(kind) or types.is_null(kind):
            return self.read_all(cells.to_pylist())
        coded = cells.dictionary_encode(null_encoding="encode")
        return self.read_all(coded.dictionary.to_pylist()).take(np.asarray(coded.indices))


def find_columns(headings: list[str], rows: list[Cells], delimited: bool) -> list[Column]:
    """The columns that have a name or hold something."""
    named = max((position + 1 for position, heading in enumerate(headings) if heading), default=0)
    width = len(headings) if delimited else max(len(headings), *map(len, rows))
    columns: list[Column] = []
    for position in range(width):
        heading = headings[position] if position < len(headings) else ""
        filled = [
            cells[position] for cells in rows if position < len(cells) and not is_blank(cells[position])
        ]
        # A few cells past the last name are the sign of a stray delimiter, which is refused with its line.
        stray = delimited and named and position >= named and 2 * len(filled) <= len(rows)
        if heading or (filled and not stray):
            present = (cell for cell in filled if not (isinstance(cell, str) and is_missing(cell.strip())))
            sample = list(islice(present, _FIRST))
            kinds = Counter(map(kind_of, sample))
            kind = max(kinds, key=lambda kind: (kinds[kind], kind is not Kind.TEXT), default=Kind.MISSING)
            texts = list(dict.fromkeys(map(as_text, sample)))
            if kind is Kind.TEXT and _are_mostly_numbers(filled):
                kind = Kind.NUMBER
            first = [as_code(cells[position]) if position < len(cells) else "" for cells in rows[:_FIRST]]
            name = heading or (
                "index" if named and not columns and _are_labels(texts) else f"column {position + 1}"
            )
            columns.append(Column(position, heading, _unique(name, columns), kind, texts, first))
    return columns


def find_column(columns: list[Column], wanted: str) -> Column:
    """The column that a user means by `wanted`, in any letter case."""
    matches = [column for column in columns if column.name == wanted]
    matches += [column for column in columns if fold(column.name) == fold(wanted)]
    if not matches:
        names = ", ".join(repr(column.name) for column in columns[:40])
        raise Problem(422, f"there is no column {wanted!r}; the columns are {names}")
    return matches[0]


def timed_groups(columns: list[Column]) -> list[list[Column]]:
    """If the columns are several groups, each of changing times and then of equally many numbers."""
    starts = [at for at, each in enumerate(columns) if each.kind is Kind.TIME]
    groups = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    sizes = {sum(each.kind is Kind.NUMBER for each in its) for its in groups}
    are_timed = all(len(time.sample) > 2 and has_clock(time.sample[0]) for time, *_ in groups)
    are_alike = len(groups) > 1 and len(sizes) == 1 and 0 not in sizes
    return groups if are_alike and are_timed and starts[0] == 0 else []


def cell_readers(columns: list[Column], options: ReadOptions, delimiter: str | None) -> list[CellReader]:
    """A reader for each column. One that was empty in the sample may yet hold numbers."""
    names = set(map(fold, options.text))
    numeric = {
        column.name: [split_unit(text) for text in column.sample]
        for column in columns
        if column.kind in (Kind.NUMBER, Kind.MISSING) and fold(column.name) not in names
    }
    of_file = proven_decimal(number for sample in numeric.values() for number, _ in sample[:50])
    readers = []
    for column in columns:
        if column.name in numeric:
            numbers = [number for number, _ in numeric[column.name]]
            decimal = options.decimal or proven_decimal(numbers) or guess_decimal(numbers, of_file, delimiter)
            if decimal is None and delimiter != ";" and not any("," in n or "." in n for n in numbers):
                decimal = "point"
            units = [unit for number, unit in numeric[column.name] if not is_status(number)]
            unit = usual_unit(units) if 2 * units.count("") <= len(units) else ""
            readers.append(_number_reader(decimal, unit, fold(column.name) != fold(options.context or "\0")))
        else:
            readers.append(CellReader(_read_boolean if column.kind is Kind.BOOLEAN else _read_text))
    return readers


def _are_mostly_numbers(cells: Cells) -> bool:
    """By their different values, since an outage repeats one word for as long as it lasts."""
    different = set(map(as_text, cells))
    words = sum(map(is_status, different))
    return words < 10 and sum(kind_of(text) is Kind.NUMBER for text in different) > max(
        3 * words, 0.7 * len(different)
    )


def _are_labels(texts: list[str]) -> bool:
    return all(text.isdigit() or kind_of(text) is Kind.TEXT for text in texts)


def _unique(name: str, columns: list[Column]) -> str:
    taken = {column.name for column in columns}
    candidate, copy = name, 1
    while candidate in taken:
        copy += 1
        candidate = f"{name} ({copy})"
    return candidate


def _number_reader(decimal: str | None, unit: str, has_statuses: bool) -> CellReader:
    """A mistyped number stays text, so that it is refused only if its column is a feature."""
    for_float, units_seen = _FOR_FLOAT.get(decimal), set[str]()

    def read(cell: object) -> object:
        if not isinstance(cell, str):
            return cell if cell == cell else None
        try:
            value = float(cell.translate(for_float) if for_float else cell)
        except ValueError:
            return read_unusual(cell.strip())
        if math.isinf(value) and is_status(cell):
            return Status(cell.strip())
        return value if value == value else None

    def read_unusual(text: str) -> object:
        if is_missing(text):
            return None
        if has_statuses and is_status(text):
            return Status(text)
        number, own_unit = split_unit(text)
        if (own_unit and not unit) or (value := parse_number(number, decimal)) is None:
            return BOOLEANS.get(text.lower(), text)
        if not own_unit:
            return value
        if (in_unit := converted(value, own_unit, unit)) is None:
            return text
        units_seen.add(own_unit)
        return in_unit

    return CellReader(read, decimal, unit, units_seen)


def _read_boolean(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    return None if is_missing(text) else BOOLEANS.get(text.lower(), text)


def _read_text(cell: object) -> object:
    # Only an empty cell is missing here: "none" and "unknown" are fair values of a context.
    return cell if isinstance(cell, list) else as_text(cell) or None
