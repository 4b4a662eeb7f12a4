"""Streams as things: their list, their settings, and their removal."""

import base64
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import (
    Match,
    StreamId,
    config_of,
    coordinator_of,
    grant_of,
    json_reply,
    permit,
    visible,
)
from service.settings import StreamSettings

router = APIRouter(tags=["streams"])


@router.get("/streams", summary="List streams", response_model=replies.Listing)
async def list_streams(
    request: Request,
    match: Match = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 100,
    cursor: Annotated[str, Query(max_length=1100, description="The `next` of the page before.")] = "",
) -> Response:
    """In the order of their ids."""
    try:
        after = base64.b64decode(cursor + "=" * (-len(cursor) % 4), b"-_", validate=True).decode()
    except ValueError:
        raise Problem(422, "cursor: it is not the `next` of an earlier page") from None
    rows, more = await coordinator_of(request).reader.rows(visible(request, match), after, limit)
    onward = base64.urlsafe_b64encode(rows[-1]["stream"].encode()).decode().rstrip("=") if more else None
    flat = [{column: row.get(column) for column in replies.Row.model_fields} for row in rows]
    return json_reply({"streams": flat, "next": onward})


@router.put(
    "/streams/{id}",
    summary="Make a stream, or change its settings",
    response_model=StreamSettings,
    responses={201: {"model": StreamSettings, "description": "The stream is new."}},
    openapi_extra=openapi.json_body(StreamSettings),
)
async def put_settings(
    request: Request,
    stream_id: StreamId,
    reset: Annotated[bool, Query(description="Forget all that was learnt, and start again.")] = False,
) -> Response:
    """A change that does not fit what was learnt gets 409, unless `reset` is set."""
    permit(request, "write", stream_id)
    asked = await receive_json(request)
    if isinstance(asked, dict):
        asked = config_of(request).settings_for(stream_id).model_dump(exclude_unset=True) | asked
    may_change = grant_of(request).allows("admin", stream_id)
    settings, is_new = await coordinator_of(request).configure(
        stream_id, validated(StreamSettings, asked), reset, may_change
    )
    return json_reply(settings, 201 if is_new else 200)


@router.get("/streams/{id}", summary="A stream's settings", response_model=StreamSettings)
async def get_settings(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    return json_reply((await coordinator_of(request).reader.stream(stream_id)).settings)


@router.delete("/streams/{id}", summary="Delete a stream", status_code=204)
async def delete_stream(request: Request, stream_id: StreamId) -> Response:
    permit(request, "admin", stream_id)
    await coordinator_of(request).delete(stream_id)
    return Response(status_code=204)
