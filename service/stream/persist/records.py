"""A stream as a store holds it. A usual reading writes the summary, `model.live`, and a row of a log.

summary       hot: the stream's `Status`, how far its logs reach, its timeline, and its present span
spans         hot: its other spans
definition    hot: see definition.py
life          hot: random bytes, new each time that the stream starts afresh
watch         hot: the sensors' health, the new mode, and the baseline's moving averages
baseline      hot: its modes and limits
model.*       the estimator's hot and cold parts; see estimators/online/pages.py
tracks.*      a track stream's unfinished tracks, in groups
readings, late, episodes    cold: the logs
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json, to_json

from estimators import NewerState
from estimators.online import pages
from estimators.paged import PagedMixture
from service.limits import Limits
from service.settings import StreamSettings
from service.stream import watch
from service.stream.admit.schema import Schema
from service.stream.episodes import EPISODE, Episodes
from service.stream.history import History, numbered
from service.stream.legend import Legend
from service.stream.log import Log, Rows, joined
from service.stream.persist import format_1
from service.stream.persist.checksum import NewerFormat, add_checksum, format_of, verified
from service.stream.persist.definition import Definition, read_definition
from service.stream.spans import Span, Spans
from service.stream.status import Answer, Episode, Glance, Times
from service.stream.stream import EPISODES, LATE_READINGS, READINGS, SAMPLE, Stream
from service.stream.timeline import Timeline, is_long_silence
from service.stream.views.answers import current_body
from state import Append, Damaged, Stored

_MODEL = "model."
HOT_PARTS = ("definition", "life", "spans", *watch.PARTS, *(_MODEL + name for name in pages.HOT_PARTS))

_NO_SPANS = ((), (), None)
_FAULTS = (KeyError, IndexError, ValueError, TypeError)


class Changes(NamedTuple):
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, Append]
    dropped: tuple[str, ...]


class Writer:
    """Follows one stream, and gives what has changed in it since it was loaded or last flushed."""

    __slots__ = ("_dropped", "_learner", "_spans", "_written", "stream")

    def __init__(self, stream: Stream, stored: Stored | None) -> None:
        self.stream, self._learner = stream, stream.learner
        self._written = _definition(stream) if stored else None
        self._spans = _other_spans(stream.history) if stored and "spans" in stored.parts else _NO_SPANS
        self._dropped: tuple[str, ...] = (
            format_1.OBSOLETE_PARTS if stored and format_of(stored.summary) == 1 else ()
        )

    def flush(self, keep_sample: bool) -> Changes:
        stream, parts = self.stream, {}
        history, episodes, learner = stream.history, stream.episodes.log, stream.learner
        if (definition := _definition(stream)) != self._written:
            parts["definition"], self._written = add_checksum(Definition(*definition).to_bytes()), definition
        for name, data in stream.flush_own_parts().items():
            parts[name] = add_checksum(data)
        if (spans := _other_spans(history)) != self._spans:
            parts["spans"], self._spans = add_checksum(to_json(spans)), spans
        logs = {READINGS: _news(history.timely)}
        if history.late.has_news or (history.late.count and "definition" in parts):
            logs[LATE_READINGS] = _news(history.late)
        if episodes.has_news:
            logs[EPISODES] = _news(episodes)
            episodes.release()
        if learner is not None:
            for name, data in learner.model.flush().items():
                parts[_MODEL + name] = add_checksum(data)
            watched, gone = learner.watch.flush()
            for name, data in watched.items():
                parts[name] = add_checksum(data)
            is_replaced = self._learner not in (None, learner)
            self._learner, self._dropped = learner, self._dropped + gone + (_MODEL + "journal",) * is_replaced
            if stream.is_paged and not keep_sample:
                learner.model.release_sample()
            if not history.in_demand:
                history.release()
        dropped, self._dropped = self._dropped, ()
        return Changes(add_checksum(to_json(_summary(stream))), parts, logs, dropped)


def current_from(stream_id: str, summary: bytes) -> dict[str, object]:
    """The body of `GET /cluster`. Like the rest here, it raises `Damaged` or `NewerFormat`."""
    try:
        found = from_json(verified(summary))
        return format_1.current(found) if format_of(summary) == 1 else current_body(stream_id, found[0])
    except _FAULTS as error:
        raise _explained(error) from None


def glance_at(summary: bytes, now: int) -> Glance:
    try:
        found = from_json(verified(summary))
        if format_of(summary) == 1:
            return format_1.glance(found, now)
        (seq, warmup, arrived, _, latest, *_), _, _, line, _, _, (_, _, upload, gap_seconds, _) = found
        is_silent = arrived is not None and is_long_silence(now - arrived - upload, line[3], gap_seconds)
        return Glance.of(seq > warmup or not warmup, Answer(*latest), is_silent)
    except _FAULTS as error:
        raise _explained(error) from None


def times_in(summary: bytes) -> Times | None:
    """Of a summary that `glance_at` could read. None if the stream has had no reading."""
    found = from_json(verified(summary))
    if format_of(summary) == 1:
        return format_1.times(found)
    (_, _, arrived, _, (time, *_), since, *_), *_, (*_, gap_seconds, onsets) = found
    return None if time is None or arrived is None else Times(time, arrived, since, onsets, gap_seconds)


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
        (settings, schema, legend), plan = read_definition(parts["definition"])
        stream = Stream(stream_id, settings, limits)
        stream.schema, stream.plan = schema, plan
        if format_of(stored.summary) == 1:
            format_1.fill(stream, summary, parts, _of_model(parts), legend)
        else:
            _fill(stream, summary, parts, legend)
        stream.load_own_parts(parts)
    except _FAULTS as error:
        raise _explained(error) from None
    return stream


def add_cold(stream: Stream, stored: Stored, cold: Collection[str]) -> None:
    """`stored` is of the version that the stream was opened from, or last flushed to."""
    try:
        if SAMPLE in cold and stream.learner and not stream.learner.model.has_sample:
            stream.learner.model.load_sample(_of_model(_verified(stored.parts)))
        logs = {
            READINGS: stream.history.timely,
            LATE_READINGS: stream.history.late,
            EPISODES: stream.episodes.log,
        }
        for name, blocks in stored.logs.items():
            logs[name].load(_opened(name, block) for block in blocks)
        if READINGS in stored.logs and format_of(stored.summary) == 1:
            format_1.recall(stream.history)
    except _FAULTS as error:
        raise _explained(error) from None


def rows_in(blocks: Sequence[tuple[int, bytes]], dtype: np.dtype[Any]) -> tuple[Rows, int]:
    """The rows in blocks of a history's log, and the number of the first."""
    try:
        rows = np.frombuffer(joined((_opened(READINGS, block) for _, block in blocks), dtype), dtype)
    except _FAULTS as error:
        raise _explained(error) from None
    first = blocks[-1][0] - len(rows) + 1
    return numbered(rows, first), first


