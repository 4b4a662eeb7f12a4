"""The service on a thread of the test's own process: real HTTP, and quick to start."""

import asyncio
import socket
import threading
from concurrent.futures import Future
from contextlib import contextmanager

import httpx
import uvicorn
from prometheus_client.parser import text_string_to_metric_families

from service.config.config import Config
from service.coordinator.kernels import compilation
from service.http.app import create_app
from service.http.transport import Protocol
from tests.support.processes import eventually


class _Server(uvicorn.Server):
    """It begins to stop at once, and not at its next tick."""

    def __init__(self, config):
        super().__init__(config)
        self.stopped = Future()

    async def main_loop(self):
        ends = [asyncio.create_task(super().main_loop()), asyncio.wrap_future(self.stopped)]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)


@contextmanager
def client(folder, drain_seconds=None, **config):
    """An httpx client of a service with those config keys. By default its store is SQLite, in `folder`."""
    compilation().result()
    app = create_app(Config.model_validate({"store": f"sqlite:///{folder}/modewatch.db"} | config))
    server = _Server(
        uvicorn.Config(
            app,
            lifespan="on",
            http=Protocol,
            ws="none",
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=drain_seconds,
        )
    )
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        eventually(lambda: server.started or not thread.is_alive(), pause=0.005)
        with connect(url) as http:
            yield http
    finally:
        server.should_exit = True
        server.stopped.set_result(None)
        thread.join(30)


def connect(url, **options):
    """No proxy from the environment, and no certificates to load."""
    return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60, **options)


def refusal(response, status):
    """The detail of a problem document, which must have that status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def samples(response):
    """Prometheus samples, by their name and their labels' values in the order of the labels' names."""
    assert response.status_code == 200, response.text
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }
