"""Python's, NumPy's and pandas' values as those that JSON has."""

import sys
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from modewatch.errors import BadInput
from service.fields.readings import Readings

_PLAIN = frozenset({str, int, float, bool, type(None)})
_DEEPEST = 32


def plain(value: Any, depth: int = 0) -> Any:
    """What is missing becomes None, a time its ISO text, and a length of time its seconds."""
    if type(value) in _PLAIN:
        return value
    if depth > _DEEPEST:
        raise BadInput("a value is nested too deep")
    if isinstance(value, Mapping):
        fields = {field_name(key): plain(each, depth + 1) for key, each in value.items()}
        if len(fields) < len(value):
            raise BadInput("two fields have the same name")
        return fields
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value.astype("datetime64[ns]"))
    if isinstance(value, np.timedelta64):
        return None if np.isnat(value) else float(value / np.timedelta64(1, "s"))
    if isinstance(value, np.floating | Decimal):
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), depth + 1)
    if isinstance(value, list | tuple):
        return [plain(each, depth + 1) for each in value]
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if pandas and isinstance(value, pandas.Index | pandas.Series):
        return plain(value.tolist(), depth + 1)
    return value if isinstance(value, str | int | float) else str(value)


def listed_readings(readings: Sequence[Any]) -> Readings:
    for number, reading in enumerate(readings, 1):
        if not isinstance(reading, Mapping):
            raise BadInput(f"row {number}: a reading is a dict, not {type(reading).__name__}")
    return Readings.of(list(map(plain, readings)))


def field_name(key: object) -> str:
    """The levels of a column's name are joined as those of nested objects are."""
    return ".".join(str(level) for level in key if level != "") if isinstance(key, tuple) else str(key)


def is_pandas(value: object, kind: str) -> bool:
    """Without importing pandas: whoever has one of its objects has done so."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))
