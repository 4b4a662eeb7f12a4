"""A whole stream out, and in."""

from fastapi import APIRouter, Request, Response

from service.http import openapi, replies
from service.http.bodies import receive_json
from service.http.context import StreamId, config_of, coordinator_of, json_reply, permit
from service.stream.stored.snapshot import snapshot_json
from service.stream.stored.snapshot_form import Snapshot

router = APIRouter(tags=["streams"])


@router.get("/streams/{id}/snapshot", summary="Take a snapshot", response_model=Snapshot)
async def get_snapshot(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    async with request.app.state.snapshots:
        return json_reply(await coordinator_of(request).reader.view(stream_id, snapshot_json, more=None))


@router.put(
    "/streams/{id}/snapshot",
    summary="Restore a snapshot",
    response_model=replies.Current,
    responses={201: {"model": replies.Current, "description": "The stream is new."}},
    openapi_extra=openapi.json_body(Snapshot),
)
async def put_snapshot(request: Request, stream_id: StreamId) -> Response:
    """Replaces the stream, if there is one. The snapshot may be from another id or another store.

    It needs the admin right. The limit `body_bytes` does not apply, and a worker takes only one such large
    snapshot at a time.
    """
    permit(request, "admin", stream_id)
    snapshot = await receive_json(request, config_of(request).limits.snapshot_bytes)
    current, is_new = await coordinator_of(request).restore(stream_id, snapshot)
    return json_reply(current, 201 if is_new else 200)
