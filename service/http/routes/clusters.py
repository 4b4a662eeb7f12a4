"""A stream's clusters: which is active, what they are, and corrections to them."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from service.config.limits import MOST_STEPS
from service.coordinator.corrections import Amend, Forget, Teach
from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import StreamId, coordinator_of, json_reply, permit
from service.stream.correction_forms import Amendment, Lesson

router = APIRouter(tags=["clusters"])

_STEPS = {
    "name": "steps",
    "in": "query",
    "description": "How many readings ahead `next` looks.",
    "schema": {"type": "integer", "minimum": 1, "maximum": MOST_STEPS, "default": 1},
}


ClusterId = Annotated[int, Path(examples=[2])]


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
    if not (steps.isascii() and steps.isdigit() and len(steps) < 10 and 1 <= int(steps) <= MOST_STEPS):
        raise Problem(422, f"steps: it must be a whole number from 1 to {MOST_STEPS}")
    return json_reply((await reader.stream(stream_id)).current(int(steps)))


@router.get("/streams/{id}/model", summary="What was learnt", response_model=replies.Model)
async def model(request: Request, stream_id: StreamId) -> Response:
    permit(request, "read", stream_id)
    reader = coordinator_of(request).reader
    stream = await reader.stream(stream_id)
    if stream.is_paged:
        return json_reply(stream.describe())
    return json_reply(
        await reader.view(stream_id, lambda stream: stream.describe())
    )  # from its retained tracks


@router.patch(
    "/streams/{id}/clusters/{cluster}",
    summary="Name, colour or merge a cluster, or say that it is normal",
    response_model=replies.Named,
    openapi_extra=openapi.json_body(Amendment),
)
async def rename(request: Request, stream_id: StreamId, cluster: ClusterId) -> Response:
    """No review merges or retires one with a name or a colour. A merged id leads to the survivor."""
    permit(request, "write", stream_id)
    if "merge_into" in (changes := validated(Amendment, await receive_json(request)).changes()):
        permit(request, "admin", stream_id)
    return json_reply(await coordinator_of(request).run(stream_id, Amend(cluster, changes)))


@router.delete("/streams/{id}/clusters/{cluster}", summary="Forget a cluster", status_code=204)
async def forget(request: Request, stream_id: StreamId, cluster: ClusterId) -> Response:
    """Past rows keep its id and name. If its mode comes back, it is found anew."""
    permit(request, "admin", stream_id)
    await coordinator_of(request).run(stream_id, Forget(cluster))
    return Response(status_code=204)


@router.post(
    "/streams/{id}/clusters",
    summary="Teach a mode from retained readings",
    status_code=201,
    response_model=replies.Named,
    openapi_extra=openapi.json_body(Lesson),
)
async def teach(request: Request, stream_id: StreamId) -> Response:
    """If they are plainly of a mode that the stream knows, the answer is that one."""
    permit(request, "write", stream_id)
    lesson = validated(Lesson, await receive_json(request))
    teaching = Teach(*lesson.bounds(), lesson.name, lesson.color)
    return json_reply(await coordinator_of(request).run(stream_id, teaching), 201)
