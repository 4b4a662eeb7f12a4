"""One JSON object that holds a whole table, as pandas and many web services write it."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from service.errors import Problem
from service.fields.names import hints_at_time, time_rank
from service.intake import Reading
from service.intake.tables import dates

# An object with fewer numbered rows is more likely one reading of some channels.
FEWEST_IN_A_BODY = 10


def as_rows(value: Mapping[str, Any], fewest: int) -> list[Reading] | None:
    """None for any other object. Rows that are only numbered count if there are at least so many."""
    kinds = set(map(type, value.values()))
    if list in kinds:
        lists = {name: its for name, its in value.items() if isinstance(its, list)}
        is_a_reading = any(time_rank(name) is not None for name in value.keys() - lists.keys())
        return None if is_a_reading else _of_lists(lists)
    if kinds != {dict}:
        return None
    first = next(iter(value.values()))
    if _is_index(list(first), fewest) and all(each.keys() == first.keys() for each in value.values()):
        return [_timed(key, {name: column[key] for name, column in value.items()}) for key in first]
    return [_timed(key, row) for key, row in value.items()] if _is_index(list(value), fewest) else None


def rows_within(value: Mapping[str, Any], fewest: int, depth: int = 6) -> list[Reading] | None:
    """The largest table under any key, as in {"count": 2, "data": [{...}, {...}]}."""
    found: dict[str, list[Reading]] = {}
    for key, field in value.items() if depth else ():
        if isinstance(field, dict):
            rows = as_rows(field, FEWEST_IN_A_BODY) or rows_within(field, fewest, depth - 1)
        elif isinstance(field, list) and field and all(isinstance(each, dict) for each in field):
            rows = of_series(field, depth - 1) or field
        else:
            rows = _of_cells(field, value)
        if rows and len(rows) >= fewest:
            found[key] = rows
    found = {key: rows for key, rows in found.items() if has_a_time(rows[0])} or found
    keys = sorted(found, key=lambda key: -len(found[key]))
    if len(keys) > 1 and 2 * len(found[keys[1]]) > len(found[keys[0]]):
        if len(found[keys[1]]) < FEWEST_IN_A_BODY:
            return None
        if not all(has_a_time(found[key][0]) for key in keys):
            raise Problem(422, f"the JSON has rows under both {keys[0]!r} and {keys[1]!r}; save one of them")
        return [{"series name": key, **row} for key in keys for row in found[key]]
    return found[keys[0]] if keys else None


def is_timed(row: Mapping[str, object]) -> bool:
    return any(time_rank(name) is not None or hints_at_time(name) for name in row)


def has_a_time(row: Mapping[str, object]) -> bool:
    """By a name, or by a value."""
    return is_timed(row) or any(isinstance(each, str) and dates.is_date(each) for each in row.values())


def is_a_series(value: object) -> bool:
    """Whether an array that opens with this holds series, and not readings. It is quick to say no."""
    if isinstance(value, dict) and (list not in map(type, value.values()) or is_timed(value)):
        return False
    return len(of_series([value]) or ()) >= (1 if isinstance(value, list) else FEWEST_IN_A_BODY)


def of_series(objects: Sequence[Any], depth: int = 3) -> list[Reading] | None:
    """If each is a list of rows, or an object with rows of its own. They get its text, which names them."""
    if all(isinstance(each, list) and all(isinstance(row, dict) for row in each) for each in objects):
        return list(chain(*objects))
    if not all(isinstance(each, dict) for each in objects):
        return None
    rows: list[Reading] = []
    for each in objects:
        if is_timed(each) or not (its := rows_within(each, 1, depth) or []):
            if is_timed(each) or [] not in each.values():
                return None
            continue
        if not has_a_time(its[0]):
            return None
        inner = (field for field in each.values() if isinstance(field, dict))
        fields = {key: text for its in inner for key, text in its.items()} | each
        names = {key: text for key, text in fields.items() if isinstance(text, str)}
        rows += [names | row for row in its]
    return rows


def _of_cells(rows: object, beside: Mapping[str, Any]) -> list[Reading] | None:
    """Lists of cells, whose columns another key names, or pairs of a time and a value."""
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)):
        return None
    for columns in (its for its in beside.values() if isinstance(its, list)):
        names = [each.get("name") if isinstance(each, dict) else each for each in columns]
        if all(isinstance(name, str) for name in names) and all(len(row) == len(names) for row in rows):
            return [dict(zip(map(str, names), row, strict=True)) for row in rows]
    for at in (0, 1):
        if all(len(row) == 2 and _is_time(re.sub(r"^(\d{10})\.\d+$", r"\1", str(row[at]))) for row in rows):
            return [{"time": row[at], "value": row[1 - at]} for row in rows]
    return None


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
