"""Incidents as flat rows, each with a sentence that says what happened."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from service.phrases import figure, spoken_length
from service.reports.flat import Columns
from service.reports.queries import IncidentQuery
from service.stream.incidents.incident import Blame, Incident
from service.stream.incidents.listing import Listed, ended_incidents, open_incidents
from service.stream.record.record import Extent
from service.stream.stream_state import StreamState
from service.stream.window import Window
from service.times import SECOND, format_time

HEADINGS = (
    *("id", "stream", "kind", "start", "end", "first_seq", "last_seq", "score"),
    *("features", "values", "normal_values", "text", "acknowledged", "note", "normal"),
)

_LEADS = {"unusual": "Unusual readings", "unhealthy": "A sensor problem", "novel": "A new mode"}


class Found(NamedTuple):
    stream: str
    incident: Incident
    is_open: bool


def find_incidents(stream: StreamState, query: IncidentQuery, now: int) -> list[Found]:
    """Those that reach into the stretch that is asked for."""
    extent = Window.parse(query.since, query.until, stream.settings.zone).extent
    listed = open_incidents(stream, now) if query.open is not False else []
    listed += ended_incidents(stream) if query.open is not True else []
    wanted = (
        Found(stream.id, *each)
        for each in listed
        if query.kind in (None, each.incident.kind)
        and query.acknowledged in (None, each.incident.acknowledged)
        and _reaches(each, extent)
    )
    return limited(wanted, query)


def limited(found: Iterable[Found], query: IncidentQuery) -> list[Found]:
    """Oldest first: the first so many after `since`, or else the last."""
    ordered = sorted(found, key=lambda each: (each.incident.start, each.stream, each.incident.id))
    if query.limit is None:
        return ordered
    return ordered[: query.limit] if query.since else ordered[-query.limit :]


def incident_table(found: Iterable[Found]) -> Columns:
    rows = list(map(incident_row, found))
    return {heading: [row[heading] for row in rows] for heading in HEADINGS}


def incident_row(found: Found) -> dict[str, Any]:
    stream_id, incident, is_open = found
    return {
        "id": incident.id,
        "stream": stream_id,
        "kind": incident.kind,
        "start": format_time(incident.start),
        "end": None if is_open else format_time(incident.end),
        "first_seq": incident.first_seq,
        "last_seq": incident.last_seq,
        "score": incident.score,
        "features": incident.features,
        "values": [each.value for each in incident.blamed],
        "normal_values": [each.normal for each in incident.blamed],
        "text": sentence(incident, is_open),
        "acknowledged": incident.acknowledged,
        "note": incident.note,
        "normal": incident.normal,
    }


def sentence(incident: Incident, is_open: bool) -> str:
    seconds = (incident.end - incident.start) / SECOND
    if incident.kind == "silent":
        return "Readings have stopped." if is_open else f"No reading came for {spoken_length(seconds)}."
    lead = _LEADS[incident.kind]
    if seconds >= 1:
        lead += f" for {spoken_length(seconds)}" + " so far" * is_open
    return f"{lead}: {'; '.join(map(_clause, incident.blamed))}." if incident.blamed else f"{lead}."


def _clause(blame: Blame) -> str:
    apart = None if blame.value is None or blame.normal is None else abs(blame.value - blame.normal)
    value, normal = figure(blame.value, apart), figure(blame.normal, apart)
    if blame.problem == "zero":
        state = "fell to zero"
    elif blame.problem == "rhythm":
        state = "had another rhythm than is normal"
    elif blame.value is None:
        state = "was missing"
    else:
        state = f"was {'stuck at ' * (blame.problem == 'stuck')}{value}"
    if blame.normal is None or normal == value:
        return f"{blame.feature} {state}"
    return f"{blame.feature} {state}, where {normal} is normal"


def _reaches(listed: Listed, extent: Extent) -> bool:
    incident = listed.incident
    has_begun = incident.start <= extent.until and incident.first_seq <= extent.last_seq
    is_over = incident.end < extent.since or incident.last_seq < extent.first_seq
    return has_begun and (listed.is_open or not is_over)
