"""Columns that say whose a row is, and measure nothing."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from estimators.online.layout import Floats
from service.fields.names import hints_at_time, holds_any_value, names_a_sensor, words
from service.intake.grid import different
from service.intake.tables.cells import Kind, as_code
from service.intake.tables.columns import Column

_FEWEST_ROWS, _MOST_SERIALS = 20, 3
_QUARTILES = (0, 0.25, 0.5, 0.75, 1)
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
    turn, cells = len(column.sample), column.first
    goes_round = turn <= _MOST_TURNS and cells[turn:] == cells[:-turn]
    return goes_round and any(tells_apart(column, each) for each in columns if each is not column)


def tells_apart(key: Column, value: Column, must_move: bool = False) -> bool:
    """Whether a value is much more like the last one of its key than like that of the row above.

    `must_move` asks that a key's values also change over time, as those of a random label do not.
    """
    rows = [
        (name, its[0])
        for name, text in zip(key.first, value.first, strict=True)
        if len(its := _floats([text]))
    ]
    jumps = [abs(after - before) for (name, before), (then, after) in pairwise(rows) if name != then]
    series = [np.array([its for own, its in rows if own == name]) for name in key.sample]
    series = [each for each in series if len(each) > 3]
    if not series or 4 * len(jumps) < len(rows):
        return False
    step = np.median(np.concatenate([np.abs(np.diff(each)) for each in series]))
    moves = any(np.abs(np.diff(each)).mean() < each.std() / 2 for each in series)
    return bool(0 < step < np.median(jumps) / 4 and (moves or not must_move))


def only_rises_or_falls(column: Column) -> bool:
    steps = np.diff(_floats(column.sample))
    return len(steps) > _FEWEST_ROWS and bool((steps > 0).all() or (steps < 0).all())


def is_a_fraction(column: Column) -> bool:
    """Whole numbers that are spread evenly below 1,000 or a power of it, as parts of a second are."""
    if not column.is_whole or len(numbers := _floats(column.sample)) < _FEWEST_ROWS:
        return False
    shares = numbers / 1000 ** ((len(str(int(numbers.max()))) + 2) // 3)
    return bool(np.allclose(np.quantile(shares, _QUARTILES), _QUARTILES, atol=0.15))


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
