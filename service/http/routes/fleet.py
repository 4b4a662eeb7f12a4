"""Readings for many streams in one request."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response
from pydantic_core import from_json, to_json

from service.config.stream_ids import check_id
from service.coordinator import BadStreamReading, Reply
from service.errors import Problem
from service.fields.readings import Readings
from service.http import openapi, replies
from service.http.bodies import idempotency_key, parse_readings, receive_body
from service.http.context import coordinator_of, grant_of, is_learning, json_reply, off_loop_if, permit
from service.http.routes.observations import refusal_as_sent, with_notes
from service.intake.body import Body
from service.times.columns import plain_values

router = APIRouter(tags=["readings"])

_LONG_WORK = 2000  # readings; more are sorted and joined off the event loop


@router.post(
    "/observations",
    summary="Learn from the readings of many streams",
    response_model=replies.FleetAnswers,
    openapi_extra={
        "parameters": [openapi.IDEMPOTENCY_KEY, openapi.LEARN, *openapi.READ_OPTIONS],
        **openapi.readings_body(stream="loop-7"),
    },
)
async def observe_many(request: Request) -> Response:
    """Each reading names its `stream`.

    All the streams are checked before any is written, but each is then written separately. So a 503 can leave
    some stored, and a retry with the same key completes the rest. A refusal stores nothing, unless another
    request changed one of the streams between the check and the write.
    """
    raw = await receive_body(request)
    key = idempotency_key(request, raw, scope=f"fleet {grant_of(request).holder}")
    body = await parse_readings(request, raw)
    is_long = len(body.readings) > _LONG_WORK
    places, batches = await off_loop_if(is_long, lambda: _by_stream(body))
    for stream_id in places:
        permit(request, "write", stream_id)
    try:
        answers = await coordinator_of(request).observe_many(
            batches, key, is_learning(request), body.is_table
        )
    except BadStreamReading as bad:
        raise refusal_as_sent(places[bad.stream_id][bad.index], bad.cause, body) from None
    return json_reply(with_notes(await off_loop_if(is_long, lambda: _joined(answers, places, body)), body))


def _by_stream(body: Body) -> tuple[dict[str, list[int]], dict[str, Readings]]:
    """The indexes of each stream's readings, and those readings."""
    readings = Readings.of(body.readings)
    places: dict[str, list[int]] = {}
    for index, stream_id in enumerate(plain_values(readings.column("stream"))):
        if isinstance(stream_id, float) and stream_id.is_integer():  # a CSV column of station numbers
            stream_id = int(stream_id)
        if type(stream_id) is int and stream_id.bit_length() < 128:
            stream_id = str(stream_id)
        if not isinstance(stream_id, str):
            raise refusal_as_sent(index, "field 'stream' must name the reading's stream", body)
        if stream_id not in places:
            try:
                places[check_id(stream_id)] = []
            except Problem as problem:
                raise refusal_as_sent(index, f"field 'stream': {problem.detail}", body) from None
        places[stream_id].append(index)
    readings = readings.replace({"stream": None})
    return places, {stream_id: readings.take(its) for stream_id, its in places.items()}


def _joined(sent: Mapping[str, Reply], places: Mapping[str, list[int]], body: Body) -> bytes:
    """A reply that is replayed may be from before an upgrade, and lack a key."""
    answers = dict(
        zip(sent, from_json(b"[%b]" % b",".join([each.body for each in sent.values()])), strict=True)
    )
    grouped = [index for stream_id in answers for index in places[stream_id]]
    order = sorted(range(len(grouped)), key=grouped.__getitem__, reverse=body.newest_first)
    assignments, columns = [answer["assignments"] for answer in answers.values()], {}
    for name in replies.FleetAssignments.model_fields:
        if name == "stream":
            values = [stream_id for stream_id in answers for _ in places[stream_id]]
        else:
            values = [value for its in assignments for value in its.get(name) or [None] * len(its["seq"])]
        columns[name] = [values[place] for place in order]
    figures = list(replies.Tally.model_fields)
    tallies = {
        stream_id: {name: answer.get(name, 0) for name in figures} for stream_id, answer in answers.items()
    }
    totals = {name: sum([tally[name] for tally in tallies.values()]) for name in replies.Counts.model_fields}
    return to_json({**totals, "streams": tallies, "assignments": columns})
