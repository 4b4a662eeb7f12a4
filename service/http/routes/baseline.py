"""What is normal for a stream."""

from fastapi import APIRouter, Request, Response

from service.coordinator.corrections import DropBaseline, TakeBaseline
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import StreamId, coordinator_of, json_reply, permit
from service.stream.baseline import describe_baseline
from service.stream.correction_forms import Stretch
from service.stream.stored.layout import SAMPLE_PARTS

router = APIRouter(tags=["faults"])


@router.put(
    "/streams/{id}/baseline",
    summary="Say what is normal",
    response_model=replies.Baseline,
    openapi_extra=openapi.json_body(Stretch),
)
async def put_baseline(request: Request, stream_id: StreamId) -> Response:
    """From now on each reading is `unusual` or not. This replaces any earlier baseline.

    It needs 30 readings that were not outliers, or the request gets 422. A shape stream cannot have a
    baseline.

    - With `since` or `until`, the retained readings after the stretch are judged too. The history gets their
      scores, and their `unusual` incidents replace the `unusual` and `novel` ones found before, without any
      alert.
    - Incidents within the stretch leave the list, as do those before a first baseline from the setting
      `baseline`. Sensor problems stay, and so do your notes and acknowledgements.
    - A feature that you leave out later stays in the baseline, and is judged again when you take it back.
    """
    permit(request, "write", stream_id)
    bounds = validated(Stretch, await receive_json(request)).bounds()
    return json_reply(await coordinator_of(request).run(stream_id, TakeBaseline(*bounds)))


@router.get("/streams/{id}/baseline", summary="The normal modes", response_model=replies.Baseline)
async def get_baseline(request: Request, stream_id: StreamId) -> Response:
    """`now` is the centre of a mode's last 200 readings, and `moved` is how far that is from `center`."""
    permit(request, "read", stream_id)
    return json_reply(await coordinator_of(request).reader.view(stream_id, describe_baseline, SAMPLE_PARTS))


@router.delete("/streams/{id}/baseline", summary="Drop the baseline", status_code=204)
async def delete_baseline(request: Request, stream_id: StreamId) -> Response:
    permit(request, "write", stream_id)
    await coordinator_of(request).run(stream_id, DropBaseline())
    return Response(status_code=204)
