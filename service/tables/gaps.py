"""Spots the rows in which a sensor reported nothing. A stream refuses them, but tables have them."""

from collections.abc import Sequence

from service.intake import Reading
from service.settings import StreamSettings
from service.stream.admit.fields import is_blank, kind_of
from service.stream.admit.schema import Schema, time_fields

GLANCE = 200  # readings, from which their fields are judged


def likely_schema(first: Sequence[Reading], settings: StreamSettings) -> Schema:
    """As warm-up would find it. A field that has no value yet is taken for a number."""
    kinds = {name: {kind_of(each.get(name)) for each in first} for name in first[0]}
    like = {
        name: 0.0 if "number" in its or its == {"blank"} else first[0][name] for name, its in kinds.items()
    }
    schema = Schema(list(settings.features or ()), settings.time or next(iter(time_fields(kinds)), None))
    schema.discover(like, settings, len(like) + len(schema.features))
    return schema


def is_gap(reading: Reading, features: Sequence[str], missing: Sequence[float]) -> bool:
    """Not one that lacks the very fields, which the stream should refuse."""
    values = [reading[name] for name in features if name in reading]
    return bool(values) and all(is_blank(value) or value in missing for value in values)
