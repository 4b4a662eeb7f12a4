"""A stream as a store holds it. A reading writes the summary, the head, a little of the model and one row.

summary       the body of GET /cluster
definition    settings, schema and the user's names, which seldom change
head          counters
recent        the last few stays
model.*       the estimator's parts
tracks.*      a shape stream's unfinished tracks, in groups
readings, episodes    the two logs
"""

from dataclasses import asdict
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from estimators import NewerState, OnlineMixture
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.history import History
from service.stream.log import Log
from service.stream.schema import Schema
from service.stream.seal import NewerFormat, seal, unseal
from service.stream.shapes.unfinished import changed_groups, from_groups
from service.stream.stream import Stream
from service.stream.timeline import STAY, Timeline
from state import Append, Damaged, Stored

_MODEL = "model."
_TRACKS = "tracks."
_ONLY_IN_SUMMARY = ("since", "next", "arrived", "warmup", "outliers", "recent")


class Changes(NamedTuple):
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, Append]


class Writer:
    """Follows one stream, and gives what has changed in it since it was loaded or last flushed."""

    def __init__(self, stream: Stream, is_stored: bool) -> None:
        self.stream = stream
        self._written = self._definition() if is_stored else None
        self._tracks = stream.tracks if is_stored else {}

    def flush(self) -> Changes:
        stream, definition = self.stream, self._definition()
        parts = {"head": to_json(_head(stream))}
        if definition != self._written:
            settings, schema, names = definition
            parts["definition"] = to_json(
                {"settings": settings, "chosen": chosen(settings), "schema": asdict(schema), "names": names}
            )
        if stream.learner is not None:
            changed = stream.learner.model.flush()
            for name, data in (changed if self._written else stream.learner.model.dump()).items():
                parts[_MODEL + name] = data
        if stream.tracks is not self._tracks:
            for group, data in changed_groups(stream.tracks, self._tracks).items():
                parts[_TRACKS + group] = data
        self._written, self._tracks = definition, stream.tracks
        logs, stays = {"readings": _news(stream.history)}, stream.timeline.log
        if stays.has_news:
            logs["episodes"], parts["recent"] = _news(stays), to_json(stream.timeline.recent)
        stays.release()
        if stream.learner is not None and not stream.history.in_demand:
            stream.history.release()
        return Changes(seal(to_json(stream.current())), {n: seal(data) for n, data in parts.items()}, logs)

    def _definition(self) -> tuple[StreamSettings, Schema, dict[int, str]]:
        stream = self.stream
        return stream.settings, stream.schema, dict(stream.learner.given) if stream.learner else {}


def revive(stream_id: str, stored: Stored, limits: Limits) -> Stream:
    """Raises `Damaged` or `NewerFormat`."""
    try:
        return _revive(stream_id, stored, limits)
    except NewerState as error:
        raise NewerFormat(str(error)) from None
    except KeyError as error:
        raise Damaged(f"{error} is missing") from None
    except (ValueError, TypeError) as error:
        raise Damaged(str(error).partition("\n")[0]) from None


def chosen(settings: StreamSettings) -> list[str]:
    """The keys that somebody set. The others hold the defaults of the day when the stream was made."""
    return sorted(settings.model_fields_set)


def with_chosen(settings: StreamSettings, keys: list[str]) -> StreamSettings:
    return StreamSettings.model_construct(set(keys), **dict(settings))


def _logs(stream: Stream) -> dict[str, Log]:
    return {"readings": stream.history, "episodes": stream.timeline.log}


def _news(log: Log) -> Append:
    return Append([(last, seal(block)) for last, block in log.flush()], log.first)


def _head(stream: Stream) -> dict[str, Any]:
    history, stays = stream.history, stream.timeline.log
    return {
        "readings": (history.count, history.first, history.newest),
        "episodes": (stays.count, stays.first),
        "outliers": stream.outliers,
        "arrived": stream.arrived,
    }


def _revive(stream_id: str, stored: Stored, limits: Limits) -> Stream:
    summary = from_json(unseal(stored.summary))
    parts = {name: unseal(data) for name, data in stored.parts.items()}
    definition, head = from_json(parts["definition"]), from_json(parts["head"])
    settings = with_chosen(StreamSettings.model_validate(definition["settings"]), definition["chosen"])

    stream = Stream(stream_id, settings, limits)
    stream.schema = Schema(**definition["schema"])
    stream.history = History(stream.row_type(), *head["readings"])
    stays = Log(STAY, *head["episodes"])
    recent = from_json(parts["recent"]) if stays.count else []
    stream.timeline = Timeline(stays, [tuple(stay) for stay in recent])
    stream.outliers, stream.arrived = head["outliers"], head["arrived"]
    if stream.seq > settings.warmup:
        model = OnlineMixture.load(
            {name.removeprefix(_MODEL): data for name, data in parts.items() if name.startswith(_MODEL)}
        )
        names = {int(cluster): name for cluster, name in definition["names"].items()}
        stream.begin_learning(model, names)
    stream.tracks = from_groups(data for name, data in parts.items() if name.startswith(_TRACKS))
    stream.latest = {key: value for key, value in summary.items() if key not in _ONLY_IN_SUMMARY}
    for name, blocks in stored.logs.items():
        _logs(stream)[name].load(map(unseal, blocks))
    return stream
