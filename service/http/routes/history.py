"""A stream's past, as JSON rows or CSV."""

from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.http import replies
from service.http.context import StreamId, config_of, coordinator_of, off_loop_if, permit
from service.http.tables import OR_CSV, Formatted, table_reply
from service.reports.episodes import episode_table
from service.reports.flat import as_csv, as_json
from service.reports.history import history_table
from service.reports.queries import EpisodeQuery, HistoryQuery
from service.stream import Stream
from service.stream.record.rows import Rows

router = APIRouter(tags=["history"])

_FEW_BYTES = 4000  # of rows; more are rendered off the event loop


class _History(Formatted, HistoryQuery):
    pass


class _Episodes(Formatted, EpisodeQuery):
    pass


@router.get(
    "/streams/{id}/history",
    summary="Retained readings",
    response_model=list[replies.Retained],
    responses=OR_CSV,
)
async def history(request: Request, stream_id: StreamId, query: Annotated[_History, Query()]) -> Response:
    """In the order of their `seq`. Rows are streamed, so any that leave the history meanwhile are left out.

    A row's `cluster` is the answer that it got on arrival, and never changes. `counted_as` is its mode in
    episodes and totals. The two differ for the warm-up, after a correction, and for late readings that
    revealed a mode. `health` has up to four problems.

    If a feature has the name of an answer column, the feature gets the prefix `reading.`. For `late` and the
    columns after it, the feature keeps its name and the answer column gets the prefix `answer.`. In CSV, text
    that a spreadsheet would run as a formula gets a leading `'`.

    In a shape stream, each row is one track. It has `track`, `angle_1` to `angle_20`, the starting point `x`
    and `y`, and the `reach`. That is the distance from its start to its farthest point, in metres if the
    points were in degrees.
    """
    permit(request, "read", stream_id)
    pages, is_csv = coordinator_of(request).reader.history(stream_id, query), query.is_csv(request)
    page: tuple[Stream, Rows] | None = await anext(pages)  # before the reply begins, so an error can be one

    def rendered(stream: Stream, rows: Rows, is_first: bool) -> bytes:
        table = history_table(stream, rows)
        if is_csv:
            return as_csv(table, headed=is_first)
        return (b"[" if is_first else b",") + as_json(table)[1:-1]

    async def chunks() -> AsyncIterator[bytes]:
        nonlocal page
        is_first = True
        while page is not None:
            yield await off_loop_if(page[1].nbytes > _FEW_BYTES, partial(rendered, *page, is_first))
            page, is_first = await anext(pages, None), False
        yield b"" if is_csv else b"]"

    return StreamingResponse(chunks(), media_type="text/csv" if is_csv else "application/json")


@router.get(
    "/streams/{id}/episodes", summary="The timeline", response_model=list[replies.Episode], responses=OR_CSV
)
async def episodes(request: Request, stream_id: StreamId, query: Annotated[_Episodes, Query()]) -> Response:
    """One row for each run of readings with one cluster and name, oldest first.

    A joined episode's seconds and figures include its pauses.
    """
    permit(request, "read", stream_id)
    most, is_csv = config_of(request).limits.total_rows, query.is_csv(request)
    reader = coordinator_of(request).reader
    return await reader.view(
        stream_id, lambda stream: table_reply(episode_table(stream, query, most), is_csv)
    )
