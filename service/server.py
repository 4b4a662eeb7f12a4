"""Runs the service: checks what a user may have got wrong, then hands over to uvicorn's workers."""

import asyncio
import gc
import json
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.supervisors import multiprocess

from service import __version__
from service.config.config import Config
from service.config.reloading import reload
from service.errors import Problem
from service.logs import start_logging
from service.metrics import SHARED_FOLDER
from state import Misconfigured, Unavailable, open_store, without_secrets

if TYPE_CHECKING:
    from starlette.types import ASGIApp

log = logging.getLogger(__name__)

_WORKER_CONFIG = "MODEWATCH_WORKER_CONFIG"  # workers are fresh processes, and inherit only the environment
_WORKER_FLAGS = "MODEWATCH_WORKER_FLAGS"
_DRAIN_SECONDS = 20


def serve(config: Config, flags: Mapping[str, object] | None = None) -> None:
    """Serve until SIGINT or SIGTERM, and then finish the requests that have begun.

    With the flags that the config was loaded from, SIGHUP reloads it.
    """
    start_logging(config.log_level, config.log_format)
    config = config.model_copy(update={"port": _claim_port(config)})
    asyncio.run(_inspect_store(config.store))
    host = f"[{config.host}]" if ":" in config.host else config.host
    url, store = f"http://{host}:{config.port}", without_secrets(config.store)
    log.info("modewatch %s serves %s from %s", __version__, url, store, extra={"url": url, "store": store})

    os.environ[_WORKER_CONFIG] = config.model_dump_json(exclude_unset=True)
    os.environ[_WORKER_FLAGS] = json.dumps(flags)
    with ExitStack() as stack:
        if config.workers > 1:
            os.environ[SHARED_FOLDER] = stack.enter_context(tempfile.TemporaryDirectory(prefix="modewatch-"))
        if threading.current_thread() is threading.main_thread():
            # Having drained, uvicorn raises the signal again. An orderly stop should end with status 0.
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _interrupt))
            if flags is not None:
                multiprocess.SIGNALS.pop(signal.SIGHUP, None)  # at which uvicorn would restart the workers
                signal.signal(signal.SIGHUP, lambda *_: _hand_on_reload(config, flags))
        uvicorn.run(
            f"{__name__}:worker",
            factory=True,
            host=config.host,
            port=config.port,
            workers=config.workers,
            root_path=config.root_path,
            lifespan="on",
            http="service.http.transport:Protocol",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=75,  # longer than the minute after which proxies and agents reuse a connection
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )


def worker() -> "ASGIApp":
    from service.coordinator.kernels import compilation
    from service.http.app import create_app

    config = Config.model_validate_json(os.environ[_WORKER_CONFIG])
    start_logging(config.log_level, config.log_format)
    sys.setswitchinterval(0.0002)  # how long a large batch's thread may keep the event loop waiting
    # Numba leaves a great many objects behind, and each full collection would stop to look at them all.
    compilation().add_done_callback(lambda _: gc.freeze())
    gc.set_threshold(20_000)  # a request's objects are freed by their counts, and need no collection
    if config.workers > 1:
        threading.Thread(target=_follow_parent, args=(os.getppid(),), daemon=True).start()
    flags = json.loads(os.environ[_WORKER_FLAGS])
    return create_app(config, None if flags is None else partial(reload, config, flags))


def _hand_on_reload(config: Config, flags: Mapping[str, object]) -> None:
    """To the workers that run, and to any that is started later. A lone worker takes the signal itself."""
    if reload(config, flags):
        os.environ[_WORKER_CONFIG] = config.model_dump_json(exclude_unset=True)
        for child in multiprocessing.active_children():
            with suppress(ProcessLookupError):
                assert child.pid is not None
                os.kill(child.pid, signal.SIGHUP)


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _follow_parent(parent: int) -> None:
    """A worker that outlived a killed supervisor would hold the port against the next start."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGTERM)


def _claim_port(config: Config) -> int:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        with socket.create_server((config.host, config.port), family=family) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise Problem(503, f"cannot listen on {config.host} port {config.port}: {cause}") from None


async def _inspect_store(url: str) -> None:
    try:
        store = open_store(url)
        try:
            for risk in await store.inspect():
                log.warning("unsafe store settings: %s", risk)
            await store.probe()
        finally:
            await store.close()
    except Misconfigured as error:
        raise Problem(503, f"cannot use the store {without_secrets(url)}: {error}") from None
    except Unavailable as error:
        log.error("the store is away, so requests get 503 until it is back: %s", error)
