"""Counts, times and logs each request."""

import logging
import time
from collections.abc import Callable
from functools import cache

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.metrics import Metrics

log = logging.getLogger(__name__)

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})


class RequestMetrics:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._series: Callable[[str, str, int], tuple[Counter, Histogram]] = cache(
            lambda route, method, status: (
                metrics.requests.labels(route, method, status),
                metrics.request_seconds.labels(route),
            )
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def metered(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._record(scope, message["status"], time.perf_counter() - began)
            await send(message)

        await self._app(scope, receive, metered)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from closed sets: a route's template, never its path.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        requests, durations = self._series(route, method, status)
        requests.inc()
        durations.observe(seconds)
        if log.isEnabledFor(logging.DEBUG):
            facts = {"method": method, "path": scope["path"], "status": status, "seconds": round(seconds, 6)}
            log.debug("%s %r %d", method, scope["path"], status, extra=facts)
