"""A stream as a store holds it. A usual reading writes the summary, `model.live`, and a row of the head.

summary       hot: see summary.py
definition    hot: see definition.py
life          hot: random bytes, new each time that the stream starts afresh
watch         hot: the sensors' health, the new mode, and the baseline's moving averages
baseline      hot: its modes and limits; baseline.* have its stretch, and its features that are left out
incidents     hot: the open incidents; those that have ended are incidents.*, which are cold
model.*       the estimator's hot and cold parts; see estimators/online/pages.py
tracks.*      a track stream's unfinished tracks, in groups
backfill      cold: the latest readings that came late
record        cold: the root of the record; its tables are record.*, and its head is a log
"""

from collections.abc import Mapping
from typing import NamedTuple

from estimators.online import pages
from estimators.paged import PagedMixture
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.stream import backfill, watch
from service.stream.admit.schema import Schema
from service.stream.incidents import log as incident_log
from service.stream.legend import Legend
from service.stream.record.parts import Source
from service.stream.stored.checksum import (
    FORMAT,
    READ_ERRORS,
    NewerFormat,
    add_checksum,
    as_damage,
    format_of,
    verified,
)
from service.stream.stored.definition import Definition, read_definition
from service.stream.stored.older import format_1, format_2
from service.stream.stored.older.conversion import convert
from service.stream.stored.summary import read_summary, write_summary
from service.stream.stream import Stream
from service.stream.stream_state import MODEL
from service.stream.tracks.stream import TRACK_PARTS
from state import Append, Damaged, Stored

HEAD = "head"  # the log
HOT_PARTS = (
    "definition",
    "life",
    incident_log.PART,
    *watch.PARTS,
    *(MODEL + name for name in pages.HOT_PARTS),
)
SAMPLE_PARTS = tuple(MODEL + name for name in pages.COLD_PARTS)
OLDER_LOGS = format_2.LOGS

_EMPTIED = Append((), 2**53)


class Changes(NamedTuple):
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, Append]
    dropped: list[str]


class Writer:
    """Follows one stream, and gives what has changed in it since it was loaded or last flushed."""

    __slots__ = ("_is_older", "_learner", "_written", "stream")

    def __init__(self, stream: Stream, stored: Stored | None) -> None:
        self.stream, self._learner = stream, stream.learner
        self._is_older = stored is not None and is_older(stored)
        self._written = _definition(stream) if stored and not self._is_older else None

    def flush(self, source: Source, is_busy: bool) -> Changes:
        """`source` is where the stream will find what it no longer holds. A busy one holds on to more."""
        stream, learner = self.stream, self.stream.learner
        entries, parts, dropped = stream.record.flush(source, is_busy)
        logs = {HEAD: Append(entries, stream.record.head.sealed + 1 if parts else 1)}
        if self._is_older:
            logs |= dict.fromkeys(OLDER_LOGS, _EMPTIED)
            self._is_older, dropped = False, [*dropped, *format_2.OBSOLETE_PARTS]
        if (definition := _definition(stream)) != self._written:
            parts["definition"], self._written = Definition(*definition).to_bytes(), definition
        if backlog := stream.held_backfill:
            parts |= {backfill.PART: backlog.to_bytes()} if backlog.is_changed else {}
            stream.held_backfill = None
        if not stream.is_paged:
            parts |= stream.flush_own_parts()
        if stream.incidents.is_changed:
            written, outdated = stream.incidents.flush()
            parts, dropped = parts | written, dropped + outdated
        if learner is not None:
            for name, data in learner.model.flush().items():
                parts[MODEL + name] = data
            watched, gone = learner.watch.flush()
            parts |= watched
            dropped += gone + (MODEL + "journal",) * (self._learner not in (None, learner))
            self._learner = learner
            if stream.is_paged and not is_busy:
                learner.model.release_sample()
        for name, data in parts.items():
            parts[name] = add_checksum(data)
        return Changes(add_checksum(write_summary(stream)), parts, logs, dropped)


def is_older(stored: Stored) -> bool:
    """Then it opens only from all its parts, and its `OLDER_LOGS`."""
    return 0 < format_of(stored.summary) < FORMAT


def more_parts(stored: Stored) -> tuple[str, ...]:
    """That a stream of today's format needs to open, beside its hot ones."""
    try:
        model = read_definition(verified(stored.parts["definition"]))[0].settings.model
    except (Damaged, NewerFormat, *READ_ERRORS):
        return ()  # it never will
    return () if Stream.kinds.get(model, Stream).is_paged else (*SAMPLE_PARTS, *TRACK_PARTS)


def open_stream(stream_id: str, stored: Stored, limits: Limits, source: Source | None) -> Stream:
    """It fetches from `source` what it lacks."""
    try:
        summary = verified(stored.summary)
        parts = {name: verified(data) for name, data in stored.parts.items() if not name.startswith("record")}
        (settings, schema, legend), plan = read_definition(parts["definition"])
        stream = Stream(stream_id, settings, limits)
        stream.schema, stream.plan = schema, plan
        if is_older(stored):
            _convert(stream, stored, summary, parts, legend)
        else:
            read_summary(stream, summary, parts)
            stream.record.source = source
            _resume(stream, stream.seq, parts, legend)
        stream.load_own_parts(parts)
    except READ_ERRORS as error:
        raise as_damage(error) from None
    return stream


def add_sample(stream: Stream, stored: Stored) -> None:
    """`stored` is of the version that the stream was opened from, or last flushed to."""
    try:
        if stream.learner and not stream.learner.model.has_sample:
            stream.learner.model.load_sample(_of_model({k: verified(v) for k, v in stored.parts.items()}))
    except READ_ERRORS as error:
        raise as_damage(error) from None


def _resume(stream: Stream, seq: int, parts: Mapping[str, bytes], legend: Legend) -> None:
    if seq > stream.warm_until or not stream.warm_until:
        kind = stream.learner_type(stream.settings)
        learner = stream.begin_learning(kind.model_type.resume(model := _of_model(parts)), legend)
        learner.watch.load(parts, kind.baseline_type)
        if "archive" in model or not stream.is_paged:
            learner.model.load_sample(model)


def _convert(
    stream: Stream, stored: Stored, summary: bytes, parts: Mapping[str, bytes], legend: Legend
) -> None:
    entries = {
        log: [
            format_1.widened(log, verified(each)) if format_of(each) == 1 else verified(each) for each in its
        ]
        for log, its in stored.logs.items()
    }
    if format_of(stored.summary) == 2:
        _resume(stream, (logs := format_2.fill(stream, summary, parts, entries)).seq, parts, legend)
    elif (logs := format_1.fill(stream, summary, parts, entries)).seq > stream.settings.warmup:
        stream.context = stream.begin_learning(PagedMixture.load(_of_model(parts)), legend).model.last_context
    convert(stream, logs)


def _definition(stream: Stream) -> tuple[StreamSettings, Schema, Legend]:
    return stream.settings, stream.schema, stream.legend


def _of_model(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    return {name[len(MODEL) :]: data for name, data in parts.items() if name.startswith(MODEL)}
