"""A reading's own time. It is in the stream's time field, or in another that is named like one."""

import re

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields.names import time_rank
from service.fields.readings import Reading, Readings
from service.fields.values import bad_field, is_blank
from service.stream.admit.schema import Schema, holds_time, time_fields
from service.times import RepeatedTime, parse_time
from service.times.columns import NO_TIME, Ints, parse_times

TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?", re.ASCII)


def own_times(
    readings: Readings, schema: Schema, settings: StreamSettings
) -> tuple[Ints, dict[int, RepeatedTime]]:
    """As from `parse_times`. A stream that has no time field yet takes the first that comes."""
    start = 0 if schema.time else schema.find_time(readings, settings)
    if (name := schema.time) is None:
        return np.full(len(readings), NO_TIME), {}
    times, repeated = parse_times(readings.column(name), settings.zone)
    rest = np.flatnonzero(times[start:] == NO_TIME) + start
    for index, reading in zip(rest.tolist(), readings.take(rest), strict=True):
        try:
            time = own_time(reading, schema, settings)
        except ValueError as error:
            raise bad_field(index, name, reading[name], error) from None
        times[index] = NO_TIME if time is None else time
        repeated |= {index: time} if type(time) is RepeatedTime else {}
    times[:start] = NO_TIME
    return times, repeated


def own_time(reading: Reading, schema: Schema, settings: StreamSettings) -> int | None:
    """Raises ValueError if the stream's field holds something else, unless its values made it the time."""
    if (name := schema.time) is None:
        return None
    if name not in reading:
        return _in_another_field(reading, schema, settings)
    try:
        return None if reading[name] is None else time_in(reading, name, schema.day, settings)
    except ValueError:
        if is_blank(reading[name]) or (settings.time is None and time_rank(name) is None):
            return None
        raise


def time_in(reading: Reading, name: str, day: str | None, settings: StreamSettings) -> int:
    """`day` is the field with the date, for a time of day."""
    value = reading[name]
    if day and type(value) is str and TIME_OF_DAY.fullmatch(value):
        date = str(reading.get(day))
        zone = re.search(r"(?<=:00)(?:\.0+)?(Z|[-+]\d\d:?\d\d)$", date)
        value = f"{date[:10]}T{value if value[2] == ':' else '0' + value}{zone[1] if zone else ''}"
    return parse_time(value, settings.zone)


def _in_another_field(reading: Reading, schema: Schema, settings: StreamSettings) -> int | None:
    """A device's JSON may say `timestamp`, while the same reading in line protocol has `time`."""
    for name in time_fields(reading.keys() - {*schema.features, *settings.ignore, settings.context}):
        if schema.may_be_time(name) and holds_time(name, reading[name]):
            try:
                return parse_time(reading[name], settings.zone)
            except ValueError:
                continue
    return None
