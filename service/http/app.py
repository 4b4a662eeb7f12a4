"""Puts the application together."""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from types import FrameType

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from service import __version__
from service.config import Config
from service.http import (
    analyses,
    clusters,
    dashboard,
    events,
    fleet,
    health,
    history,
    metrics,
    observations,
    openapi,
    problems,
    snapshots,
    streams,
    write,
)
from service.http.guard import Guard
from service.http.load import Load
from service.http.meter import Meter
from service.http.shortcut import Shortcut
from service.hub import Hub
from service.hub.expiry import expire_idle_streams
from service.hub.kernels import compilation
from service.jobs.queue import Jobs
from service.metrics import Metrics
from state import open_store

ROUTERS = [
    observations.router,
    clusters.router,
    streams.router,
    history.router,
    snapshots.router,
    analyses.router,
    fleet.router,
    write.router,
    events.router,
    metrics.router,
    health.router,
    dashboard.router,
]


def create_app(config: Config) -> ASGIApp:
    """Our layers stand outside FastAPI's, so that the busiest routes pass through none of those."""
    api = create_api(config)
    app: ASGIApp = Shortcut(api, {"POST observations": observations.observe, "GET cluster": clusters.current})
    app = Load(app, config.limits, api.state.metrics)
    return Meter(problems.Problems(Guard(app, config)), api.state.metrics)


def create_api(config: Config) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="modewatch",
        version=__version__,
        description=openapi.INTRODUCTION,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=_lifespan,
    )
    app.state.config = config
    app.state.metrics = Metrics()
    for router in ROUTERS:
        app.include_router(router)
    problems.install_handlers(app)
    openapi.install(app)
    app.add_middleware(problems.Problems)  # here too, or FastAPI would answer a refusal with its own 500
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    config: Config = app.state.config
    compilation()
    hub = app.state.hub = Hub(open_store(config.store), config, app.state.metrics)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(hub.close)
        app.state.jobs = Jobs(hub, config)
        stack.push_async_callback(app.state.jobs.close)
        if config.mqtt is not None:
            from service.mqtt.bridge import bridge

            await stack.enter_async_context(bridge(config.mqtt, hub, config))
        if config.expire_seconds is not None:
            sweeper = asyncio.create_task(expire_idle_streams(hub.store, hub.reader, config.expire_seconds))
            stack.callback(sweeper.cancel)
        _on_stop_signal(hub.feed.close)
        yield


def _on_stop_signal(action: Callable[[], None]) -> None:
    """The server waits for open requests before it ends the lifespan, and an event stream never finishes."""
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    servers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def handle(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(action)
        if callable(theirs := servers[signal.Signals(number)]):
            theirs(number, frame)

    for number, theirs in servers.items():
        if callable(theirs):
            signal.signal(number, handle)
