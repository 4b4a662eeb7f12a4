"""What one heavy or stalled client costs the others."""

import json
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.rig import program
from benchmarks.speed.waiting import seconds_to
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service


def wide(count: int, features: int) -> bytes:
    values = np.random.default_rng(0).normal(size=(count, features)) + np.arange(count)[:, None] // 50 % 2 * 5
    names = [f"f{number}" for number in range(features)]
    return json.dumps([dict(zip(names, row, strict=True)) for row in values.round(2).tolist()]).encode()


@contextmanager
def stalled(ours: Service, path: str, count: int) -> Iterator[None]:
    """Clients that ask, and never read."""
    with ExitStack() as stack:
        for _ in range(count):
            end = stack.enter_context(socket.socket())
            end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            end.connect(("127.0.0.1", ours.port))
            end.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        yield


def longest_wait(ours: Service, work: Callable[[], object]) -> float:
    """In milliseconds, of single readings, one after the other, while `work` is done."""
    body, waits = json.dumps(regimes(1)), []
    (worker := threading.Thread(target=work)).start()
    while worker.is_alive():
        waits.append(
            seconds_to(lambda: ours.http.post("/streams/small/observations", content=body).raise_for_status())
        )
    return 1000 * max(waits)


def measure(folder: Path, rounds: int) -> None:
    batch, fields = wide(3000, 256), json.dumps(dict.fromkeys(map(str, range(1_000_000)), 1))
    flapping = [{"x": at, "y": at} for at in (-5, 5)] * 4000
    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:

        def post(stream: str, body: str | bytes) -> None:
            ours.http.post(f"/streams/{stream}/observations", content=body, timeout=300).raise_for_status()

        def eight_batches() -> None:
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(lambda number: post(f"wide{number}", batch), range(8)))

        def deaf_listeners() -> None:
            with stalled(ours, "/events", 256):
                time.sleep(0.5)
                post("flapping", json.dumps(flapping))
                time.sleep(3)

        def memory_with_deaf_readers() -> float:
            with stalled(ours, "/streams/long/history", 30):
                time.sleep(6)
                return ours.memory("VmRSS") / 1e6

        def last_row(stream: str) -> float:
            ask = partial(ours.http.get, f"/streams/{stream}/history?limit=1")
            return 1000 * float(np.median([seconds_to(ask) for _ in range(20)]))

        ours.http.put("/streams/flapping", json={"clusters": 2}).raise_for_status()
        ours.http.put("/streams/long", json={"history": 100_000}).raise_for_status()
        for stream in ("small", "flapping"):
            post(stream, json.dumps(regimes(3000)))
        for stream in ["short", *["long"] * 20]:
            post(stream, wide(5000, 48))
        beside = {
            "eight batches of 3,000 readings of 256 features": eight_batches,
            "8,000 events for 256 listeners that do not read": deaf_listeners,
            "a request with a million fields": lambda: ours.http.post(
                "/streams/small/observations", content=fields
            ),
        }
        # Only once, and first: the memory that the batches leave behind would hide any growth.
        idle, deaf_readers = np.array([[ours.memory("VmRSS") / 1e6], [memory_with_deaf_readers()]])
        taken = interleaved(
            {
                "long": partial(last_row, "long"),
                "short": partial(last_row, "short"),
                "quiet": partial(longest_wait, ours, partial(time.sleep, 2)),
                **{name: partial(longest_wait, ours, work) for name, work in beside.items()},
            },
            min(rounds, 3),
        )
    work = "Time to get the last row of a history of 100,000 rows"
    print_row(work, taken["long"], "A history of 2,000 rows", taken["short"], "ms")
    work = "Worker memory while 30 clients ask for that history and do not read it"
    print_row(work, deaf_readers, "An idle service", idle, "MB")
    for name in beside:
        print_row(
            f"Longest wait of a reading during {name}", taken[name], "An idle service", taken["quiet"], "ms"
        )
