"""A stream's incidents as they stand at some moment."""

from typing import NamedTuple

from service.stream.incidents.incident import Incident
from service.stream.record import gaps
from service.stream.stream_state import StreamState
from service.times import DAY


class Listed(NamedTuple):
    incident: Incident
    is_open: bool


def open_incidents(stream: StreamState, now: int) -> list[Listed]:
    found = [each.incident for each in stream.incidents.open.values()]
    if "silent" not in stream.incidents.open and _is_silent(stream, now):
        seq, time = stream.present.seq, stream.present.time
        found.append(Incident("silent", seq, time, seq, time))
    return [Listed(each, True) for each in found]


def ended_incidents(stream: StreamState) -> list[Listed]:
    return [Listed(each, False) for each in stream.incidents.ended(stream.record.source)]


def _is_silent(stream: StreamState, now: int) -> bool:
    """Nothing is stored until a reading ends the silence. An old file does not fall silent."""
    if stream.arrived is None or not stream.present.seq:
        return False
    waited, start, gap_seconds = now - stream.arrived, stream.present.time, stream.settings.gap_seconds
    return (
        (gap_seconds is not None or stream.arrived - start <= DAY)
        and gaps.is_gap(waited - stream.upload, stream.timeline.steps, gap_seconds)
        and not stream.incidents.habits.excuse(start, start + waited, gap_seconds)
    )
