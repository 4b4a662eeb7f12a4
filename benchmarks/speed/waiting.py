"""How long things wait: small requests behind long work, and a start."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import httpx

from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.requests import STREAMS, TAUGHT
from benchmarks.speed.rig import OBSERVE, load, program, teach
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service


def p99_during(url: str, work: Callable[[], object]) -> float:
    """In milliseconds, of eight busy connections, while `work` is done again and again."""
    over = threading.Event()

    def keep_working() -> None:
        while not over.is_set():
            work()

    (worker := threading.Thread(target=keep_working)).start()
    try:
        return 1000 * load(url, OBSERVE, STREAMS, connections=8, seconds=4).p99
    finally:
        over.set()
        worker.join()


def analyse(client: httpx.Client) -> None:
    job = client.post("/streams/big/analyses", json={"kind": "views"}).raise_for_status().headers["Location"]
    while (status := client.get(job).json()["status"]) in ("queued", "running"):
        time.sleep(0.1)
    if status != "done":
        raise RuntimeError(f"the analysis ended as {status}")


def seconds_to(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def measure(folder: Path, rounds: int) -> None:
    body = json.dumps(regimes(100_000)).encode()
    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:

        def send_batch() -> None:
            ours.http.post("/streams/big/observations", content=body, timeout=120).raise_for_status()

        def restart() -> float:
            ours.kill()
            return seconds_to(ours.start)

        teach(ours.url, OBSERVE, range(STREAMS), TAUGHT)
        taken = interleaved(
            {
                "quiet": lambda: p99_during(ours.url, lambda: time.sleep(0.1)),
                "a 100,000-row batch": lambda: p99_during(ours.url, send_batch),
                "an analysis": lambda: p99_during(ours.url, lambda: analyse(ours.http)),
                "start": restart,
                "import": lambda: seconds_to(
                    lambda: subprocess.run([sys.executable, "-c", "import fastapi, numba"], check=True)
                ),
            },
            rounds,
        )
    for work, most in (("a 100,000-row batch", 3), ("an analysis", 5)):
        print_row(
            f"p99 latency during {work}", taken[work], "No other work", taken["quiet"], "ms", at_most=most
        )
    work = "Time from a restart until the service is ready"
    print_row(work, taken["start"], "`import fastapi, numba`", taken["import"], "s", at_most=3)
