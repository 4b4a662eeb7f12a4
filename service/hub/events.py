"""Events as they are stored, many to an entry of the store's log, and as a listener gets them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic_core import from_json, to_json

from service.stream.names import name_of
from service.stream.outcome import Happening
from service.stream.seal import seal, unseal
from service.times import format_time
from state import Entry

EVENTS_AN_ENTRY = 200

_DETAILS = {"changed": "previous", "merged": "into", "outlier": "outlier_score"}


class Event(NamedTuple):
    id: str  # the entry's position and the event's place in it, as in "17-0"
    kind: str
    stream: str
    data: bytes  # JSON


def pack(happenings: Sequence[Happening], names: Mapping[int, str]) -> Iterator[bytes]:
    for start in range(0, len(happenings), EVENTS_AN_ENTRY):
        some = happenings[start : start + EVENTS_AN_ENTRY]
        named = {happening.cluster: name_of(happening.cluster, names) for happening in some}
        yield seal(to_json({"names": named, "events": some}))


def unpack(entry: Entry) -> list[Event]:
    stored, events = from_json(unseal(entry.data)), []
    for place, (seq, kind, time, cluster, detail) in enumerate(stored["events"]):
        data = {"event": kind, "stream": entry.stream, "seq": seq, "time": format_time(time)}
        data |= {"cluster": cluster, "name": stored["names"][str(cluster)]}
        if kind in _DETAILS:
            data[_DETAILS[kind]] = detail
        events.append(Event(f"{entry.position}-{place}", kind, entry.stream, to_json(data)))
    return events
