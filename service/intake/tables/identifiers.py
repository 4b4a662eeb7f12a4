"""Columns that say whose a row is, and measure nothing."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from estimators.online.layout import Floats
from service.fields.names import hints_at_time, holds_any_value, names_a_sensor, words
from service.intake.grid import different
from service.intake.tables.cells import Kind, as_code
from service.intake.tables.columns import Column

_FEWEST_ROWS, _MOST_SERIALS = 20, 3
_MOST_TURNS = 20  # sensors; the hours of a day go round too
_NUMBER_OF = re.compile(
    r"\bn[°º]|№|\b(nr|no|núm|num[eé]ro|número|číslo)\b\W*\w|\w\W+(nr|no)\.?$|num(m?er|ber)$"
)


def may_name_sensors(column: Column, times: Sequence[object], columns: list[Column]) -> bool:
    """By its name, by turns, or because each of the first rows' `times` comes once with each value."""
    if 2 * len(column.sample) > len(column.first) or not (column.kind is Kind.TEXT or column.is_whole):
        return False
    is_coded = re.search(r"(?<=.)(id|no|number|code)$|^(vds|station)$", words(column.name))
    if names_a_sensor(column.name) and (column.kind is Kind.TEXT or is_coded):
        return True
    rows, names = len(times), len(column.sample)
    is_once = rows >= _FEWEST_ROWS and len(set(zip(times, column.first, strict=True))) == rows
    if not is_once or names < 2:
        return False
    return (len(set(times)) - 1) * names <= 1.1 * rows or _takes_turns(column, columns)


def _takes_turns(column: Column, columns: list[Column]) -> bool:
    """Its values go round, and a measurement is more like that of a round ago than that of a row ago."""
    turn, cells = len(column.sample), column.first
    if turn > _MOST_TURNS or cells[turn:] != cells[:-turn]:
        return False
    for each in columns:
        values = _floats(each.first)
        if each is not column and len(values) > 4 * turn:
            by_round, by_row = (np.median(np.abs(values[lag:] - values[:-lag])) for lag in (turn, 1))
            if 0 < by_round < by_row / 4:
                return True
    return False


def _floats(texts: list[str]) -> Floats:
    """None unless all are plain numbers."""
    try:
        return np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return np.empty(0)


def rises_evenly(column: Column, share: float = 0.9) -> bool:
    """Or falls so, as a row number or a form of the time does."""
    steps = np.diff(_floats(column.sample))
    if len(steps) < 2 or holds_any_value(column.name):
        return False
    is_timed = hints_at_time(column.name) and ((steps > 0).all() or (steps < 0).all())
    return bool(is_timed or np.isclose(steps, np.median(steps), rtol=0.02).mean() > share)


def is_a_serial_number(column: Column, blocks: Callable[[], Iterable[list[Any]]]) -> bool:
    """Long or named so, and the same in row after row. A meter that stands still at first moves later."""
    is_long = all(len(text) > 6 and not text.endswith("000") for text in map(as_code, column.sample))
    if not (column.is_whole and (is_long or _NUMBER_OF.search(column.name.lower()))):
        return False
    if len(column.sample) > min(_MOST_SERIALS, len(column.first) // _FEWEST_ROWS):
        return False
    seen: set[object] = set()
    for cells in blocks():
        seen.update(different(cells[column.position]))
        if len(seen) > 2 * _MOST_SERIALS:
            return False
    return True
