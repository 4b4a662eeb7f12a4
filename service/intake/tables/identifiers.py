"""Columns that say whose a row is, and measure nothing."""

import re
from collections.abc import Sequence

from service.fields.names import names_a_sensor, words
from service.intake.tables.cells import Kind
from service.intake.tables.columns import Column

_FEWEST_ROWS = 20


def may_name_sensors(column: Column, times: Sequence[object]) -> bool:
    """By its name, or because each of the first rows' `times` comes once with each of its values."""
    is_whole = all(text.isdigit() for text in column.sample)
    if 2 * len(column.sample) > len(column.first) or not (column.kind is Kind.TEXT or is_whole):
        return False
    is_coded = re.search(r"(?<=.)(id|no|number|code)$|^(vds|station)$", words(column.name))
    if names_a_sensor(column.name) and (column.kind is Kind.TEXT or is_coded):
        return True
    rows, names = len(times), len(column.sample)
    is_once = rows >= _FEWEST_ROWS and len(set(zip(times, column.first, strict=True))) == rows
    return is_once and names > 1 and (len(set(times)) - 1) * names <= 1.1 * rows


def is_a_serial_number(column: Column) -> bool:
    """Many digits, the same in row after row."""
    is_long = all(text.isdigit() and len(text) > 6 and not text.endswith("000") for text in column.sample)
    return is_long and 0 < len(column.sample) <= min(3, len(column.first) // _FEWEST_ROWS)
