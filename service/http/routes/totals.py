"""Answers from a stream's episodes: the time in each mode, and the outlook for the present stay."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from service.errors import Problem
from service.http import replies
from service.http.bodies import validated
from service.http.context import Match, StreamId, config_of, coordinator_of, json_reply, permit, visible
from service.http.routes.history import OR_CSV, Format, Since, Until, wants_csv
from service.periods import Periods
from service.settings import StreamSettings
from service.stream import Stream
from service.stream.stream import EPISODES
from service.stream.views.flat import as_csv, as_json
from service.stream.views.outlook import outlook
from service.stream.views.totals import HEADINGS, retained_since, totals_table
from service.stream.window import Window

router = APIRouter(tags=["history"])

_AT_ONCE = 16  # streams

Every = Annotated[str, Query(max_length=40, description="`hour`, `day`, `week`, or a length such as `8h`.")]
Offset = Annotated[
    str | None, Query(max_length=40, description="When periods begin, such as `6h` or `06:00`.")
]
Zone = Annotated[str | None, Query(description="An IANA name. By default, the stream's.")]


class _Table:
    """The reply, to which streams are added."""

    def __init__(
        self,
        request: Request,
        every: Every = "day",
        offset: Offset = None,
        timezone: Zone = None,
        since: Since = None,
        until: Until = None,
        format: Format = None,
    ) -> None:
        self.zone = validated(StreamSettings, {"timezone": timezone}).zone
        self._periods, self._bounds = Periods.parse(every, offset), (since, until, None)
        Window.parse(*self._bounds, self.zone)  # to refuse it even if no stream matches
        self._is_csv, self._room = wants_csv(request, format), config_of(request).limits.total_rows
        self._pieces: list[bytes] = []

    def add(self, *streams: Stream) -> None:
        for stream in streams:
            window = Window.parse(*self._bounds, self.zone or stream.settings.zone)
            table = totals_table(stream, self._periods, window, self.zone, self._room)
            self._room -= len(table["stream"])
            if table["stream"]:
                self._pieces.append(as_csv(table, headed=False) if self._is_csv else as_json(table)[1:-1])

    def reply(self) -> Response:
        if self._is_csv:
            head = as_csv({heading: [] for heading in HEADINGS}, headed=True)
            return Response(b"".join([head, *self._pieces]), media_type="text/csv")
        return json_reply(b"[%b]" % b",".join(self._pieces))


Table = Annotated[_Table, Depends()]


@router.get(
    "/streams/{id}/totals", summary="Time in each mode", response_model=list[replies.Total], responses=OR_CSV
)
async def stream_totals(request: Request, stream_id: StreamId, table: Table) -> Response:
    """By local period. The header `Retained-Since` says where the episodes begin, as each row does."""
    permit(request, "read", stream_id)
    stream = await coordinator_of(request).reader.stream(stream_id, [EPISODES])
    await asyncio.to_thread(table.add, stream)
    reply = table.reply()
    if since := retained_since(stream, table.zone):
        reply.headers["Retained-Since"] = since
    return reply


@router.get(
    "/totals",
    summary="Time in each mode, for many streams",
    response_model=list[replies.Total],
    responses=OR_CSV,
)
async def fleet_totals(request: Request, table: Table, match: Match = None) -> Response:
    """A stream that is unreadable is left out."""
    reader = coordinator_of(request).reader

    async def readable(stream_id: str) -> Stream | None:
        try:
            return await reader.stream(stream_id, [EPISODES])
        except Problem as problem:
            if problem.status == 503:
                raise
            return None

    async for ids in reader.ids(visible(request, match), about=_AT_ONCE):
        if await request.is_disconnected():
            break
        await asyncio.to_thread(table.add, *filter(None, await asyncio.gather(*map(readable, ids))))
    return table.reply()


@router.get("/streams/{id}/outlook", summary="How long it will last", response_model=replies.Outlook)
async def stream_outlook(request: Request, stream_id: StreamId) -> Response:
    """And how common the mode is at this time of day. Both are from the stream's own past stays."""
    permit(request, "read", stream_id)
    stream = await coordinator_of(request).reader.stream(stream_id, [EPISODES])
    return json_reply(await asyncio.to_thread(outlook, stream))
