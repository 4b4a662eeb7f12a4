"""Sheds what a worker has no room for, so that overload costs a quick 503 and no memory."""

from dataclasses import dataclass

from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import Problem
from service.http.middleware.access import PROBES, route_path
from service.limits import Limits
from service.metrics import Metrics


class Shedding:
    def __init__(self, app: ASGIApp, limits: Limits, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics
        self._free = {"requests": limits.requests, "listeners": limits.listeners}
        self.free_bytes = max(limits.pending_bytes, 2 * limits.body_bytes)  # one body, packed and unpacked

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

    def full(self, of_what: str) -> Problem:
        self._metrics.shed.inc()
        return Problem(503, f"the service is full: it has reached its limit of {of_what}")


@dataclass(slots=True)
class Share:
    """One request's part of the memory for bodies. It is given back when the request has been answered."""

    load: Shedding
    held: int = 0

    def take(self, size: int) -> None:
        if size > self.load.free_bytes:
            raise self.load.full("pending_bytes")
        self.load.free_bytes -= size
        self.held += size
