"""Analyses of a stream's retained readings, as jobs."""

import asyncio
import re
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import ConfigDict, Field
from pydantic_core import to_json

from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import receive_json, validated
from service.http.context import StreamId, grant_of, json_reply, permit
from service.jobs.queue import Jobs
from service.reports.analysis.request import KINDS
from service.reports.analysis.request import Request as Asked
from service.stream.correction_forms import Stretch

router = APIRouter(tags=["analyses"])

_JOB_ID = re.compile(r"[0-9a-f]{32}")


class Analysis(Stretch):
    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"kind": "views"}]}
    )

    kind: str = Field(json_schema_extra={"enum": [*KINDS]})
    method: str | None = Field(None, description="By default, the kind's first.")
    seed: int = Field(0, description="The same readings and seed give the same result.")
    clusters: int | None = Field(None, description="By default their number is found from the data.")
    splits: int | None = Field(None, description="For hierarchy: the most nodes to split.")
    ignore_rotation: bool | None = Field(None, description="For shapes. By default, the stream's setting.")


@router.post(
    "/streams/{id}/analyses",
    summary="Start an analysis",
    status_code=202,
    response_model=replies.Job,
    openapi_extra=openapi.json_body(Analysis),
)
async def start_analysis(request: Request, stream_id: StreamId) -> Response:
    """Analyses the retained readings, or a stretch of them. `Location` is where to ask for the result.

    At most the last 100,000 readings are analysed. A shape stream takes the kind `shapes`, and other streams
    take the rest. The request gets 422 if there are too few readings or the kind does not suit the stream,
    and 503 if the worker already has `limits.analyses` jobs.

    Each worker runs one job at a time, in a single-threaded child process with low priority (`nice` 10). A
    `shapes` job does not smooth the tracks a second time, so its result says `smoothing: 0`.
    """
    permit(request, "write", stream_id)
    body = validated(Analysis, await receive_json(request))
    job = await _jobs(request).start(
        stream_id, Asked(**body.model_dump(exclude={"since", "until"})), *body.bounds()
    )
    response = json_reply(job, 202)
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/analyses/{job['job']}"
    return response


@router.get("/analyses/{job}", summary="An analysis, and its result", response_model=replies.Job)
async def get_analysis(request: Request, job_id: Annotated[str, Path(alias="job")]) -> Response:
    """Jobs are kept in the store, so any replica can answer. They are not resumed after a restart.

    The result's `labels` are in the order in which `/history` gives the same stretch. A view's `settings`
    also include the stream's `context`, `time`, `missing` and `bounds`.

    A job fails at once if its process is killed or the service is stopped, and within 10 seconds if the
    service is killed. It also fails after `limits.analysis_seconds`. It gets 404 once it has been over for
    `result_seconds`, or its stream has been deleted, reset or restored.
    """
    job = await _jobs(request).find(job_id) if _JOB_ID.fullmatch(job_id) else None
    if job is None:
        raise Problem(404, f"there is no analysis {job_id[:80]!r}, or it has expired or gone with its stream")
    if not grant_of(request).allows("read", job["stream"]):
        raise Problem(403, "this token has no read right to the stream of this analysis")
    return json_reply(await asyncio.to_thread(to_json, job))


def _jobs(request: Request) -> Jobs:
    jobs: Jobs = request.scope["app"].state.jobs
    return jobs
