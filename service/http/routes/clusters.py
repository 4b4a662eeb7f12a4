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
    """The answer to the current reading, which is the last one that was not late."""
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
    """All figures are in your units. One is null for a feature of which the cluster has had too few values.

    Each cluster has a `center`. The model `uniform` adds `lower` and `upper`, `saliency` adds `spread` and
    `saliency`, `student` adds `spread` and `covariance`, and `rhythm` adds `spread` and `spectrum`.

    A cluster's `name` is yours, or that of the first rule that matches its centre, or else a description. A
    description ranks the cluster among the others with `low`, `mid` and `high`, and adds `very low` and `very
    high` where needed. With more than five levels it uses `lowest`, `2nd lowest` and so on. A stream's only
    mode is `only mode so far`. A description can change when a mode is created or merged.

    A shape has its mean `angles`, their median `concentration`, and a typical `path` of 21 points. The path
    takes its start and its reach from the retained tracks that are most like it. With `history: 0`, it starts
    at the origin and has a reach of 1. A shape's description is rounded to 15°.
    """
    permit(request, "read", stream_id)
    reader = coordinator_of(request).reader
    stream = await reader.stream(stream_id)
    if stream.is_paged:
        return json_reply(stream.describe())
    # A shape stream describes its clusters by its retained tracks.
    return json_reply(await reader.view(stream_id, lambda stream: stream.describe()))


@router.patch(
    "/streams/{id}/clusters/{cluster}",
    summary="Name, colour or merge a cluster, or say that it is normal",
    response_model=replies.Named,
    openapi_extra=openapi.json_body(Amendment),
)
async def rename(request: Request, stream_id: StreamId, cluster: ClusterId) -> Response:
    """A cluster with a name or a colour is never merged or retired automatically.

    So if `clusters` is fixed and you name them all, the readings of a new mode remain outliers.

    Merging needs the admin right, and cannot be undone. The survivor keeps its name and colour, or takes the
    other's if it has none. The old id then refers to the survivor, and the past episodes of both count as the
    survivor's. If the model has already merged the two by itself, this joins their past too. While the
    setting `clusters` fixes their number, merging gets 409.
    """
    permit(request, "write", stream_id)
    if "merge_into" in (changes := validated(Amendment, await receive_json(request)).changes()):
        permit(request, "admin", stream_id)
    return json_reply(await coordinator_of(request).run(stream_id, Amend(cluster, changes)))


@router.delete("/streams/{id}/clusters/{cluster}", summary="Forget a cluster", status_code=204)
async def forget(request: Request, stream_id: StreamId, cluster: ClusterId) -> Response:
    """It leaves the model and the baseline, and past readings keep its id and name.

    If the mode occurs again, it gets a new id. This needs the admin right, and gets 409 while the setting
    `clusters` fixes their number.
    """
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
    """The range needs at least ten readings, and all of it then counts as that mode.

    - The mode is fitted to the range's last 100,000 readings, without any at its edges that clearly belong to
      another mode. Teaching the same range again gives the same mode.
    - If the range matches a mode that the stream already has, that mode gets the name and no new one is made.
      The exception is a mode that you have named differently and that has readings outside the range. It is
      left alone, and a second mode is made.
    - Teaching never merges or removes a mode. A range gets 422 if it has several modes that are clearly
      apart, or all of the stream's modes. If the stream had cut the range into modes that touch, those remain
      and may still take its readings, so merge them into the taught one.
    - The mode is recognised by the features that set it apart. In the others a reading can still be an
      outlier, or the start of a new mode.
    - A taught mode that is well separated follows drift. One that overlaps another stays as it was taught, so
      teach it again if its features have drifted. It is recognised only because it lasts, so the first
      several readings of each visit are missed.
    - While the setting `clusters` fixes their number, teaching gets 409.
    """
    permit(request, "write", stream_id)
    lesson = validated(Lesson, await receive_json(request))
    teaching = Teach(*lesson.bounds(), lesson.name, lesson.color)
    return json_reply(await coordinator_of(request).run(stream_id, teaching), 201)
