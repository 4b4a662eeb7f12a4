"""What a user can say about an incident. A function that raises `Problem` has changed nothing."""

from collections.abc import Mapping
from typing import Any

from estimators import Novelty
from service.errors import Problem, shown
from service.stream.baseline import set_normal_readings
from service.stream.incidents.incident import Incident
from service.stream.incidents.listing import Listed, ended_incidents, open_incidents
from service.stream.learner import Learner
from service.stream.stream_state import StreamState


def amend_incident(stream: StreamState, incident_id: str, asked: Mapping[str, Any], now: int) -> Listed:
    """As `Remarks` asks. To call one normal also acknowledges it."""
    log, (before, is_open) = stream.incidents, _find(stream, incident_id, now)
    implied: dict[str, Any] = {"acknowledged": True} if asked.get("normal") else {}
    incident = before._replace(**{**implied, **asked})
    if incident.normal != before.normal and incident.kind == "unusual":
        set_normal_readings(stream, incident.first_seq, incident.last_seq, incident.normal)
    if is_open and incident.kind == "silent":
        log.hold_open(incident, stream.in_turn, is_live=False)
    else:
        log.update(incident, stream.record.source)
    if incident.normal != before.normal and incident.kind == "silent":
        _accept_silences(stream)
    elif incident.normal and not before.normal and stream.learner:
        if incident.kind == "unhealthy":
            _accept_problems(stream, stream.learner, incident)
        if is_open:
            _end(stream, stream.learner, incident)
    return _find(stream, incident_id, now)


def _find(stream: StreamState, incident_id: str, now: int) -> Listed:
    for each in (*open_incidents(stream, now), *ended_incidents(stream)):
        if each.incident.id == incident_id:
            return each
    raise Problem(404, f"stream {stream.id!r} has no incident {shown(incident_id)}")


def _accept_silences(stream: StreamState) -> None:
    normal = [each for each, _ in ended_incidents(stream) if each.kind == "silent" and each.normal]
    longest = max((each.end - each.start for each in normal), default=0)
    stream.incidents.take_habits(stream.incidents.habits._replace(accepted=max(longest, 0)))


def _accept_problems(stream: StreamState, learner: Learner, incident: Incident) -> None:
    health = dict(stream.latest.health)
    for name, _, _, problem in incident.blamed:
        for column in (at for at, its in enumerate(learner.columns) if its == name):
            learner.watch.health.accept(column, problem or "", incident.last_seq - incident.first_seq + 1)
        if health.get(name) == problem:
            del health[name]
    stream.latest = stream.latest._replace(health=health)


def _end(stream: StreamState, learner: Learner, incident: Incident) -> None:
    stream.incidents.close(incident.kind)
    if incident.kind == "novel":
        learner.watch.novelty, stream.latest = Novelty(), stream.latest._replace(novel=False)
