"""A file from the dashboard: first a look at it, and then its readings."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import from_json

from service.config.stream_ids import check_id
from service.config.stream_settings import StreamSettings
from service.coordinator import BadStreamReading
from service.coordinator.configuring import AddMissing
from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import idempotency_key, parsed, receive_body, stream_as_it_is
from service.http.context import config_of, coordinator_of, grant_of, json_reply, permit
from service.http.routes.observations import as_sent
from service.intake.body import read_file
from service.intake.options import ReadOptions
from service.intake.upload import sort_out
from service.stream import BadReading

router = APIRouter(tags=["readings"])


@router.post(
    "/uploads",
    summary="Look at a file, or learn from it",
    response_model=replies.Upload,
    openapi_extra={"parameters": [openapi.IDEMPOTENCY_KEY, *openapi.READ_OPTIONS], **openapi.readings_body()},
)
async def upload(
    request: Request,
    stream: Annotated[str, Query(description="The stream that takes every row.")] = "",
    stream_column: Annotated[str | None, Query(description="Or the column that names each row's.")] = None,
    missing: Annotated[list[float], Query(max_length=64, description="Numbers that mean no reading.")] = [],  # noqa: B006
    preview: Annotated[bool, Query(description="Store nothing.")] = False,
) -> Response:
    """As `POST /observations`, but rows with no value are passed over, and the reply tells of the file."""
    if bool(stream) == bool(stream_column):
        raise Problem(422, "give either `stream` or `stream_column`")
    if stream:
        permit(request, "write", check_id(stream))
    raw, coordinator = await receive_body(request), coordinator_of(request)
    key = idempotency_key(request, raw, scope=f"upload {grant_of(request).holder} {request.url.query}")
    limits = config_of(request).limits
    settings, features = (
        await stream_as_it_is(request, stream) if stream else (StreamSettings.model_validate({}), [])
    )
    options = ReadOptions().knowing(settings, features).with_query(request.query_params)
    body = await parsed(raw, lambda: read_file(raw, limits, options))
    try:
        found = await asyncio.to_thread(sort_out, body, stream, stream_column, missing, settings, limits)
    except BadReading as bad:
        raise as_sent(bad.index, bad.cause, body) from None
    for each in found.readings:
        permit(request, "write", each)
    existing = [each for each, *_ in await coordinator.reader.glances_at(list(found.readings))]
    try:
        if preview:
            await coordinator.check_many(found.readings, is_table=True)
        sent = {} if preview else await coordinator.observe_many(found.readings, key, is_table=True)
    except BadStreamReading as bad:
        raise as_sent(found.places[bad.stream_id][bad.index], bad.own_cause, body) from None
    answers = [from_json(reply.body) for reply in sent.values()]
    tallies = {name: sum(answer.get(name, 0) for answer in answers) for name in replies.Counts.model_fields}
    tallies["empty"] += found.account["empty"]
    if found.lasting_codes and not preview:
        found.account["notes"] += await _remember(
            request, found.lasting_codes, list(found.readings), existing
        )
    return json_reply({**found.account, "streams": list(found.readings), "existing": existing, **tallies})


async def _remember(
    request: Request, codes: list[float], streams: list[str], existing: list[str]
) -> list[str]:
    """Add the codes to each stream's settings. Gives a note if one of them could not take that."""
    coordinator, limits, old, notes = coordinator_of(request), config_of(request).limits, set(existing), []
    for each in streams:
        may_change = each not in old or grant_of(request).allows("admin", each)
        try:
            await coordinator.run(each, AddMissing(codes, may_change, limits))
        except Problem as problem:
            if problem.status == 503:
                raise
            notes.append(f"`missing` holds for this file only, since {problem.detail}")
    return notes[:1]
