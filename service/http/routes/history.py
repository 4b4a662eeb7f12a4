"""A stream's past, as JSON rows or CSV."""

import asyncio
import csv
import io
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import from_json, to_json

from service.errors import Problem
from service.http import replies
from service.http.context import StreamId, coordinator_of, json_reply, permit
from service.stream import Stream
from service.stream.admit.fields import kind_of, shown
from service.stream.stream import EPISODES, READINGS
from service.stream.views.tables import Columns, Window, episode_table, history_table

router = APIRouter(tags=["history"])

Since = Annotated[str | None, Query(description="A `seq`, for what came after it; or a time, to start at.")]
Limit = Annotated[
    int | None, Query(ge=1, le=10**9, description="The first so many after `since`; or the last.")
]
Format = Annotated[Literal["json", "csv"] | None, Query(description="By default, as `Accept` asks.")]

_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


@router.get(
    "/streams/{id}/history",
    summary="Retained readings",
    response_model=list[replies.Retained],
    responses=_OR_CSV,
)
async def history(
    request: Request, stream_id: StreamId, since: Since = None, limit: Limit = None, format: Format = None
) -> Response:
    """Oldest first, each with the cluster that it got on arrival."""
    return await _table(request, stream_id, READINGS, history_table, _window(since, limit), format)


@router.get(
    "/streams/{id}/episodes", summary="The timeline", response_model=list[replies.Episode], responses=_OR_CSV
)
async def episodes(
    request: Request, stream_id: StreamId, since: Since = None, limit: Limit = None, format: Format = None
) -> Response:
    """One row for each episode in a cluster, oldest first."""
    return await _table(request, stream_id, EPISODES, episode_table, _window(since, limit), format)


def _window(since: str | None, limit: int | None) -> Window:
    try:
        return Window.parse(since, limit)
    except ValueError as error:
        raise Problem(422, f"since: {shown(since)} {error}") from None


async def _table(
    request: Request,
    stream_id: str,
    log: str,
    tabulate: Callable[[Stream, Window], Columns],
    window: Window,
    format: str | None,
) -> Response:
    permit(request, "read", stream_id)
    reader, after = coordinator_of(request).reader, 0
    if log == READINGS and window.seq is not None:
        after = window.seq
    elif log == READINGS and window.time is None and window.limit:  # the last so many
        after = max(0, from_json(await reader.current(stream_id))["seq"] - window.limit)
    stream = await reader.stream(stream_id, [log], after)
    if format == "csv" or (format is None and "text/csv" in request.headers.get("accept", "")):
        text = await asyncio.to_thread(lambda: _as_csv(tabulate(stream, window)))
        return Response(text, media_type="text/csv")
    return json_reply(await asyncio.to_thread(lambda: _as_json(tabulate(stream, window))))


def _as_json(table: Columns) -> bytes:
    return to_json([dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)])


def _as_csv(table: Columns) -> str:
    text = io.StringIO()
    rows = zip(*table.values(), strict=True)
    csv.writer(text).writerows(map(_cell, row) for row in (table, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) and kind_of(value) != "number":
        return "'" + value  # or a spreadsheet would run it as a formula
    return value
