"""A reading's own time. It is in the stream's time field, or in another that is named like one."""

import re

from service.field_names import time_rank
from service.settings import StreamSettings
from service.stream.admit.fields import Reading, is_blank
from service.stream.admit.schema import Schema, holds_time, time_fields
from service.times import parse_time

TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?", re.ASCII)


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
