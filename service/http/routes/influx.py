"""InfluxDB's two write routes, for Telegraf and whatever else speaks line protocol."""

import logging
from collections.abc import Mapping, Sized
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.errors import Problem
from service.http import openapi
from service.http.bodies import idempotency_key, parsed, receive_body
from service.http.context import config_of, coordinator_of, grant_of, is_learning, permit
from service.intake.formats.line_protocol import PRECISIONS, read_lines

router = APIRouter(tags=["readings"])
_log = logging.getLogger(__name__)

Precision = Annotated[str | None, Query(description=f"Of the timestamps: {', '.join(PRECISIONS)}.")]

_EXAMPLE = "loop,site=north flow=14i,occupancy=81.5\n"
_REQUEST = {
    "parameters": [openapi.IDEMPOTENCY_KEY, openapi.LEARN],
    "requestBody": {
        "required": True,
        "content": {"text/plain": {"schema": {"type": "string"}, "example": _EXAMPLE}},
    },
}


@router.post("/write", name="write_v1", summary="Line protocol, v1", status_code=204, openapi_extra=_REQUEST)
@router.post("/api/v2/write", summary="Line protocol, v2", status_code=204, openapi_extra=_REQUEST)
async def write(request: Request, precision: Precision = None) -> Response:
    """Each series is one stream. The database, organisation and bucket are ignored.

    - Lines of one request that have the same series and time form one reading, unless they repeat a field.
    - A point that is sent again is skipped as a duplicate. So a retry is safe, also after a 503 that left
      some streams stored.
    - Telegraf drops a whole batch that gets a 4xx, so a point that cannot be taken is skipped and the rest
      are stored. That is a point with no usable feature, text in a feature or too many features, and one
      whose stream is damaged, would exceed the limit on streams, or may not be written with this token. They
      are logged with a cause, and counted in `modewatch_skipped_points_total`.
    - The request gets 422 if every point is skipped, and 403 if the token may not write its only series. A
      malformed line refuses the whole request.
    - An error also has the keys `code`, `message` and `error`, which Telegraf prints.
    """
    raw, limits = await receive_body(request), config_of(request).limits
    key = idempotency_key(request, raw, scope=f"write {grant_of(request).holder}")
    numberless: list[str] = []
    batches = await parsed(raw, lambda: read_lines(raw, precision, limits, numberless))
    refused = _forbidden(request, batches)
    allowed = {each: its for each, its in batches.items() if each not in refused}
    refused |= await coordinator_of(request).observe_usable(allowed, key, is_learning(request))
    count = sum(count for count, _ in refused.values())
    causes = [(each, cause) for each, (_, cause) in refused.items()]
    causes += [(each, "it has no numeric field") for each in numberless[:1]]
    if causes:
        stream_id, cause = causes[0]
        coordinator_of(request).metrics.skipped_points.inc(count + len(numberless))
        _log.warning(
            "passed over %d points, such as one of %r: %s", count + len(numberless), stream_id, cause
        )
        if count == sum(map(len, batches.values())):
            raise Problem(422, f"no point could be stored; stream {stream_id!r}: {cause}")
    return Response(status_code=204)


def _forbidden(request: Request, batches: Mapping[str, Sized]) -> dict[str, tuple[int, str]]:
    """Telegraf sends a batch that got 403 again for ever, so one series must not bring that on the others."""
    refused = {}
    for stream_id, points in batches.items():
        try:
            permit(request, "write", stream_id)
        except Problem as problem:
            if len(batches) == 1 or grant_of(request).right == "read":
                raise
            refused[stream_id] = len(points), problem.detail
    return refused
