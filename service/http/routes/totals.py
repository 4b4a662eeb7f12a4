"""Answers from a stream's record: the time in each mode, and the outlook for the present stay."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.http import replies
from service.http.context import Match, StreamId, config_of, coordinator_of, json_reply, permit, visible
from service.http.tables import OR_CSV, Formatted
from service.reports.flat import as_csv, as_json
from service.reports.groups import features_in, refuse_unknown
from service.reports.outlook import outlook
from service.reports.queries import TotalsQuery
from service.reports.totals import Totals, headings
from service.stream import Stream

router = APIRouter(tags=["history"])

_AT_ONCE = 32  # streams


class _OfOne(Formatted, TotalsQuery):
    pass


class _OfMany(_OfOne):
    match: Match = None


class _Reply:
    """To which streams are added."""

    def __init__(self, request: Request, query: _OfOne) -> None:
        self.totals = Totals.of(query)
        self._is_csv, self._room = query.is_csv(request), config_of(request).limits.total_rows
        self._features: list[str] | None = None  # as the first stream reads them
        self._known: dict[str, None] = {}

    def rows_of(self, stream: Stream) -> bytes:
        self._known |= dict.fromkeys(stream.schema.features)
        if self._features is None:
            self._features = features_in(self.totals.query, stream.schema.features)
        table = self.totals.table(stream, self._features, self._room)
        self._room -= len(table["stream"])
        return as_csv(table, headed=False) if self._is_csv else as_json(table)[1:-1]

    def of(self, pieces: list[bytes]) -> Response:
        features = features_in(self.totals.query, []) if self._features is None else self._features
        refuse_unknown(features, list(self._known))
        if self._is_csv:
            head = as_csv({heading: [] for heading in headings(features)}, headed=True)
            return Response(b"".join([head, *pieces]), media_type="text/csv")
        return json_reply(b"[%b]" % b",".join(filter(None, pieces)))


@router.get(
    "/streams/{id}/totals", summary="Time in each mode", response_model=list[replies.Total], responses=OR_CSV
)
async def stream_totals(request: Request, stream_id: StreamId, query: Annotated[_OfOne, Query()]) -> Response:
    """One row for each period, mode and name. The header `Retained-Since` says when the totals begin.

    Periods follow the zone's clock, so a day may have 23 or 25 hours. A week begins on Monday, and the
    shortest period is a minute. A time in `since` or `until` cuts a stay at that moment, while a `seq`
    selects whole stays. The warm-up's readings count too: a rule names them at once, and they get their modes
    when the warm-up ends.

    Each feature F in `features` adds four columns. `integral.F` is the feature times hours, where a value
    holds until the next reading. `mean.F` is the mean over the time in which the feature had a value, and
    `min.F` and `max.F` are its range. An angle has no mean and no integral.
    """
    permit(request, "read", stream_id)
    reply = _Reply(request, query)
    rows, since = await coordinator_of(request).reader.view(
        stream_id, lambda stream: (reply.rows_of(stream), reply.totals.retained_since(stream))
    )
    response = reply.of([rows])
    if since:
        response.headers["Retained-Since"] = since
    return response


@router.get(
    "/totals",
    summary="Time in each mode, for many streams",
    response_model=list[replies.Total],
    responses=OR_CSV,
)
async def fleet_totals(request: Request, query: Annotated[_OfMany, Query()]) -> Response:
    """A stream that is unreadable is left out. One that lacks a feature has nulls for it."""
    reader, reply, pieces = coordinator_of(request).reader, _Reply(request, query), []
    async for ids in reader.ids(visible(request, query.match), about=_AT_ONCE):
        if await request.is_disconnected():
            break
        pieces += await reader.views(ids, reply.rows_of, reply.totals.keys)
    return reply.of(pieces)


@router.get("/streams/{id}/outlook", summary="How long it will last", response_model=replies.Outlook)
async def stream_outlook(request: Request, stream_id: StreamId) -> Response:
    """How long the present stay is likely to last, and how usual its mode is at this time of day.

    It uses the stream's last 2,000 stays, and counts modes that you or a rule named alike as one. `remaining`
    needs five comparable stays, and `time_of_day` needs three earlier days. Compare `share` with
    `overall_share`: a jam at 03:00 has a share near 0.
    """
    permit(request, "read", stream_id)
    return json_reply(await coordinator_of(request).reader.view(stream_id, outlook))
