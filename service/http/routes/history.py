"""A stream's past, as JSON rows or CSV."""

import asyncio
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.http import replies
from service.http.context import StreamId, coordinator_of, json_reply, off_loop_if, permit
from service.stream.log import Rows
from service.stream.stream import EPISODES
from service.stream.views.flat import as_csv, as_json
from service.stream.views.tables import episode_table, history_table
from service.stream.window import Window

router = APIRouter(tags=["history"])

Since = Annotated[str | None, Query(description="A `seq`, for what came after it; or a time, to start at.")]
Until = Annotated[str | None, Query(description="A `seq` or a time, to end at.")]
Limit = Annotated[
    int | None, Query(ge=1, le=10**9, description="The first so many after `since`; or the last.")
]
Format = Annotated[Literal["json", "csv"] | None, Query(description="By default, as `Accept` asks.")]

_FEW_BYTES = 4000  # of rows; more are rendered off the event loop
OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


@router.get(
    "/streams/{id}/history",
    summary="Retained readings",
    response_model=list[replies.Retained],
    responses=OR_CSV,
)
async def history(
    request: Request,
    stream_id: StreamId,
    since: Since = None,
    until: Until = None,
    limit: Limit = None,
    format: Format = None,
) -> Response:
    """In the order of their arrival, each with the cluster that it got then."""
    permit(request, "read", stream_id)
    stream, read = await coordinator_of(request).reader.history(stream_id)
    pages, is_csv = read(Window.parse(since, until, limit, stream.settings.zone)), wants_csv(request, format)
    first = await anext(
        pages, stream.history.timely.held()
    )  # before the reply begins, so an error can be one

    def rendered(rows: Rows) -> bytes:
        table = history_table(stream, rows)
        if is_csv:
            return as_csv(table, headed=rows is first)
        return (b"[" if rows is first else b",") + as_json(table)[1:-1]

    async def chunks() -> AsyncIterator[bytes]:
        rows: Rows | None = first
        while rows is not None:
            yield await off_loop_if(rows.nbytes > _FEW_BYTES, partial(rendered, rows))
            rows = await anext(pages, None)
        yield b"" if is_csv else b"]"

    return StreamingResponse(chunks(), media_type="text/csv" if is_csv else "application/json")


@router.get(
    "/streams/{id}/episodes", summary="The timeline", response_model=list[replies.Episode], responses=OR_CSV
)
async def episodes(
    request: Request,
    stream_id: StreamId,
    since: Since = None,
    until: Until = None,
    limit: Limit = None,
    format: Format = None,
) -> Response:
    """One row for each episode in a cluster, oldest first."""
    permit(request, "read", stream_id)
    stream = await coordinator_of(request).reader.stream(stream_id, [EPISODES])
    table = await asyncio.to_thread(
        episode_table, stream, Window.parse(since, until, limit, stream.settings.zone)
    )
    if wants_csv(request, format):
        return Response(await asyncio.to_thread(as_csv, table, headed=True), media_type="text/csv")
    return json_reply(await asyncio.to_thread(as_json, table))


def wants_csv(request: Request, format: str | None) -> bool:
    return format == "csv" or (format is None and "text/csv" in request.headers.get("accept", ""))
