"""A reading's own time. It is in the stream's time field, or in another that is named like one."""

from service.settings import StreamSettings
from service.stream.admit.fields import Reading, is_blank
from service.stream.admit.schema import Schema, holds_time, time_fields
from service.times import parse_time


def own_time(reading: Reading, schema: Schema, settings: StreamSettings) -> int | None:
    """Raises ValueError if the stream's own field holds something else."""
    if schema.time is None:
        return None
    if schema.time not in reading:
        return _in_another_field(reading, schema, settings)
    value = reading[schema.time]
    try:
        return None if value is None else parse_time(value, settings.zone)
    except ValueError:
        if is_blank(value):
            return None
        raise


def _in_another_field(reading: Reading, schema: Schema, settings: StreamSettings) -> int | None:
    """A device's JSON may say `timestamp`, while the same reading in line protocol has `time`."""
    for name in time_fields(reading.keys() - {*schema.features, *settings.ignore, settings.context}):
        if holds_time(name, reading[name]):
            try:
                return parse_time(reading[name], settings.zone)
            except ValueError:
                continue
    return None
