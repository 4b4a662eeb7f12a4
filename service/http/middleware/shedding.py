"""Sheds what a worker has no room for, so that overload costs a quick 503 and no memory."""

import asyncio
from dataclasses import dataclass

from starlette.types import ASGIApp, Receive, Scope, Send

from service.config.limits import Limits
from service.errors import Problem
from service.http.middleware.access import PROBES, route_path
from service.metrics import Metrics


class Shedding:
    def __init__(self, app: ASGIApp, limits: Limits, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics
        self._free = {"requests": limits.requests, "listeners": limits.listeners}
        self.free_bytes = max(limits.pending_bytes, 2 * limits.body_bytes)  # one body, packed and unpacked
        self.oversized: Share | None = None  # the one request whose body may be past that: a large snapshot

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or (path := route_path(scope)) in PROBES or path == "/metrics":
            return await self._app(scope, receive, send)  # which matter most when the worker is full
        kind = "listeners" if path == "/events" else "requests"
        if not self._free[kind]:
            raise self.full(kind)
        self._free[kind] -= 1
        share = scope["share"] = Share(self)
        try:
            await self._app(scope, receive, send)
        finally:
            self._free[kind] += 1
            self.free_bytes += share.held
            if share.watcher:
                share.watcher.cancel()
            if self.oversized is share:
                self.oversized = None

    def full(self, of_what: str) -> Problem:
        self._metrics.shed.inc()
        return Problem(503, f"the service is full: it has reached its limit of {of_what}")


@dataclass(slots=True, eq=False)
class Share:
    """One request's part of the memory for bodies. It is given back when the request has been answered."""

    load: Shedding
    held: int = 0
    watcher: asyncio.Task[None] | None = None

    def take(self, size: int) -> None:
        if self.load.oversized is self:
            return
        if size > self.load.free_bytes:
            raise self.load.full("pending_bytes")
        self.load.free_bytes -= size
        self.held += size

    def take_any_size(self) -> None:
        if self.load.oversized not in (None, self):
            raise self.load.full("one large snapshot at a time")
        self.load.oversized = self

    def end_when_the_client_leaves(self, receive: Receive) -> None:
        """Once the whole body has been received."""
        request = asyncio.current_task()

        async def watch() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            if request:
                request.cancel()

        self.watcher = asyncio.create_task(watch())
