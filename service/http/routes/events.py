"""What happens in the streams, as server-sent events."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.config.config import Config
from service.coordinator.event_log import Listener
from service.http.context import Match, config_of, coordinator_of, visible

router = APIRouter(tags=["events"])

_EXAMPLE = (
    "id: 17-0\nevent: changed\n"
    'data: {"event":"changed","stream":"loop-7","seq":1412,"time":"2026-03-02T07:45:00Z",'
    '"cluster":2,"name":"jam","previous":1}\n\n'
)


@router.get(
    "/events",
    summary="Follow events",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}, "example": _EXAMPLE}}}},
)
async def events(
    request: Request,
    match: Match = None,
    after: Annotated[str | None, Query(description="As Last-Event-ID; 0 is the oldest that is kept.")] = None,
    last_event_id: Annotated[str | None, Header(description="Resume after the event with this id.")] = None,
) -> Response:
    """Server-sent events from every worker and replica, within about a tenth of a second.

    Every event has the keys `event`, `stream`, `seq`, `time`, `cluster` and `name`.

    | Event | Sent when | Further keys |
    | --- | --- | --- |
    | `changed` | The current cluster changes. | `previous`, a cluster or null |
    | `named` | Another rule names the reading, in the same cluster. | `previous`, the name before |
    | `born` | A cluster is created. | |
    | `retired` | A cluster is retired or forgotten. | |
    | `merged` | A cluster is merged into another. | `into` |
    | `outlier` | A reading is an outlier. | `outlier_score` |
    | `novel` | The stream enters a new mode. | |
    | `unusual` | Readings become unusual. | `unusual_features` |
    | `usual` | Readings are normal again. | |
    | `health` | The sensors' health changes. | `health` |
    | `baseline` | The baseline is taken, changed or removed. | `baseline`, false if it was removed |
    | `incident` | Readings open or end an incident other than a silence. | `incident` |
    | `gap` | A reading follows a gap. | `since`, the time of the reading before |
    | `amended` | You change an incident. | `incident` |
    | `muted` | You set or end a mute. | `until` |
    | `renamed`, `taught` | You rename or teach a mode. | |
    | `recolored` | You change a mode's colour. | `color` |
    | `settings` | Settings change. | `keys`, the ones that changed |
    | `adopted` | A late field becomes a feature. | `features` |
    | `reset`, `restored` | The stream is reset or restored. `changed` may follow. | |
    | `deleted` | The stream is deleted. Its `seq`, `cluster` and `name` are null. | |
    | `missed` | The store no longer has some events that you asked for. It has only the key `event`. | |

    An `incident` has its `id`, `kind`, `start`, `end` and `features`.

    The store keeps the events of about the last 10,000 writes that had any. On Redis Cluster, events wait in
    64 shards of 1,000 writes each while nobody listens. Nothing is queued for a listener, so a slow one
    delays nobody else.
    """
    patterns = visible(request, match)
    listener = coordinator_of(request).event_log.follow(
        last_event_id or after, lambda stream_id: all(pattern.matches(stream_id) for pattern in patterns)
    )
    await listener.start()  # before the reply begins: whatever a client does once connected, it will hear of
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(
        _lines(listener, config_of(request)), media_type="text/event-stream", headers=headers
    )


async def _lines(listener: Listener, config: Config) -> AsyncIterator[bytes]:
    """It ends when the tokens change. A client that still has a right comes back, and misses nothing."""
    tokens = config.all_tokens
    yield f": connected\n\nid: {listener.id}\n\n".encode()
    async for events in listener:
        if config.all_tokens != tokens:
            return
        # An id alone is no event, but a browser resumes from it.
        yield b"".join([event.text for event in events]) or f"id: {listener.id}\n\n".encode()
    yield f"id: {listener.id}\n\n".encode()
