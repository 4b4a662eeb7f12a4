"""What seldom changes in a stream: its settings, its schema, and its legend."""

from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple

from pydantic_core import from_json, to_json

from service.config.stream_settings import StreamSettings
from service.stream.admit.plan import Plan
from service.stream.admit.schema import Schema
from service.stream.legend import Legend

_SHORT = 4096  # bytes; the streams of a fleet have the same few definitions, and share those that are short
# Settings that are not written if they are null, as every load of a stream brings its definition.
_USUALLY_NULL = (
    *("features", "context", "time", "timezone", "gap_seconds", "angles"),
    *("clusters", "retention_days", "baseline", "template", "sample_rate"),
)


class Definition(NamedTuple):
    settings: StreamSettings
    schema: Schema
    legend: Legend

    def to_bytes(self) -> bytes:
        settings, schema, legend = self
        values = {key: its for key, its in settings if its is not None or key not in _USUALLY_NULL}
        head = {"settings": values, "chosen": chosen(settings), "schema": _filled(asdict(schema))}
        return to_json(head | _filled(legend._asdict()))


def read_definition(data: bytes) -> tuple[Definition, Plan]:
    return _shared(data) if len(data) <= _SHORT else _parsed(data)


def chosen(settings: StreamSettings) -> list[str]:
    """The keys that somebody set. The others hold the defaults of the day when the stream was made."""
    return sorted(settings.model_fields_set)


def with_chosen(settings: StreamSettings, keys: list[str]) -> StreamSettings:
    return StreamSettings.model_construct(set(keys), **dict(settings))


def _filled(values: dict[str, object]) -> dict[str, object]:
    """An empty one is the default."""
    return {key: value for key, value in values.items() if value}


def _parsed(data: bytes) -> tuple[Definition, Plan]:
    found = from_json(data)
    values = dict.fromkeys(_USUALLY_NULL) | found["settings"]
    settings = with_chosen(StreamSettings.model_validate(values), found["chosen"])
    schema = Schema(**found["schema"])
    legend = Legend._make(
        {int(each): its for each, its in found.get(key, {}).items()} for key in Legend._fields
    )
    return Definition(settings, schema, legend), Plan(settings, schema)


_shared = lru_cache(maxsize=1024)(_parsed)
