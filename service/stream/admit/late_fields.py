"""Counts the numbers in fields that began after warm-up. One that keeps coming is adopted as a feature.

`Schema.coming` has for each such field its count, and the seq of its latest number.
"""

from collections.abc import Sequence

from service.limits import LONGEST_NAME
from service.settings import StreamSettings
from service.stream.admit.fields import Reading, kind_of
from service.stream.admit.schema import MOST_IGNORED, Schema

ENOUGH = 10  # numbers
_PATIENCE = 20  # readings from one to the next


def may_adopt(name: str, schema: Schema, settings: StreamSettings) -> bool:
    is_free = name not in (schema.time, schema.day, settings.context) and name not in schema.features
    return is_free and 0 < len(name) <= LONGEST_NAME and not schema.reason_against(name, settings)


def count_late_fields(
    schema: Schema, names: set[str], readings: Sequence[Reading], seq: int
) -> tuple[int, list[str]]:
    """Of readings that follow number `seq`, up to the first that makes a field due.

    Returns how many readings that is, and the fields to adopt after them.
    """
    coming = {**schema.coming}
    for index, reading in enumerate(readings):
        seq, is_due = seq + 1, False
        for name in filter(names.__contains__, reading):
            if (kind := kind_of(reading[name])) == "number":
                if name not in coming and seq % _PATIENCE == 0:
                    coming = _still_coming(coming, seq)
                count, last = coming.get(name, (0, 0))
                if name in coming or len(coming) < MOST_IGNORED:
                    coming[name] = [count + 1 if seq - last <= _PATIENCE else 1, seq]
                    is_due |= coming[name][0] >= ENOUGH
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


def _still_coming(coming: dict[str, list[int]], seq: int) -> dict[str, list[int]]:
    return {name: its for name, its in coming.items() if seq - its[1] <= _PATIENCE}
