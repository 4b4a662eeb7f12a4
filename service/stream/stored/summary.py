"""A stream's summary, which each commit writes. `GET /cluster`, fleets and alerts read nothing else.

It is JSON with five plain lists, which are the quickest to write: the stream's `Status`, how far its record
reaches, its present, its timeline, and the rest.
"""

from collections.abc import Mapping
from typing import NamedTuple

from pydantic_core import from_json, to_json

from service.stream.incidents import log as incident_log
from service.stream.present import Present
from service.stream.record import gaps
from service.stream.record.head import Head
from service.stream.record.record import Record
from service.stream.status import Answer, Glance, Times, Trouble
from service.stream.stored.checksum import (
    FORMAT,
    READ_ERRORS,
    as_damage,
    format_of,
    verified,
)
from service.stream.stored.older import format_1
from service.stream.stream import Stream
from service.stream.timeline import Timeline
from service.stream.views.answers import current_body
from service.times import EARLIEST


class _Extras(NamedTuple):
    """The end of the last list, from which the last ones are left off if they have these values."""

    ended: int = 0  # incidents, as `IncidentLog.next_number`
    open: int = 0
    timezone: str | None = None
    muted: int | None = None


def write_summary(stream: Stream) -> bytes:
    record, present, line = stream.record, stream.present, stream.timeline
    *figures, latest, since, recent, forecast = stream.current_status()
    head, steps = record.head, present.steps if present.steps != line.steps else None
    newest = None if line.newest == line.now else line.newest
    previous = None if line.previous == line.newest else line.previous
    incidents, settings = stream.incidents, stream.settings
    extras = [incidents.next_number, len(incidents.open), settings.timezone, stream.muted]
    while extras and not extras[-1]:
        extras.pop()
    live = incidents.live() if incidents.open else {}
    lists = [
        [*figures, [*latest], since, recent, forecast],
        [head.sealed, record.retained, record.head_is_misnamed, stream.learnt, stream.in_turn, head.checksum],
        [present.seq, present.label, present.readings, steps, present.ahead],
        [line.now, newest, previous, line.steps, line.leap, line.astray, line.ties, line.rival],
        [stream.context, stream.is_paused, stream.upload, settings.gap_seconds, live, *extras],
    ]
    return to_json(lists)


def read_summary(stream: Stream, summary: bytes, parts: Mapping[str, bytes]) -> None:
    """Of today's format, into a stream that has its definition."""
    status, record, present, line, rest = from_json(summary)
    seq, stream.warm_until, stream.arrived, stream.outliers, latest, since, recent, _ = status
    stream.latest = Answer(*latest)

    sealed, retained, is_misnamed, stream.learnt, stream.in_turn, checksum = record
    stream.record = Record(Head(stream.row_type(), sealed, seq, checksum), retained)
    stream.record.head_is_misnamed = is_misnamed

    now, newest, previous, *others = line
    newest = now if newest is None else newest
    stream.timeline = Timeline(now, newest, newest if previous is None else previous, *others)

    current, label, readings, steps, ahead = present
    time = EARLIEST if stream.latest.time is None else stream.latest.time
    steps = stream.timeline.steps if steps is None else steps
    ended = recent[: recent.rfind(" ") + 1]
    stream.present = Present(current, time, label, since, readings, ended, steps, ahead)

    stream.context, stream.is_paused, stream.upload, _, _, *more = rest
    extras = _Extras(*more)
    stream.muted = extras.muted
    if extras.ended or incident_log.PART in parts:
        stream.incidents.load(extras.ended, parts.get(incident_log.PART))


def current_from(stream_id: str, summary: bytes) -> dict[str, object]:
    """The body of `GET /cluster`. Like `glance_at`, it raises `Damaged` or `NewerFormat`."""
    try:
        found = from_json(verified(summary))
        return format_1.current(found) if format_of(summary) == 1 else current_body(stream_id, found[0])
    except READ_ERRORS as error:
        raise as_damage(error) from None


def glance_at(summary: bytes, now: int) -> Glance:
    try:
        found = from_json(verified(summary))
        if format_of(summary) == 1:
            return format_1.glance(found, now)
        (seq, warmup, arrived, _, latest, *_), _, _, line, *_, (_, _, upload, gap_seconds, *_) = found
        is_silent = arrived is not None and gaps.is_gap(now - arrived - upload, line[3], gap_seconds)
        return Glance.of(seq > warmup or not warmup, Answer(*latest), is_silent)
    except READ_ERRORS as error:
        raise as_damage(error) from None


def times_in(summary: bytes) -> Times | None:
    """Of a summary that `glance_at` could read, as are the rest. None if the stream has had no reading."""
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
    extras = _Extras(*more)
    return Times(seq, time, arrived, since, patience, gap_seconds, troubles, extras.timezone, extras.muted)


def may_have_incidents(summary: bytes, are_open: bool | None) -> bool:
    """Beside a silence that goes on."""
    if format_of(summary) < FORMAT:
        return True
    extras = _extras_in(summary)
    return bool((extras.open and are_open is not False) or (extras.ended and are_open is not True))


def muted_until(summary: bytes) -> int | None:
    return None if format_of(summary) < FORMAT else _extras_in(summary).muted


def _extras_in(summary: bytes) -> _Extras:
    return _Extras(*from_json(verified(summary))[-1][5:])
