"""Chooses a young stream's time field, by names and by how the values move.

`Schema.clocks` has the first values of each field that may be the time, until the choice is settled.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from service.config.limits import LONGEST_NAME
from service.config.stream_settings import StreamSettings
from service.fields.names import TIME_NAMES, hints_at_time, is_in_a_link_object, time_rank
from service.fields.readings import Reading
from service.stream.admit.own_time import TIME_OF_DAY, time_in
from service.stream.admit.schema import NO_CLOCK, Schema, holds_time
from service.times import DAY, clocks, parse_time
from service.times.columns import NO_TIME, Ints

PROOF = 12  # values that move
MOST_VALUES = 48
MOST_CANDIDATES = 8

_PATIENCE = 100  # readings
_FEW = 3  # values, by which a field with a less plain name must have moved
_LONGEST_DURATION = 3650 * DAY
_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ]00:00(:00(\.0+)?)?(Z|[-+]\d\d:?\d\d)?)?", re.ASCII)
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", re.ASCII)


def choose_time(
    readings: Sequence[Reading], seq: int, schema: Schema, settings: StreamSettings
) -> Ints | None:
    """For readings that follow number `seq`. If the choice changes, gives the times of those before them."""
    known = schema.clocks
    seen, days = {name: [*values] for name, values in schema.clocks.items()}, {}
    taken = {*schema.features, *settings.ignore, settings.context}
    first = [
        {n: its for n, its in each.items() if 0 < len(n) <= LONGEST_NAME}
        for each in readings[: 2 * _PATIENCE]
    ]
    texts = [(name, value) for reading in first for name, value in reading.items() if type(value) is str]
    not_days = {name for name, text in texts if ":" in text and not _DAY.fullmatch(text)}
    for reading in first:
        dates = (name for name, value in reading.items() if type(value) is str and _DAY.fullmatch(value))
        day = next((name for name in dates if name not in not_days), None)
        for name, value in reading.items():
            is_paired = day and type(value) is str and TIME_OF_DAY.fullmatch(value) and hints_at_time(name)
            if name in seen or (
                name not in taken and len(seen) < MOST_CANDIDATES and (is_paired or _may_be(name, value))
            ):
                if is_paired:
                    days[name] = day
                with suppress(ValueError):
                    time, values = time_in(reading, name, days.get(name), settings), seen.get(name, [])
                    if len(values) < PROOF or not clocks.moves(values):
                        seen[name] = [*values[: MOST_VALUES - 1], int(time)]

    before, fewest = schema.time, clocks.ENOUGH if len(readings) == 1 else 2
    fit = [
        name
        for name, values in seen.items()
        if _is_a_clock(name, values) and (name == before or not _may_be_durations(values, fewest))
    ]
    best = min(fit, key=lambda name: _rank(name, seen, name in days), default=None)
    schema.time, schema.day = best, days.get(best or "", schema.day if best == before else None)
    for name in seen:
        if name == best:
            schema.ignored.pop(name, None)
        elif name not in fit and time_rank(name) is not None:
            schema.leave_out(name, NO_CLOCK)
    is_proven = best is not None and len(seen[best]) >= PROOF and clocks.moves(seen[best])
    schema.clocks = {} if is_proven or seq + len(readings) >= _PATIENCE else seen
    if not seq or seq > _PATIENCE or seen.get(before or "") == seen.get(best or ""):
        return None
    if len(times := known.get(best or "", [])) == seq and times == sorted(times):
        return np.array(times)
    return None if before is None else np.full(seq, NO_TIME)


def _may_be(name: str, value: object) -> bool:
    if is_in_a_link_object(name):
        return False
    if time_rank(name) is not None:
        return holds_time(name, value)
    if type(value) is str and _STAMP.match(value):
        return True
    with suppress(ValueError):
        return (
            hints_at_time(name)
            and ":" not in (text := str(value)[:40])
            and "-" not in text
            and clocks.is_plausible(parse_time(value))
        )
    return False


def _is_a_clock(name: str, values: list[int]) -> bool:
    if time_rank(name) is None and not hints_at_time(name):
        return len(values) >= _FEW and clocks.moves(values) and not clocks.is_erratic(values)
    may_stand = _FEW if time_rank(name) is None else MOST_VALUES
    return not clocks.is_erratic(values) and (clocks.moves(values) or len(values) < may_stand)


def _may_be_durations(values: list[int], fewest: int) -> bool:
    """Numbers so small that they would be dates near 1970, and have yet to show that they go one way."""
    is_steady = len(values) >= PROOF or (len(values) >= fewest and sorted(values) in (values, values[::-1]))
    return max(map(abs, values)) < _LONGEST_DURATION and not (is_steady and clocks.moves(values))


def _rank(name: str, seen: dict[str, list[int]], has_day: bool) -> tuple[object, ...]:
    """The least is the best: a start beats an end. A table's reader puts a copy of its time in `time`."""
    values, rank = seen[name], time_rank(name)
    stands = len(values) > 1 and not clocks.moves(values)
    is_copy = name == "time" and any(
        time_rank(other) is None and its == values for other, its in seen.items()
    )
    plainness = len(TIME_NAMES) + (not hints_at_time(name)) if rank is None else rank
    is_copied = rank is None and seen.get("time") == values
    by_name = (0, 0) if is_copied else (plainness, name.count("."))
    return (
        stands,
        not (has_day or is_copied),
        not clocks.is_plausible(values[-1]),
        is_copy,
        by_name,
        values[0],
        name,
    )
