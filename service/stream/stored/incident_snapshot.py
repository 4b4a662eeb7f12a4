"""A stream's incidents in a snapshot."""

from typing import Any

from service.stream.incidents.incident import Blame, Incident
from service.stream.incidents.silences import Habits, Silence
from service.stream.stored.snapshot_form import IncidentForm, IncidentsForm, read_time, require
from service.stream.stream import Stream
from service.times import SECOND, format_time


def plain_incidents(stream: Stream) -> dict[str, Any]:
    log = stream.incidents
    return {
        "ended": list(map(_plain, log.ended(stream.record.source))),
        "open": [
            _plain(incident) | {"calm": stream.in_turn - turn, "live": is_live}
            for _, (incident, turn, is_live) in sorted(log.open.items())
        ],
        "silences": [
            [format_time(start), format_time(start + length), is_scheduled]
            for start, length, is_scheduled in log.habits.silences
        ],
        "normal_silence": log.habits.accepted / SECOND,
    }


def read_incidents(stream: Stream, form: IncidentsForm) -> None:
    """Into a stream that has its record."""
    log, ended, still_open = stream.incidents, list(map(_read, form.ended)), list(map(_read, form.open))
    every = ended + still_open
    require(len({each.id for each in every}) == len(every), "incidents: one is there twice")
    require(len({each.kind for each in still_open}) == len(still_open), "incidents: two of a kind are open")
    require(all(each.first_seq <= each.last_seq <= stream.seq for each in every), "incidents: a seq is wrong")
    for incident in ended:
        log.add(incident)
    for incident, its in zip(still_open, form.open, strict=True):
        log.hold_open(incident, stream.in_turn - its.calm, its.live)
    silences = tuple(
        Silence(read_time(start), read_time(end) - read_time(start), is_scheduled)
        for start, end, is_scheduled in form.silences
    )
    if (habits := Habits(silences, round(form.normal_silence * SECOND))) != log.habits:
        log.take_habits(habits)


def _plain(incident: Incident) -> dict[str, Any]:
    times = {"start": format_time(incident.start), "end": format_time(incident.end)}
    return incident._asdict() | times | {"blamed": [each._asdict() for each in incident.blamed]}


def _read(form: IncidentForm) -> Incident:
    incident = Incident(**{name: getattr(form, name) for name in Incident._fields})
    blamed = tuple(Blame(**dict(each)) for each in form.blamed)
    return incident._replace(start=read_time(form.start), end=read_time(form.end), blamed=blamed)
