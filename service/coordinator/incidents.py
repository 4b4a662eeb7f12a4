"""The operations by which an operator works on incidents, and mutes a stream's alerts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service.coordinator.operations import Operation, SlowOperation
from service.coordinator.working_copy import WorkingCopy
from service.reports.incidents import Found, incident_row
from service.stream import Stream
from service.stream.correction_forms import Muting
from service.stream.incidents.amending import amend_incident
from service.times import format_time


@dataclass(slots=True)
class AmendIncident(SlowOperation[dict[str, Any]]):
    incident: str
    changes: Mapping[str, Any]
    now: int

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        before = copy.stream.latest
        incident, is_open = amend_incident(copy.stream, self.incident, self.changes, self.now)
        if "normal" in self.changes and incident.kind == "unusual":
            copy.announce("baseline", before.unusual_score is not None)
        copy.announce("amended", incident.news(is_open))
        copy.announce_changes(before)
        return incident_row(Found(copy.id, incident, is_open))


@dataclass(slots=True)
class Mute(Operation[dict[str, Any]]):
    muting: Muting | None  # None ends it
    now: int

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        stream = copy.stream
        stream.muted = self.muting.end(stream.settings.zone, self.now) if self.muting else None
        copy.pending.changed = True
        copy.announce("muted", (reply := describe_mute(stream, self.now))["until"])
        return reply


def describe_mute(stream: Stream, now: int) -> dict[str, Any]:
    until = format_time(stream.muted) if stream.muted and stream.muted > now else None
    return {"stream": stream.id, "until": until}
