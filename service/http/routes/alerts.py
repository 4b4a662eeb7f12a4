"""The alerts that are firing, and how their receivers are doing."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.alerts.ledger import Ledger
from service.http import replies
from service.http.context import config_of, coordinator_of, grant_of, json_reply

router = APIRouter(tags=["faults"])


@router.get("/alerts", summary="What is firing, and each receiver's state", response_model=replies.Alerts)
async def alerts(request: Request) -> Response:
    """It shows no URL and no secret. A receiver is known by its rules, which are counted from 1."""
    coordinator = coordinator_of(request)
    rules, streams = config_of(request).alerts, grant_of(request).streams
    with coordinator.faults.as_problems():
        entries = await coordinator.store.ledger()
    return json_reply(await asyncio.to_thread(lambda: Ledger(entries, rules).overview(streams.matches)))
