"""A stream as a store holds it. A usual reading writes the summary, `model.live`, and a row of a log.

summary       hot: the stream's `Status`, and how far its logs reach
definition    hot: see definition.py
life          hot: random bytes, new each time that the stream starts afresh
model.*       the estimator's hot and cold parts; see estimators/online/pages.py
tracks.*      a track stream's unfinished tracks, in groups
readings, episodes    cold: the two logs
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from pydantic_core import from_json, to_json

from estimators import NewerState
from estimators.online import pages
from estimators.paged import PagedMixture
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit.schema import Schema
from service.stream.episodes import EPISODE, Episodes
from service.stream.history import History
from service.stream.log import Log
from service.stream.persist import format_1
from service.stream.persist.checksum import NewerFormat, add_checksum, format_of, verified
from service.stream.persist.definition import Definition, read_definition
from service.stream.status import Answer, Episode
from service.stream.stream import EPISODES, READINGS, SAMPLE, Stream
from service.stream.views.answers import current_body
from state import Append, Damaged, Stored

_MODEL = "model."
HOT_PARTS = ("definition", "life", *(_MODEL + name for name in pages.HOT_PARTS))

_FAULTS = (KeyError, IndexError, ValueError, TypeError)


class Changes(NamedTuple):
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, Append]
    dropped: tuple[str, ...]


class Writer:
    """Follows one stream, and gives what has changed in it since it was loaded or last flushed."""

    __slots__ = ("_dropped", "_written", "stream")

    def __init__(self, stream: Stream, stored: Stored | None) -> None:
        self.stream = stream
        self._written = _definition(stream) if stored else None
        self._dropped = format_1.OBSOLETE_PARTS if stored and format_of(stored.summary) == 1 else ()

    def flush(self, keep_sample: bool) -> Changes:
        stream, parts = self.stream, {}
        history, episodes, learner = stream.history, stream.episodes.log, stream.learner
        if (definition := _definition(stream)) != self._written:
            parts["definition"], self._written = add_checksum(Definition(*definition).to_bytes()), definition
        for name, data in stream.flush_own_parts().items():
            parts[name] = add_checksum(data)
        logs = {READINGS: _news(history)}
        if episodes.has_news:
            logs[EPISODES] = _news(episodes)
            episodes.release()
        if learner is not None:
            for name, data in learner.model.flush().items():
                parts[_MODEL + name] = add_checksum(data)
            if stream.is_paged and not keep_sample:
                learner.model.release_sample()
            if not history.in_demand:
                history.release()
        *figures, latest, present, ended, forecast = stream.standing()
        status = [*figures, [*latest], [*present], ended, forecast]  # plain lists are written the quickest
        summary = [status, history.first, history.newest, episodes.count, episodes.first]
        dropped, self._dropped = self._dropped, ()
        return Changes(add_checksum(to_json(summary)), parts, logs, dropped)


def current_from(stream_id: str, summary: bytes) -> dict[str, object]:
    """The body of `GET /cluster`. Like the rest here, it raises `Damaged` or `NewerFormat`."""
    try:
        found = from_json(verified(summary))
        return found if format_of(summary) == 1 else current_body(stream_id, found[0])
    except _FAULTS as error:
        raise _explained(error) from None


def opens_from_hot_parts(stored: Stored) -> bool:
    try:
        model = read_definition(verified(stored.parts["definition"]))[0].settings.model
    except (Damaged, NewerFormat, *_FAULTS):
        return True  # as far as it ever will
    return format_of(stored.summary) != 1 and Stream.kinds.get(model, Stream).is_paged


def open_stream(stream_id: str, stored: Stored, limits: Limits) -> Stream:
    """Without its logs. Without its sample too, if it opens from its hot parts."""
    try:
        summary, parts = verified(stored.summary), _verified(stored.parts)
        (settings, schema, names), plan = read_definition(parts["definition"])
        stream = Stream(stream_id, settings, limits)
        stream.schema, stream.plan = schema, plan
        if format_of(stored.summary) == 1:
            format_1.fill(stream, summary, parts, _of_model(parts), names)
        else:
            _fill(stream, summary, _of_model(parts), names)
        stream.load_own_parts(parts)
    except _FAULTS as error:
        raise _explained(error) from None
    return stream


def add_cold(stream: Stream, stored: Stored, cold: Collection[str], after: int = 0) -> None:
    """`stored` is of the version that the stream was opened from, or last flushed to."""
    try:
        if SAMPLE in cold and stream.learner and not stream.learner.model.has_sample:
            stream.learner.model.load_sample(_of_model(_verified(stored.parts)))
        for name, blocks in stored.logs.items():
            (stream.history if name == READINGS else stream.episodes.log).load(map(verified, blocks), after)
    except _FAULTS as error:
        raise _explained(error) from None


def _fill(stream: Stream, summary: bytes, model: Mapping[str, bytes], names: dict[int, str]) -> None:
    (seq, _, arrived, outliers, latest, present, ended, _), first, newest, *episodes = from_json(summary)
    stream.history = History(stream.row_type(), seq, first, newest)
    stream.episodes = Episodes(Log(EPISODE, *episodes), Episode(*present), ended)
    stream.outliers, stream.arrived, stream.latest = outliers, arrived, Answer(*latest)
    if seq > stream.settings.warmup:
        learner = stream.begin_learning(PagedMixture.resume(model), names)
        if not stream.is_paged:
            learner.model.load_sample(model)


def _definition(stream: Stream) -> tuple[StreamSettings, Schema, dict[int, str]]:
    return stream.settings, stream.schema, stream.learner.given if stream.learner else {}


def _news(log: Log) -> Append:
    return Append([(last, add_checksum(block)) for last, block in log.flush()], log.first)


def _verified(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    return {name: verified(data) for name, data in parts.items()}


def _of_model(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    return {name[len(_MODEL) :]: data for name, data in parts.items() if name.startswith(_MODEL)}


def _explained(error: Exception) -> Exception:
    if isinstance(error, NewerState):
        return NewerFormat(str(error))
    return Damaged(f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0])
