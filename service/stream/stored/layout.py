"""A stream as a store holds it. A usual reading writes the summary, `model.live`, and a row of the head.

summary       hot: the stream's `Status`, how far its record reaches, its present, and its timeline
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

from pydantic_core import from_json, to_json

from estimators import NewerState
from estimators.online import pages
from estimators.paged import PagedMixture
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.stream import backfill, watch
from service.stream.admit.schema import Schema
from service.stream.incidents import log as incident_log
from service.stream.legend import Legend
from service.stream.present import Present
from service.stream.record import gaps
from service.stream.record.head import Head
from service.stream.record.parts import Source
from service.stream.record.record import Record
from service.stream.status import Answer, Glance, Times, Trouble
from service.stream.stored.checksum import FORMAT, NewerFormat, add_checksum, format_of, verified
from service.stream.stored.definition import Definition, read_definition
from service.stream.stored.older import format_1, format_2
from service.stream.stored.older.conversion import convert
from service.stream.stream import Stream
from service.stream.stream_state import MODEL
from service.stream.timeline import Timeline
from service.stream.tracks.stream import TRACK_PARTS
from service.stream.views.answers import current_body
from service.times import EARLIEST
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

_FAULTS = (KeyError, IndexError, ValueError, TypeError)
_EMPTIED = Append((), 2**53)


class Changes(NamedTuple):
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, Append]
    dropped: list[str]


class _Extras(NamedTuple):
    """The end of a summary, from which the last ones are left off if they have these values."""

    ended: int = 0  # incidents, as `IncidentLog.next_number`
    open: int = 0
    timezone: str | None = None
    muted: int | None = None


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
        return Changes(add_checksum(to_json(_summary(stream))), parts, logs, dropped)


def is_older(stored: Stored) -> bool:
    """Then it opens only from all its parts, and its `OLDER_LOGS`."""
    return 0 < format_of(stored.summary) < FORMAT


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
        (seq, warmup, arrived, _, latest, *_), _, _, line, *_, (_, _, upload, gap_seconds, *_) = found
        is_silent = arrived is not None and gaps.is_gap(now - arrived - upload, line[3], gap_seconds)
        return Glance.of(seq > warmup or not warmup, Answer(*latest), is_silent)
    except _FAULTS as error:
        raise _explained(error) from None


def times_in(summary: bytes) -> Times | None:
    """Of a summary that `glance_at` could read. None if the stream has had no reading."""
    found = from_json(verified(summary))
    if format_of(summary) == 1:
        return format_1.times(found)
    (seq, _, arrived, _, (time, *_), since, *_), _, _, line, *_, rest = found
    if time is None or arrived is None:
        return None
    _, _, upload, gap_seconds, live, *more = rest
    if format_of(summary) == 2:  # which had only when each began
        live = {kind: (start, time) for kind, start in live.items()}
    patience = gaps.longest_silence(line[3], gap_seconds) + upload
    troubles = {kind: Trouble(*its) for kind, its in live.items()}
    return Times(seq, time, arrived, since, patience, gap_seconds, troubles, *_Extras(*more)[2:])


def may_have_incidents(summary: bytes, are_open: bool | None) -> bool:
    """Beside a silence that goes on. Of a summary that `glance_at` could read."""
    if format_of(summary) < FORMAT:
        return True
    extras = _Extras(*from_json(verified(summary))[-1][5:])
    return bool((extras.open and are_open is not False) or (extras.ended and are_open is not True))


def more_parts(stored: Stored) -> tuple[str, ...]:
    """That a stream of today's format needs to open, beside its hot ones."""
    try:
        model = read_definition(verified(stored.parts["definition"]))[0].settings.model
    except (Damaged, NewerFormat, *_FAULTS):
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
            _fill(stream, summary, parts)
            stream.record.source = source
            _resume(stream, stream.seq, parts, legend)
        stream.load_own_parts(parts)
    except _FAULTS as error:
        raise _explained(error) from None
    return stream


def add_sample(stream: Stream, stored: Stored) -> None:
    """`stored` is of the version that the stream was opened from, or last flushed to."""
    try:
        if stream.learner and not stream.learner.model.has_sample:
            stream.learner.model.load_sample(_of_model({k: verified(v) for k, v in stored.parts.items()}))
    except _FAULTS as error:
        raise _explained(error) from None


def _summary(stream: Stream) -> list[object]:
    """Plain lists are written the quickest."""
    record, present, line = stream.record, stream.present, stream.timeline
    *figures, latest, since, recent, forecast = stream.standing()
    head, steps = record.head, present.steps if present.steps != line.steps else None
    newest = None if line.newest == line.now else line.newest
    previous = None if line.previous == line.newest else line.previous
    incidents, settings = stream.incidents, stream.settings
    more = [incidents.next_number, len(incidents.open), settings.timezone, stream.muted]
    while more and not more[-1]:
        more.pop()
    live = incidents.live() if incidents.open else {}
    return [
        [*figures, [*latest], since, recent, forecast],
        [head.sealed, record.retained, record.head_is_misnamed, stream.learnt, stream.in_turn, head.checksum],
        [present.seq, present.label, present.readings, steps, present.ahead],
        [line.now, newest, previous, line.steps, line.leap, line.astray, line.ties, line.rival],
        [stream.context, stream.is_paused, stream.upload, settings.gap_seconds, live, *more],
    ]


def _fill(stream: Stream, summary: bytes, parts: Mapping[str, bytes]) -> None:
    status, record, (current, label, readings, steps, ahead), line, rest = from_json(summary)
    stream.context, stream.is_paused, stream.upload, _, _, *more = rest
    extras = _Extras(*more)
    stream.muted = extras.muted
    if extras.ended or incident_log.PART in parts:
        stream.incidents.load(extras.ended, parts.get(incident_log.PART))
    seq, stream.warm_until, stream.arrived, stream.outliers, latest, since, recent, _ = status
    newest = line[0] if line[1] is None else line[1]
    previous = newest if line[2] is None else line[2]
    stream.latest, stream.timeline = Answer(*latest), Timeline(line[0], newest, previous, *line[3:])
    stream.record = Record(Head(stream.row_type(), record[0], seq, record[5]), record[1])
    _, _, stream.record.head_is_misnamed, stream.learnt, stream.in_turn, _ = record
    time, ended = EARLIEST if latest[0] is None else latest[0], recent[: recent.rfind(" ") + 1]
    stream.present = Present(
        current, time, label, since, readings, ended, line[3] if steps is None else steps, ahead
    )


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


def _explained(error: Exception) -> Exception:
    if isinstance(error, NewerState):
        return NewerFormat(str(error))
    return Damaged(f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0])
