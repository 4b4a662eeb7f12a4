"""Events as they are stored, many to an entry of the store's log, and as a listener gets them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

from pydantic_core import from_json, to_json

from service.stream.outcome import Event
from service.stream.stored.checksum import add_checksum, verified
from service.stream.views.names import name_of
from service.times import format_time
from state import Entry

EVENTS_AN_ENTRY = 200

# By the kind of event, the key that its detail gets.
_DETAILS = {
    "changed": "previous",
    "named": "previous",
    "merged": "into",
    "outlier": "outlier_score",
    "unusual": "unusual_features",
    "health": "health",
    "baseline": "baseline",
    "adopted": "features",
    "recolored": "color",
    "settings": "keys",
    "gap": "since",
    "incident": "incident",
    "amended": "incident",
    "muted": "until",
}


class Notice(NamedTuple):
    id: str  # the entry's position and the event's place in it, as in "17-0"
    kind: str
    stream: str
    text: bytes  # as a server-sent event
    data: Mapping[str, Any]

    @classmethod
    def of(cls, event_id: str, data: Mapping[str, Any]) -> Self:
        text = f"id: {event_id}\nevent: {data['event']}\ndata: ".encode() + to_json(data) + b"\n\n"
        return cls(event_id, data["event"], data.get("stream", ""), text, data)


def pack_events(events: Sequence[Event], of_clusters: Callable[[], Mapping[int, str]]) -> Iterator[bytes]:
    """An event with no name of its own has its cluster's."""
    unnamed = {event.cluster for event in events if event.name is None}
    names = of_clusters() if unnamed else {}
    for start in range(0, len(events), EVENTS_AN_ENTRY):
        some = events[start : start + EVENTS_AN_ENTRY]
        named = {cluster: name_of(cluster, names) for cluster in unnamed}
        yield add_checksum(to_json({"names": named, "events": some}))


def deletion(time: int) -> bytes:
    return add_checksum(to_json({"names": {}, "events": [[None, "deleted", time, None, None]]}))


@lru_cache(maxsize=128)  # every listener wants the same
def unpack_events(entry: Entry) -> Sequence[Notice]:
    stored, events = from_json(verified(entry.data)), []
    for place, (seq, kind, time, cluster, detail, *own) in enumerate(stored["events"]):
        data = {"event": kind, "stream": entry.stream, "seq": seq, "time": format_time(time)}
        data |= {
            "cluster": cluster or None,
            "name": next(filter(None, own), stored["names"].get(str(cluster))),
        }
        if kind in _DETAILS:
            data[_DETAILS[kind]] = detail
        events.append(Notice.of(f"{entry.position}-{place}", data))
    return events
