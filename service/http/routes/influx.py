"""InfluxDB's two write routes, for Telegraf and whatever else speaks line protocol."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.coordinator import BadStreamReading
from service.errors import Problem
from service.http import openapi
from service.http.bodies import idempotency_key, parsed, receive_body
from service.http.context import config_of, coordinator_of, grant_of, permit
from service.intake.line_protocol import PRECISIONS, read_lines

router = APIRouter(tags=["readings"])

Precision = Annotated[str | None, Query(description=f"Of the timestamps: {', '.join(PRECISIONS)}.")]

_EXAMPLE = "loop,site=north flow=14i,occupancy=81.5\n"
_REQUEST = {
    "parameters": [openapi.IDEMPOTENCY_KEY],
    "requestBody": {
        "required": True,
        "content": {"text/plain": {"schema": {"type": "string"}, "example": _EXAMPLE}},
    },
}


@router.post("/write", name="write_v1", summary="Line protocol, v1", status_code=204, openapi_extra=_REQUEST)
@router.post("/api/v2/write", summary="Line protocol, v2", status_code=204, openapi_extra=_REQUEST)
async def write(request: Request, precision: Precision = None) -> Response:
    """One series is one stream. A refusal stores nothing. Database, organisation and bucket are ignored."""
    raw, limits = await receive_body(request), config_of(request).limits
    key = idempotency_key(request, raw, scope=f"write {grant_of(request).holder}")
    batches = await parsed(raw, lambda: read_lines(raw, precision, limits))
    for stream_id in batches:
        permit(request, "write", stream_id)
    try:
        await coordinator_of(request).observe_many(batches, key)
    except BadStreamReading as bad:
        raise Problem(422, f"point {bad.index + 1} of {bad.cause}") from None
    return Response(status_code=204)