def _opened(log: str, block: bytes) -> bytes:
    data = verified(block)
    return format_1.widened(log, data) if format_of(block) == 1 else data


def _summary(stream: Stream) -> list[object]:
    """Plain lists are written the quickest."""
    history, episodes, line = stream.history, stream.episodes, stream.history.timeline
    *figures, latest, since, recent, forecast = stream.standing()
    return [
        [*figures, [*latest], since, recent, forecast],
        [
            history.timely.first,
            history.late.count,
            history.late.first,
            episodes.log.count,
            episodes.log.first,
        ],
        [*episodes.present],
        [line.now, line.newest, line.previous, line.steps, line.leap, line.astray],
        [*(history.spans[0].last or ())],
        history.rival,
        [stream.context, stream.is_paused, stream.upload, stream.settings.gap_seconds, stream.onsets],
    ]


def _other_spans(history: History) -> tuple[tuple[Span, ...], tuple[Span, ...], Span | None]:
    timely, late = history.spans
    return timely.closed, late.closed, late.last


def _fill(stream: Stream, summary: bytes, parts: Mapping[str, bytes], legend: Legend) -> None:
    status, (first, late, first_late, *episodes), present, line, span, rival, rest = from_json(summary)
    stream.context, stream.is_paused, stream.upload, _, stream.onsets = rest
    seq, stream.warm_until, stream.arrived, stream.outliers, latest, _, recent, _ = status
    stream.latest, dtype = Answer(*latest), stream.row_type()
    stream.history = History(Log(dtype, seq - late, first), Log(dtype, late, first_late))
    closed, late_closed, late_span = from_json(parts["spans"]) if "spans" in parts else _NO_SPANS
    stream.history.follow(Timeline(*line), (_spans(closed, span), _spans(late_closed, late_span)), rival)
    stream.episodes = Episodes(Log(EPISODE, *episodes), Episode(*present), recent[: recent.rfind(" ") + 1])
    if seq > stream.warm_until or not stream.warm_until:
        model = _of_model(parts)
        learner = stream.begin_learning(PagedMixture.resume(model), legend)
        learner.watch.load(parts)
        if not stream.is_paged:
            learner.model.load_sample(model)


def _spans(closed: Sequence[Sequence[Any]], last: Sequence[Any] | None) -> Spans:
    return Spans(tuple(map(Span._make, closed)), Span._make(last) if last else None)


def _definition(stream: Stream) -> tuple[StreamSettings, Schema, Legend]:
    return stream.settings, stream.schema, stream.learner.legend if stream.learner else Legend()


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
