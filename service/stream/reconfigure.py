"""New settings for a stream that exists: which it can take in its stride, and which need a reset."""

from service.errors import Problem
from service.settings import StreamSettings
from service.stream.persist.definition import chosen, with_chosen
from service.stream.stream import Stream

_FREE_TO_CHANGE = frozenset(
    {"history", "dedupe", "missing", "time", "timezone", "gap_seconds", "ignore", "track_timeout", "baseline"}
)


def resolve(stream: Stream, asked: StreamSettings) -> StreamSettings:
    """A key that nobody has ever set keeps its value, so a later release's new default changes no stream."""
    old = stream.settings
    ever_set = old.model_fields_set | asked.model_fields_set
    kept = {key: value for key, value in old if key not in ever_set}
    return with_chosen(asked.model_copy(update=kept), chosen(asked))


def differences(old: StreamSettings, new: StreamSettings) -> list[str]:
    return [key for key, value in old if value != getattr(new, key)]


def reconfigure(stream: Stream, new: StreamSettings) -> None:
    """Give the settings to a stream that has learnt something, or refuse with 409."""
    old, schema = stream.settings, stream.schema.copy()
    obstacles = [key for key in differences(old, new) if key not in _FREE_TO_CHANGE]
    obstacles += ["ignore"] if set(new.ignore) & set(schema.features) else []
    obstacles += ["time"] if new.time in schema.features else []
    if obstacles:
        raise Problem(
            409,
            f"stream {stream.id!r} has learnt from {stream.seq} readings under another"
            f" {', '.join(obstacles)}; add ?reset=true to forget them and start again",
        )
    if new.baseline not in (None, old.baseline) and max(new.baseline or 0, new.warmup + 1) <= stream.seq:
        raise Problem(
            409,
            f"baseline: stream {stream.id!r} is past reading {new.baseline}; PUT a stretch of its readings to"
            " its /baseline, or add ?reset=true",
        )
    if new.time != old.time or schema.time in new.ignore:
        schema.time = new.time
    for name in (*old.ignore, *new.ignore, new.time or ""):
        schema.ignored.pop(name, None)  # the next reading gives the reason that holds now
    stream.settings, stream.schema = new, schema
    if stream.learner is not None:
        stream.history.keep(new.history)
