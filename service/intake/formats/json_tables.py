"""One JSON object that holds a whole table, as pandas and many web services write it."""

from collections.abc import Mapping
from typing import Any

from service.fields.names import time_rank
from service.intake import Reading
from service.intake.tables import dates

# An object with fewer numbered rows is more likely one reading of some channels.
FEWEST_IN_A_BODY = 10


def as_rows(value: Mapping[str, Any], fewest: int) -> list[Reading] | None:
    """None for any other object. Rows that are only numbered count if there are at least so many."""
    kinds = set(map(type, value.values()))
    if kinds == {list}:
        return _of_lists(value)
    if kinds != {dict}:
        return None
    first = next(iter(value.values()))
    if _is_index(list(first), fewest) and all(each.keys() == first.keys() for each in value.values()):
        return [_timed(key, {name: column[key] for name, column in value.items()}) for key in first]
    return [_timed(key, row) for key, row in value.items()] if _is_index(list(value), fewest) else None


def _of_lists(value: Mapping[str, list[Any]]) -> list[Reading] | None:
    if {"columns", "data"} <= value.keys() <= {"columns", "index", "data"}:
        names, rows = list(map(str, value["columns"])), value["data"]
        index = value.get("index", range(len(rows)))
        if len(index) == len(rows) and all(isinstance(row, list) and len(row) == len(names) for row in rows):
            return [
                _timed(str(key), dict(zip(names, row, strict=True)))
                for key, row in zip(index, rows, strict=True)
            ]
    elif any(time_rank(name) is not None for name in value) and len(set(map(len, value.values()))) == 1:
        return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)] or None
    return None


def _is_index(keys: list[str], fewest: int) -> bool:
    are_numbers = len(keys) >= fewest and all(key.isascii() and key.isdigit() for key in keys)
    return are_numbers or (bool(keys) and all(map(_is_time, keys)))


def _is_time(key: str) -> bool:
    return 10 <= len(key) <= 19 if key.isascii() and key.isdigit() else dates.is_iso(key)


def _timed(key: str, row: Reading) -> Reading:
    has_its_own = any(time_rank(name) is not None for name in row)
    return {"time": key, **row} if _is_time(key) and not has_its_own else row
