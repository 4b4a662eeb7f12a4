"""What seldom changes in a stream: its settings, its schema, and the user's names for its clusters."""

from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple

from pydantic_core import from_json, to_json

from service.settings import StreamSettings
from service.stream.admit.plan import Plan
from service.stream.admit.schema import Schema

_SHORT = 4096  # bytes; the streams of a fleet have the same few definitions, and share those that are short


class Definition(NamedTuple):
    settings: StreamSettings
    schema: Schema
    names: dict[int, str]

    def to_bytes(self) -> bytes:
        settings, schema, names = self
        return to_json(
            {"settings": settings, "chosen": chosen(settings), "schema": asdict(schema), "names": names}
        )


def read_definition(data: bytes) -> tuple[Definition, Plan]:
    return _shared(data) if len(data) <= _SHORT else _parsed(data)


def chosen(settings: StreamSettings) -> list[str]:
    """The keys that somebody set. The others hold the defaults of the day when the stream was made."""
    return sorted(settings.model_fields_set)


def with_chosen(settings: StreamSettings, keys: list[str]) -> StreamSettings:
    return StreamSettings.model_construct(set(keys), **dict(settings))


def _parsed(data: bytes) -> tuple[Definition, Plan]:
    found = from_json(data)
    settings = with_chosen(StreamSettings.model_validate(found["settings"]), found["chosen"])
    schema, names = (
        Schema(**found["schema"]),
        {int(cluster): name for cluster, name in found["names"].items()},
    )
    return Definition(settings, schema, names), Plan(settings, schema)


_shared = lru_cache(maxsize=1024)(_parsed)
