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
    """From then on each reading is `unusual` or not. It takes the place of any earlier baseline."""
    permit(request, "write", stream_id)
    bounds = validated(Stretch, await receive_json(request)).bounds()
    return json_reply(await coordinator_of(request).run(stream_id, TakeBaseline(*bounds)))


@router.get("/streams/{id}/baseline", summary="The normal modes", response_model=replies.Baseline)
async def get_baseline(request: Request, stream_id: StreamId) -> Response:
    """With how far each has moved since."""
    permit(request, "read", stream_id)
    return json_reply(await coordinator_of(request).reader.view(stream_id, describe_baseline, SAMPLE_PARTS))


@router.delete("/streams/{id}/baseline", summary="Drop the baseline", status_code=204)
async def delete_baseline(request: Request, stream_id: StreamId) -> Response:
    permit(request, "write", stream_id)
    await coordinator_of(request).run(stream_id, DropBaseline())
    return Response(status_code=204)
