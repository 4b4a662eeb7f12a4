"""Incidents, and the muting of a stream's alerts."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from service.coordinator.incidents import AmendIncident, Mute, describe_mute
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import (
    Match,
    StreamId,
    config_of,
    coordinator_of,
    json_reply,
    off_loop_if,
    permit,
    visible,
)
from service.http.tables import OR_CSV, Formatted, table_reply
from service.reports.flat import refuse_too_many
from service.reports.incidents import Found, find_incidents, incident_table, limited
from service.reports.queries import IncidentQuery
from service.stream.correction_forms import Muting, Remarks
from service.stream.stored.summary import may_have_incidents, muted_until
from service.stream.window import Window
from service.times import format_time, now_ns

router = APIRouter(tags=["faults"])

_AT_ONCE = 32  # streams
_FEW = 50  # rows; more are rendered off the event loop

IncidentId = Annotated[str, Path(examples=["unusual-574"])]


class _OfOne(Formatted, IncidentQuery):
    pass


class _OfMany(_OfOne):
    match: Match = None


@router.get(
    "/streams/{id}/incidents",
    summary="Stretches of trouble",
    response_model=list[replies.Incident],
    responses=OR_CSV,
)
async def stream_incidents(
    request: Request, stream_id: StreamId, query: Annotated[_OfOne, Query()]
) -> Response:
    """Oldest first. `since` and `until` select any incident that reaches into that stretch.

    An id is the kind and `first_seq`, such as `unusual-574`. `values` are those of the worst reading, or of
    the moment when the problem began. `text` says it all in a sentence.

    A stream keeps its last 10,000 incidents, whatever its `history`. Late readings make none. An open silence
    leaves the list if buffered readings then fill it, unless you have written on it.
    """
    permit(request, "read", stream_id)
    look = partial(find_incidents, query=query, now=now_ns())
    return await _reply(request, query, await coordinator_of(request).reader.view(stream_id, look, ()))


@router.get(
    "/incidents",
    summary="Stretches of trouble, in many streams",
    response_model=list[replies.Incident],
    responses=OR_CSV,
)
async def fleet_incidents(request: Request, query: Annotated[_OfMany, Query()]) -> Response:
    """Oldest first. A stream that is unreadable is left out."""
    Window.parse(query.since, query.until, None)  # to refuse a bad one even if no stream has an incident
    reader, look = coordinator_of(request).reader, partial(find_incidents, query=query, now=now_ns())
    found: list[Found] = []
    async for page in reader.glances(visible(request, query.match)):
        ids = [
            stream_id
            for stream_id, summary, glance in page
            if glance.status != "unreadable" and (glance.silent or may_have_incidents(summary, query.open))
        ]
        for start in range(0, len(ids), _AT_ONCE):
            for its in await reader.views(ids[start : start + _AT_ONCE], look):
                found += its
            found = limited(found, query) if query.limit else found
            refuse_too_many(len(found), config_of(request).limits.total_rows)
        if await request.is_disconnected():
            break
    return await _reply(request, query, found)


@router.patch(
    "/streams/{id}/incidents/{incident}",
    summary="Acknowledge an incident, write a note on it, or say that it was normal",
    response_model=replies.Incident,
    openapi_extra=openapi.json_body(Remarks),
)
async def amend_incident(request: Request, stream_id: StreamId, incident: IncidentId) -> Response:
    """`"normal": true` also acknowledges the incident and ends it. Its effect depends on the kind.

    - `unusual`: its retained readings are added to the baseline.
    - `unhealthy`: a problem of that length becomes the sensor's habit.
    - `novel`: the mode becomes a known one.
    - `silent`: silences up to a quarter longer are excused.

    `false` undoes that for `unusual` and `silent`. One more unhealthy sensor clears `acknowledged`.
    """
    permit(request, "write", stream_id)
    changes = validated(Remarks, await receive_json(request)).changes()
    amending = AmendIncident(incident, changes, now_ns())
    return json_reply(await coordinator_of(request).run(stream_id, amending))


@router.put(
    "/streams/{id}/mute",
    summary="Fire no alerts until a time",
    response_model=replies.Muted,
    openapi_extra=openapi.json_body(Muting),
)
async def mute(request: Request, stream_id: StreamId) -> Response:
    """Incidents are still recorded."""
    permit(request, "write", stream_id)
    muting = validated(Muting, await receive_json(request))
    return json_reply(await coordinator_of(request).run(stream_id, Mute(muting, now_ns())))


@router.get("/streams/{id}/mute", summary="Until when it is muted", response_model=replies.Muted)
async def muted(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    return json_reply(describe_mute(await coordinator_of(request).reader.stream(stream_id), now_ns()))


@router.get("/mutes", summary="The streams that are muted", response_model=list[replies.Muted])
async def mutes(request: Request, match: Match = None) -> Response:
    found, now = [], now_ns()
    async for page in coordinator_of(request).reader.glances(visible(request, match)):
        for stream_id, summary, glance in page:
            until = None if glance.status == "unreadable" else muted_until(summary)
            if until and until > now:
                found.append({"stream": stream_id, "until": format_time(until)})
    return json_reply(found)


@router.delete("/streams/{id}/mute", summary="Fire alerts again", status_code=204)
async def unmute(request: Request, stream_id: StreamId) -> Response:
    permit(request, "write", stream_id)
    await coordinator_of(request).run(stream_id, Mute(None, now_ns()))
    return Response(status_code=204)


async def _reply(request: Request, query: _OfOne, found: list[Found]) -> Response:
    is_csv = query.is_csv(request)
    return await off_loop_if(
        len(found) > _FEW, lambda: table_reply(incident_table(limited(found, query)), is_csv)
    )
