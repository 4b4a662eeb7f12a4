"""The past, in the forms that the dashboard draws."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from service.config.stream_settings import NameRule
from service.http import drawn_replies, openapi
from service.http.bodies import receive_json, validated
from service.http.context import Match, StreamId, config_of, coordinator_of, json_reply, permit, visible
from service.http.tables import OR_CSV, table_reply
from service.reports.drawn.cells import calendar, names_in, numbered, span_of, times_asked
from service.reports.drawn.chart import borders_between, chart
from service.reports.drawn.report import Report, flat
from service.reports.queries import ChartQuery, Ranged, ReportQuery
from service.times import format_time

router = APIRouter(tags=["drawn"])

_AT_ONCE = 32  # streams


class _Timeline(Ranged):
    match: Match = None
    after: str = Field("", max_length=1000, description="Only streams whose ids come after this one.")
    limit: int = Field(100, ge=1, le=200, description="Streams.")
    cells: int = Field(480, ge=1, le=2000, description="In each row.")


class _Report(ReportQuery):
    match: Match = None
    limit: int | None = Field(None, ge=1, le=10**9, description="Only the first so many streams, by id.")
    csv: Literal["streams", "periods"] | None = Field(None, description="Only that table, as CSV.")


class Rules(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"names": [{"name": "on"}]}]})

    names: list[NameRule] = Field(max_length=64)


@router.get("/streams/{id}/chart", summary="What a chart can draw", response_model=drawn_replies.Chart)
async def stream_chart(
    request: Request, stream_id: StreamId, query: Annotated[ChartQuery, Query()]
) -> Response:
    """Up to 2,000 readings are sent whole. Of more, it keeps the peaks and the signs of trouble."""
    permit(request, "read", stream_id)
    reader = coordinator_of(request).reader
    return json_reply(await reader.view(stream_id, lambda stream: to_json(chart(stream, query))))


@router.get(
    "/streams/{id}/calendar", summary="Names by day and time of day", response_model=drawn_replies.Calendar
)
async def stream_calendar(
    request: Request, stream_id: StreamId, query: Annotated[Ranged, Query()]
) -> Response:
    """In the stream's zone, for at most the last 366 days of the range."""
    permit(request, "read", stream_id)
    return json_reply(await coordinator_of(request).reader.view(stream_id, partial(calendar, query=query)))


@router.get("/timeline", summary="Names over time, for many streams", response_model=drawn_replies.Timeline)
async def timeline(request: Request, query: Annotated[_Timeline, Query()]) -> Response:
    """By default over all that these streams have recorded."""
    reader, window = coordinator_of(request).reader, times_asked(query, None)
    ids, has_more = await _first_ids(request, query.match, query.after, query.limit)
    spans = await reader.views(ids, lambda stream: span_of(stream) or (), lambda _: [])
    times = [time for span in spans for time in span]
    since = window.since.value if window.since else min(times, default=0)
    until = max(since, window.until.value if window.until else max(times, default=0))
    borders = borders_between(since, until, query.cells)
    rows = await reader.views(
        ids,
        lambda stream: (stream.id, names_in(stream, borders)),
        lambda stream: stream.record.root.runs.keys(since, until),
    )
    ends = {"since": format_time(since), "until": format_time(until)}
    latest = format_time(max(times)) if times else None
    return json_reply(ends | {"latest": latest, "next": ids[-1] if has_more else None} | numbered(rows))


@router.get(
    "/report",
    summary="Totals by name, period and stream",
    response_model=drawn_replies.Report,
    responses=OR_CSV,
)
async def report(request: Request, query: Annotated[_Report, Query()]) -> Response:
    """Each stream's periods and dates are in its own zone."""
    return await _report(request, query, None)


@router.post(
    "/report",
    summary="The same under other naming rules",
    response_model=drawn_replies.Report,
    responses=OR_CSV,
    openapi_extra=openapi.json_body(Rules),
)
async def report_under_rules(request: Request, query: Annotated[_Report, Query()]) -> Response:
    """It changes nothing."""
    return await _report(request, query, dict(validated(Rules, await receive_json(request))))


async def _report(request: Request, query: _Report, rules: dict[str, object] | None) -> Response:
    reader, found = coordinator_of(request).reader, Report(query, config_of(request).limits.total_rows)
    ids, has_more = await _first_ids(request, query.match, "", query.limit)
    for start in range(0, len(ids), _AT_ONCE):
        if await request.is_disconnected():
            break
        look = partial(found.share_of, rules=rules)
        for share in await reader.views(ids[start : start + _AT_ONCE], look, found.totals.keys):
            found.add(share)
    if query.csv:
        return table_reply(flat(found.body(), query.csv), is_csv=True)
    return json_reply(found.body() | {"more": has_more})


async def _first_ids(
    request: Request, match: str | None, after: str, most: int | None
) -> tuple[list[str], bool]:
    """And whether more follow."""
    ids: list[str] = []
    async for page in coordinator_of(request).reader.ids(visible(request, match), after):
        ids += page
        if most and len(ids) > most:
            return ids[:most], True
    return ids, False
