"""Counts the numbers in fields that began after warm-up. One that keeps coming is adopted as a feature.

So is one that comes in a reading of its own, and at once, since that reading has nothing else to record.

`Schema.coming` has for each such field its count, and the seq of its latest number.
"""

import math
from contextlib import suppress

import numpy as np

from service.config.limits import LONGEST_NAME
from service.config.stream_settings import StreamSettings
from service.fields.readings import Column, Reading, Readings
from service.fields.values import kind_of, to_number
from service.stream.admit.schema import MOST_IGNORED, Schema

ENOUGH = 10  # numbers
_FEW = 32  # fields
_PATIENCE = 1000  # readings from one to the next


def may_adopt(name: str, schema: Schema, settings: StreamSettings) -> bool:
    is_free = name not in (schema.time, schema.day, settings.context) and name not in schema.features
    is_free &= settings.model != "rhythm"  # whose modes would know nothing of it
    return is_free and 0 < len(name) <= LONGEST_NAME and not schema.reason_against(name, settings)


def new_numbers(reading: Reading, schema: Schema, settings: StreamSettings) -> list[str]:
    """The fields in which it has a number, and which could become features."""
    names = []
    for name, value in reading.items():
        with suppress(ValueError):
            if not math.isnan(number := to_number(value)) and number not in settings.missing:
                names.append(name)
    return sorted(name for name in names if may_adopt(name, schema, settings))


def count_late_fields(
    schema: Schema, settings: StreamSettings, readings: Readings, seq: int
) -> tuple[int, list[str]]:
    """Of readings that follow number `seq`, up to the first that makes a field due.

    Returns how many readings that is, and the fields to adopt after them.
    """
    names = {
        name for name in set(readings.names).difference(schema.features) if may_adopt(name, schema, settings)
    }
    if len(names) <= _FEW:  # usually text throughout, which its column shows at once
        names = {name for name in names if name in schema.coming or _has_a_number(readings.column(name))}
    coming = {**schema.coming}
    for index, reading in enumerate(readings if names else ()):
        seq, is_due = seq + 1, False
        for name in filter(names.__contains__, reading):
            if (kind := kind_of(reading[name])) == "number":
                count, last = coming.pop(name, (0, 0))
                coming[name] = [count + 1 if seq - last <= _PATIENCE else 1, seq]
                is_due |= coming[name][0] >= ENOUGH
                if len(coming) > MOST_IGNORED:  # the one that has been away longest
                    del coming[next(iter(coming))]
            elif kind != "blank":
                coming.pop(name, None)
        if is_due:  # those that are half way come too, since to adopt is not cheap
            due = sorted(
                name for name, (count, _) in _still_coming(coming, seq).items() if 2 * count >= ENOUGH
            )
            schema.coming = {name: its for name, its in coming.items() if name not in due}
            return index + 1, due
    schema.coming = coming
    return len(readings), []


def _has_a_number(column: Column) -> bool:
    if column.dtype != object:
        return column.dtype.kind in "if" and not np.isnan(column).all()
    return "number" in map(kind_of, {each for each in column.tolist() if type(each) in (str, int, float)})


def _still_coming(coming: dict[str, list[int]], seq: int) -> dict[str, list[int]]:
    return {name: its for name, its in coming.items() if seq - its[1] <= _PATIENCE}
