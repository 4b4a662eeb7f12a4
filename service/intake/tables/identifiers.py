"""Columns that say whose a row is, and measure nothing."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from service.fields.names import names_a_sensor, words
from service.intake.grid import different
from service.intake.tables.cells import Kind, as_code
from service.intake.tables.columns import Column

_FEWEST_ROWS, _MOST_SERIALS = 20, 3


def may_name_sensors(column: Column, times: Sequence[object]) -> bool:
    """By its name, or because each of the first rows' `times` comes once with each of its values."""
    if 2 * len(column.sample) > len(column.first) or not (column.kind is Kind.TEXT or column.is_whole):
        return False
    is_coded = re.search(r"(?<=.)(id|no|number|code)$|^(vds|station)$", words(column.name))
    if names_a_sensor(column.name) and (column.kind is Kind.TEXT or is_coded):
        return True
    rows, names = len(times), len(column.sample)
    is_once = rows >= _FEWEST_ROWS and len(set(zip(times, column.first, strict=True))) == rows
    return is_once and names > 1 and (len(set(times)) - 1) * names <= 1.1 * rows


def is_a_serial_number(column: Column, blocks: Callable[[], Iterable[list[Any]]]) -> bool:
    """Many digits, the same in row after row. A meter that stands still at first moves further down."""
    is_long = column.is_whole and all(
        len(text) > 6 and not text.endswith("000") for text in map(as_code, column.sample)
    )
    if not is_long or len(column.sample) > min(_MOST_SERIALS, len(column.first) // _FEWEST_ROWS):
        return False
    seen: set[object] = set()
    for cells in blocks():
        seen.update(different(cells[column.position]))
        if len(seen) > 2 * _MOST_SERIALS:
            return False
    return True
