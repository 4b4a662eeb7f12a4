"""Streams as things: their list, their settings, and their removal."""

import base64
from collections.abc import Collection
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.config.stream_settings import StreamSettings
from service.coordinator.configuring import Configure
from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import (
    Match,
    StreamId,
    config_of,
    coordinator_of,
    grant_of,
    json_reply,
    permit,
    visible,
)

router = APIRouter(tags=["streams"])


@router.get("/streams", summary="List streams", response_model=replies.Listing)
async def list_streams(
    request: Request,
    match: Match = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 100,
    cursor: Annotated[str, Query(max_length=1100, description="The `next` of the page before.")] = "",
    name: Annotated[str | None, Query(description="Only those in a mode with this name.")] = None,
    novel: bool | None = None,
    unusual: bool | None = None,
    unhealthy: bool | None = None,
    silent: Annotated[bool | None, Query(description="No reading has come for as long as a gap.")] = None,
) -> Response:
    """In the order of their ids. A stream must pass all the filters.

    This reads a short summary of every matching stream. A `match` that begins with plain text is quicker,
    because only ids with that prefix are read.
    """
    filters = {
        "name": name or None,
        "novel": novel,
        "unusual": unusual,
        "unhealthy": unhealthy,
        "silent": silent,
    }
    wanted = {key: value for key, value in filters.items() if value is not None}
    try:
        after = base64.b64decode(cursor + "=" * (-len(cursor) % 4), b"-_", validate=True).decode()
    except ValueError:
        raise Problem(422, "cursor: it is not the `next` of an earlier page") from None
    rows, more = await coordinator_of(request).reader.rows(visible(request, match), after, limit, wanted)
    onward = base64.urlsafe_b64encode(rows[-1]["stream"].encode()).decode().rstrip("=") if more else None
    flat = [{column: row.get(column) for column in replies.Row.model_fields} for row in rows]
    return json_reply({"streams": flat, "next": onward})


@router.get("/summary", summary="Count streams", response_model=replies.Summary)
async def summary(request: Request, match: Match = None) -> Response:
    """By the name of the current mode, and by each sign of trouble."""
    return json_reply(await coordinator_of(request).reader.counts(visible(request, match)))


@router.put(
    "/streams/{id}",
    summary="Make a stream, or change its settings",
    response_model=StreamSettings,
    responses={201: {"model": StreamSettings, "description": "The stream is new."}},
    openapi_extra=openapi.json_body(StreamSettings),
)
async def put_settings(
    request: Request,
    stream_id: StreamId,
    reset: Annotated[bool, Query(description="Forget all that was learnt, and start again.")] = False,
) -> Response:
    """Settings that the body lacks return to their defaults, but `history` and `retention_days` never fall.

    To lower those, name them. Creating a stream needs the write right, and changing one needs the admin
    right. An existing stream takes the change as for `PATCH`.

    With a `template`, your token must have the right to read that stream. `model`, `features`, `angles` and
    `clusters` must be the same as the template's, and `learning` is not copied. Until the new stream has more
    than `warmup` readings, a change of `memory`, `bounds` or `context` keeps the copied modes and your
    corrections to them. A change of the model, the features or the number of clusters gets 409.
    """
    permit(request, "write", stream_id)
    asked = named = await receive_json(request)
    if isinstance(asked, dict):
        asked = config_of(request).settings_for(stream_id).model_dump(exclude_unset=True) | asked
    return await _configure(request, stream_id, validated(StreamSettings, asked), reset, named)


@router.patch(
    "/streams/{id}",
    summary="Change some settings",
    response_model=StreamSettings,
    openapi_extra=openapi.json_body(StreamSettings),
)
async def patch_settings(request: Request, stream_id: StreamId) -> Response:
    """Settings that the body lacks stay as they are. It needs the admin right.

    When you change `features`, `ignore`, `memory`, `bounds`, `context`, `angles`, `clusters` or `model`, the
    stream learns again from the last 5,000 readings that it had learnt. The record keeps its labels.

    - A mode that is found again keeps its id, name and colour. Modes that can no longer be told apart are
      merged.
    - Modes that have none of those readings are carried over, and so are those that you merged or taught. If
      `clusters` is fixed, only named modes are carried over, as far as there is room.
    - A feature that you drop is still recorded, so you can add it back later. Text in that field is no longer
      an error. The baseline continues with the remaining features.
    - A feature or context that was never recorded is used from its next value on. Text in such a feature is a
      missing value.
    - A feature cannot become the `context` if it has had fractions, or the `time` if its values go up and
      down. That gets 422.
    - `baseline` can only be set to a reading that has not arrived yet.
    - In a rhythm stream, a change of features keeps only the modes of those readings, and you must first drop
      the baseline.

    The answer is 409 if the stream cannot learn again. That is so if the history has no more than `warmup`
    readings with a value in the new features, if `model` changes to or from `shape` or from `rhythm`, or if a
    shape stream is to read its points differently. You can then use `PUT` with `?reset=true`.
    """
    permit(request, "admin", stream_id)
    if not isinstance(changes := await receive_json(request), dict):
        raise Problem(422, "the body must be a JSON object")
    return await _configure(request, stream_id, changes, False, changes)


@router.get("/streams/{id}", summary="A stream's settings", response_model=StreamSettings)
async def get_settings(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    return json_reply((await coordinator_of(request).reader.stream(stream_id)).settings)


@router.delete("/streams/{id}", summary="Delete a stream", status_code=204)
async def delete_stream(request: Request, stream_id: StreamId) -> Response:
    permit(request, "admin", stream_id)
    await coordinator_of(request).delete(stream_id)
    return Response(status_code=204)


async def _configure(
    request: Request,
    stream_id: str,
    asked: StreamSettings | dict[str, object],
    reset: bool,
    named: Collection[str],
) -> Response:
    allows, limits = grant_of(request).allows, config_of(request).limits
    operation = Configure(asked, reset, allows("admin", stream_id), limits, partial(allows, "read"), named)
    settings, is_new = await coordinator_of(request).run(stream_id, operation)
    return json_reply(settings, 201 if is_new else 200)
