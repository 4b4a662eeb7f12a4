"""Checks the values in readings: numbers, context values, and the fields of nested objects."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from service.config.limits import LONGEST_NAME, Limits, has_more_values
from service.errors import Problem, shown
from service.fields.nesting import flattened
from service.fields.readings import Column, Objects, Reading, Readings
from service.times.columns import plain_values

# Narrower than float(), which also takes "1_000", "infinity" and the digits of other scripts.
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_EMPTY = frozenset({"", "nan"})
_BLANKS = _EMPTY | {"unavailable", "unknown"}


class BadReading(Problem):
    """A refusal of one reading. It keeps its place, so that a caller who regrouped rows can renumber it."""

    def __init__(self, index: int, cause: str, row: int | None = None) -> None:
        super().__init__(422, f"row {index + 1 if row is None else row}: {cause}")
        self.index = index
        self.cause = cause


def bad_field(index: int, name: str, value: object, cause: object) -> BadReading:
    return BadReading(index, f"field {shown(name)}: {shown(value)} {cause}")


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _BLANKS
    return value is None or value != value


def kind_of(value: object) -> str:
    """One of blank, number, boolean, text and list."""
    if is_blank(value):
        return "blank"
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, str):
        return "number" if _NUMBER.fullmatch(value.strip()) else "text"
    return "number" if isinstance(value, int | float) else "list"


def to_number(value: object) -> float:
    """A finite number, or NaN for a missing value."""
    if type(value) is not float and type(value) is not int:
        kind = kind_of(value)
        if kind == "blank":
            return math.nan
        if kind != "number":
            raise ValueError("is text, not a number" if kind == "text" else "is not a number")
    try:
        number = float(value)  # type: ignore[arg-type]  # kind_of() has vouched for it
    except OverflowError:
        number = math.inf
    if math.isinf(number):
        raise ValueError("is infinite, or too large for a 64-bit float")
    return number


def numbers_in(
    readings: Readings, names: Sequence[str], missing: Sequence[float], is_lenient: Callable[[str], bool]
) -> NDArray[np.float64]:
    """A column for each name, with NaN for none. In a lenient one, that stands for anything else too."""
    values, faults = np.empty((len(readings), len(names))), []
    for place, name in enumerate(names):
        column = readings.column(name)
        if column.dtype.kind in "if" and not np.isinf(column).any():
            values[:, place] = column
            continue
        for index, value in enumerate(plain_values(column)):
            try:
                values[index, place] = to_number(value)
            except ValueError as error:
                values[index, place] = math.nan
                if not is_lenient(name):
                    faults.append(bad_field(index, name, value, error))
                    break
    if faults:
        raise min(faults, key=lambda fault: fault.index)
    return blank_out(values, missing)


def blank_out(values: NDArray[np.float64], missing: Sequence[float]) -> NDArray[np.float64]:
    """Puts NaN in place of those numbers."""
    if missing:
        values[np.isin(values, missing)] = np.nan
    return values


def are_blank(column: Column, missing: Sequence[float]) -> NDArray[np.bool_]:
    if column.dtype.kind in "if":
        return np.asarray(np.isnan(column) | np.isin(column, missing))
    return np.array([is_blank(value) or value in missing for value in plain_values(column)], bool)


def to_context(value: object) -> str | None:
    """One spelling for each context value, whichever format it came in."""
    # The text "unknown" is a missing number, but a fair context.
    if value.strip().lower() in _EMPTY if isinstance(value, str) else is_blank(value):
        return None
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and value.bit_length() <= 128:
        return str(value)
    if not isinstance(value, str):
        raise ValueError("cannot be a context, which is text, an integer or a boolean")
    if len(value) > LONGEST_NAME:
        raise ValueError(f"is too long for a context, which has at most {LONGEST_NAME} characters")
    return value


def flatten(given: Sequence[Reading], limits: Limits) -> Readings:
    """Give the fields of nested objects dotted names."""
    readings = Readings.of(given)
    if len(readings.names) <= limits.fields and not readings.holding({dict}):
        return readings
    flat = []
    for index, reading in enumerate(readings):
        try:
            if has_more_values([reading], limits.fields):
                raise ValueError(limits.too_many_fields)
            flat.append(flattened(reading, limits.depth))
        except ValueError as error:
            raise BadReading(index, str(error)) from None
    return Objects(flat)
