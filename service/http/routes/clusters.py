"""A stream's clusters: which is active, what they are, and what they are called."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import BaseModel, ConfigDict, Field, field_validator

from service.coordinator.operations import Amend
from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import StreamId, coordinator_of, json_reply, permit
from service.settings import FieldName

router = APIRouter(tags=["clusters"])

_MOST_STEPS = 10_000
_STEPS = {
    "name": "steps",
    "in": "query",
    "description": "How many readings ahead `next` looks.",
    "schema": {"type": "integer", "minimum": 1, "maximum": _MOST_STEPS, "default": 1},
}


class Naming(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: FieldName | None = Field(None, description="Null goes back to the description.", examples=["jam"])
    normal: bool = Field(
        False, strict=True, description="Put it in the baseline as it is now, or take it out."
    )

    @field_validator("name")
    @classmethod
    def _one_visible_line(cls, name: str | None) -> str | None:
        if name is not None and (not name.strip() or any(c < " " or "\x7f" <= c <= "\x9f" for c in name)):
            raise ValueError("must be one line of text, and not blank")
        return name


@router.get(
    "/streams/{id}/cluster",
    summary="The current cluster",
    response_model=replies.Current,
    openapi_extra={"parameters": [openapi.STREAM_ID, _STEPS]},
)
async def current(request: Request) -> Response:
    stream_id, reader = request.path_params["id"], coordinator_of(request).reader
    permit(request, "read", stream_id)
    steps = request.query_params.get("steps", "1") if request.scope["query_string"] else "1"
    if steps == "1":
        return json_reply(await reader.current(stream_id))
    if not (steps.isascii() and steps.isdigit() and len(steps) < 10 and 1 <= int(steps) <= _MOST_STEPS):
        raise Problem(422, f"steps: it must be a whole number from 1 to {_MOST_STEPS}")
    return json_reply((await reader.stream(stream_id)).current(int(steps)))


@router.get("/streams/{id}/model", summary="What was learnt", response_model=replies.Model)
async def model(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    reader = coordinator_of(request).reader
    stream = await reader.stream(stream_id)
    if not stream.needs_to_describe:
        return json_reply(stream.describe())
    stream = await reader.stream(stream_id, stream.needs_to_describe)
    return json_reply(await asyncio.to_thread(stream.describe))


@router.patch(
    "/streams/{id}/clusters/{cluster}",
    summary="Name a cluster, or say that it is normal",
    response_model=replies.Named,
    openapi_extra=openapi.json_body(Naming),
)
async def rename(
    request: Request, stream_id: StreamId, cluster: Annotated[int, Path(examples=[2])]
) -> Response:
    """A named cluster is never merged or retired. A merged id leads to the survivor in the reply."""
    permit(request, "write", stream_id)
    if not (changes := validated(Naming, await receive_json(request)).model_dump(exclude_unset=True)):
        raise Problem(422, "the body must have `name` or `normal`")
    return json_reply(await coordinator_of(request).run(stream_id, Amend(cluster, changes)))
