"""Probes, which need no token."""

from fastapi import APIRouter, Request

from service.http.context import coordinator_of
from service.http.replies import Health

router = APIRouter(tags=["operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", summary="The process lives")
async def healthz() -> Health:
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", summary="The store takes writes, and the kernels are compiled")
async def readyz(request: Request) -> Health:
    await coordinator_of(request).check_ready()
    return Health(status="ok")
