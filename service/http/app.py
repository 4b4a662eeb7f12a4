"""Puts the application together."""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from types import FrameType, SimpleNamespace
from typing import cast

from fastapi import Depends, FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.datastructures import State
from starlette.types import ASGIApp

from service import __version__
from service.config.config import Config
from service.coordinator import Coordinator
from service.coordinator.expiry import expire_idle_streams
from service.coordinator.kernels import compilation
from service.http import openapi
from service.http.middleware import problems
from service.http.middleware.access import Access
from service.http.middleware.fast_routes import FastRoutes
from service.http.middleware.parameters import refuse_unknown_parameters
from service.http.middleware.request_metrics import RequestMetrics
from service.http.middleware.shedding import Shedding
from service.http.routes import (
    alerts,
    analyses,
    baseline,
    clusters,
    dashboard,
    drawn,
    events,
    fleet,
    health,
    history,
    incidents,
    influx,
    metrics,
    observations,
    snapshots,
    streams,
    totals,
    uploads,
)
from service.jobs.queue import Jobs
from service.metrics import Metrics
from state import open_store

ROUTERS = [
    observations.router,
    clusters.router,
    baseline.router,
    incidents.router,
    alerts.router,
    streams.router,
    history.router,
    totals.router,
    drawn.router,
    snapshots.router,
    analyses.router,
    fleet.router,
    uploads.router,
    influx.router,
    events.router,
    metrics.router,
    health.router,
    dashboard.router,
]


def create_app(config: Config, reload: Callable[[], bool] | None = None) -> ASGIApp:
    """Our layers stand outside FastAPI's, so that the busiest routes pass through none of those.

    `reload` is called at SIGHUP. It changes the config, and says whether it could.
    """
    api = create_api(config)
    api.state.reload = reload
    busiest = (observations.observe, observations.predict, clusters.current)
    routes = [route for router in ROUTERS for route in router.routes if isinstance(route, APIRoute)]
    app: ASGIApp = FastRoutes(api, [route for route in routes if route.endpoint in busiest])
    app = Shedding(app, config.limits, api.state.metrics)
    return RequestMetrics(problems.Problems(Access(app, config)), api.state.metrics)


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
    app.state = cast(State, SimpleNamespace())  # whose attributes are quicker to get
    app.state.config = config
    app.state.metrics = Metrics()
    app.state.snapshots = asyncio.Semaphore(1)  # to take one needs many times its size in memory
    for router in ROUTERS:
        # Other programs add parameters of their own to these routes.
        is_ours = router not in (influx.router, health.router, dashboard.router)
        app.include_router(router, dependencies=[Depends(refuse_unknown_parameters)] * is_ours)
    problems.install_handlers(app)
    openapi.install(app)
    app.add_middleware(problems.Problems)  # here too, or FastAPI would answer a refusal with its own 500
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[dict[str, object]]:
    config: Config = app.state.config
    compilation()
    coordinator = app.state.coordinator = Coordinator(open_store(config.store), config, app.state.metrics)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(coordinator.close)
        app.state.jobs = Jobs(coordinator, config)
        stack.push_async_callback(app.state.jobs.close)
        if config.mqtt is not None:
            from service.mqtt.bridge import run_bridge

            await stack.enter_async_context(_running(run_bridge(config.mqtt, coordinator, config)))
        hung_up = asyncio.Event()
        if app.state.reload:
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
        await stack.enter_async_context(_running(_follow_the_rules(app, hung_up)))
        if config.expire_seconds is not None:
            expiry = expire_idle_streams(coordinator.store, coordinator.reader, config.expire_seconds)
            await stack.enter_async_context(_running(expiry))
        _on_stop_signal(coordinator.event_log.close)
        yield {"limits": config.limits}  # for the transport


async def _follow_the_rules(app: FastAPI, hung_up: asyncio.Event) -> None:
    """Run the alerts, and start them again after each reload."""
    config, coordinator = app.state.config, app.state.coordinator
    while True:
        async with AsyncExitStack() as stack:
            if config.alerts:
                from service.alerts.watcher import run_alerts

                await stack.enter_async_context(_running(run_alerts(config.alerts, coordinator)))
            streams, is_reloaded = config.streams, False
            while not is_reloaded:
                await hung_up.wait()
                hung_up.clear()
                is_reloaded = app.state.reload()
            if config.streams is not streams:
                coordinator.clear_cache()


@asynccontextmanager
async def _running(work: Coroutine[None, None, None]) -> AsyncIterator[None]:
    """In the background, until the block ends."""
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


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
