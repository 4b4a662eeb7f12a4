"""Readings for one stream: to learn from, or only to be judged."""

from fastapi import APIRouter, Request, Response
from pydantic_core import to_json

from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import idempotency_key, parse_readings, receive_body
from service.http.context import coordinator_of, is_learning, json_reply, permit
from service.intake.body import Body
from service.stream import BadReading

router = APIRouter(tags=["readings"])


@router.post(
    "/streams/{id}/observations",
    summary="Learn from readings",
    response_model=replies.Answer | replies.Answers,
    openapi_extra={
        "parameters": [openapi.STREAM_ID, openapi.IDEMPOTENCY_KEY, openapi.LEARN, *openapi.READ_OPTIONS],
        **openapi.readings_body(),
    },
)
async def observe(request: Request) -> Response:
    """Takes one reading or many, whole or not at all, and answers once they are stored.

    It creates the stream if that is new. The body may be gzipped. Without a `Content-Type`, or with
    `text/plain`, the format is detected from the contents. `text/tab-separated-values` is read as CSV is. A
    workbook, Parquet or a zip archive is known by its first bytes.

    - A reading gets 422 if it has an infinite value, text in a feature, or no number that is or can become a
      feature.
    - Among many readings, a table's row with no value is skipped, and counted under `empty`. So is a reading
      whose numbers are all in the setting `missing`. Sent alone, either gets 422.
    - A table is learnt in the order of its times, but its `assignments` match the rows as they were sent. If
      rows are joined, there is one entry for each joined reading. An error gives the line number in the body.
    - JSON must be UTF-8. A plain array or NDJSON is taken as a device's readings, with times in ISO 8601 or
      as epoch numbers. A reading without a time gets that of its arrival, and only a long table is joined. To
      have it read as a file, send it to `POST /uploads`.
    - One JSON object may hold a table, as pandas writes it. If its rows are only numbered it needs at least
      ten, because a shorter one looks like a single reading from several channels.
    - A row of a long table that is sent alone, such as `{"_field": "power", "_value": 900}`, is not joined.
      Its value is recorded under its quantity's name.
    """
    stream_id = request.path_params["id"]
    permit(request, "write", stream_id)
    raw = await receive_body(request)
    key = idempotency_key(request, raw)
    body = await parse_readings(request, raw)
    try:
        reply = await coordinator_of(request).observe(
            stream_id, body.readings, body.single, key, body.newest_first, is_learning(request), body.is_table
        )
    except BadReading as bad:
        raise refusal_as_sent(bad.index, bad.cause, body) from None
    response = json_reply(with_notes(reply.body, body))
    if reply.replayed:
        response.headers["Idempotent-Replayed"] = "true"
    return response


@router.post(
    "/streams/{id}/predict",
    summary="Judge readings without learning",
    response_model=replies.Answer | replies.Answers,
    openapi_extra={"parameters": [openapi.STREAM_ID, *openapi.READ_OPTIONS], **openapi.readings_body()},
)
async def predict(request: Request) -> Response:
    """Judges each reading as if it were the stream's next. Nothing is learnt or stored."""
    stream_id = request.path_params["id"]
    permit(request, "read", stream_id)
    body = await parse_readings(request, await receive_body(request))
    try:
        coordinator = coordinator_of(request)
        reply = await coordinator.predict(stream_id, body.readings, body.single, body.newest_first)
        return json_reply(with_notes(reply, body))
    except BadReading as bad:
        raise refusal_as_sent(bad.index, bad.cause, body) from None


def refusal_as_sent(index: int, cause: str, body: Body) -> Problem:
    """A refusal that counts lines or rows as the client wrote them."""
    if body.table:
        return body.table.refusal(body.lines[index], cause)
    return BadReading(len(body.readings) - 1 - index if body.newest_first else index, cause)


def with_notes(reply: bytes, body: Body) -> bytes:
    return b'%b,"notes":%b}' % (reply[:-1], to_json(body.notes)) if body.notes else reply
