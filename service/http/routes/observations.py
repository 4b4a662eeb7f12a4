"""Readings for one stream: to learn from, or only to be judged."""

from fastapi import APIRouter, Request, Response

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
        "parameters": [openapi.STREAM_ID, openapi.IDEMPOTENCY_KEY, openapi.LEARN],
        **openapi.readings_body(),
    },
)
async def observe(request: Request) -> Response:
    """Takes one reading or many, whole or not at all, and answers once they are stored."""
    stream_id = request.path_params["id"]
    permit(request, "write", stream_id)
    raw = await receive_body(request)
    key = idempotency_key(request, raw)
    body = await parse_readings(request, raw)
    try:
        reply = await coordinator_of(request).observe(
            stream_id, body.readings, body.single, key, body.newest_first, is_learning(request)
        )
    except BadReading as bad:
        raise as_sent(bad.index, bad.cause, body) from None
    response = json_reply(reply.body)
    if reply.replayed:
        response.headers["Idempotent-Replayed"] = "true"
    return response


@router.post(
    "/streams/{id}/predict",
    summary="Judge readings without learning",
    response_model=replies.Answer | replies.Answers,
    openapi_extra={"parameters": [openapi.STREAM_ID], **openapi.readings_body()},
)
async def predict(request: Request) -> Response:
    """Judges each reading as if it were the stream's next. Nothing is learnt or stored."""
    stream_id = request.path_params["id"]
    permit(request, "read", stream_id)
    body = await parse_readings(request, await receive_body(request))
    try:
        coordinator = coordinator_of(request)
        return json_reply(await coordinator.predict(stream_id, body.readings, body.single, body.newest_first))
    except BadReading as bad:
        raise as_sent(bad.index, bad.cause, body) from None


def as_sent(index: int, cause: str, body: Body) -> BadReading:
    """A refusal that counts rows in the order in which the client wrote them."""
    return BadReading(len(body.readings) - 1 - index if body.newest_first else index, cause)
