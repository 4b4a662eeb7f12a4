"""A whole stream out, and in."""

import asyncio

from fastapi import APIRouter, Request, Response
from pydantic_core import to_json

from service.http import openapi, replies
from service.http.bodies import receive_json
from service.http.context import StreamId, config_of, coordinator_of, json_reply, permit
from service.stream.persist.snapshot import take_snapshot
from service.stream.persist.snapshot_form import Snapshot
from service.stream.stream import EVERYTHING

router = APIRouter(tags=["streams"])


@router.get("/streams/{id}/snapshot", summary="Take a snapshot", response_model=Snapshot)
async def get_snapshot(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    async with request.app.state.snapshots:
        stream = await coordinator_of(request).reader.stream(stream_id, EVERYTHING)
        return json_reply(await asyncio.to_thread(lambda: to_json(take_snapshot(stream))))


@router.put(
    "/streams/{id}/snapshot",
    summary="Restore a snapshot",
    response_model=replies.Current,
    responses={201: {"model": replies.Current, "description": "The stream is new."}},
    openapi_extra=openapi.json_body(Snapshot),
)
async def put_snapshot(request: Request, stream_id: StreamId) -> Response:
    """Replaces the stream, if there is one. The snapshot may be of a stream with another id."""
    permit(request, "admin", stream_id)
    snapshot = await receive_json(request, config_of(request).limits.snapshot_bytes)
    current, is_new = await coordinator_of(request).restore(stream_id, snapshot)
    return json_reply(current, 201 if is_new else 200)
