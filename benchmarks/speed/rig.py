"""The servers under test, and the load generator."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx

from service.stream.stored.layout import HEAD
from service.stream.stored.summary import current_from
from state import Append, Commit, open_store
from tests.support.processes import eventually, free_port
from tests.support.readings import regimes

OBSERVE = "/streams/s%d/observations"


class Run(NamedTuple):
    rate: float  # requests a second
    p99: float  # seconds
    requests: int


def program(name: str, how: str) -> str:
    return shutil.which(name) or sys.exit(f"{name} is not installed; get it with: {how}")


def load(
    url: str,
    path: str,
    streams: int,
    batch: int = 1,
    connections: int = 64,
    method: str = "POST",
    seconds: int = 3,
    form: str = "one",
) -> Run:
    """A run in which any request fails is no measurement."""
    script, wrk = Path(__file__).with_name("load.lua"), program("wrk", "apt-get install wrk")
    command = [wrk, "-t1", f"-c{connections}", f"-d{seconds}", "--timeout=30", "-s", str(script), url]
    command += ["--", method, path, str(streams), str(batch), form]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    requests, microseconds, p99, failed = map(int, printed.splitlines()[-1].split())
    if failed or not requests:
        raise RuntimeError(f"{failed} of {requests} requests to {path} failed:\n{printed}")
    return Run(requests / microseconds * 1e6, p99 / 1e6, requests)


def cpu_seconds(pid: int) -> float:
    """Used so far by a process and its living children."""
    ticks = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]))
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return ticks / os.sysconf("SC_CLK_TCK") + sum(cpu_seconds(int(child)) for child in children)


def teach(url: str, path: str, streams: range, readings: int) -> None:
    """Give each of the streams so many readings, in one request."""
    bodies = [json.dumps(regimes(readings, start=100 * turn * readings)).encode() for turn in range(7)]
    with httpx.Client(base_url=url, timeout=120, headers={"Content-Type": "application/json"}) as client:

        def send(first: int) -> None:
            for stream in streams[first::4]:
                client.post(path % stream, content=bodies[stream % 7]).raise_for_status()

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(send, range(4)))


async def copy_in_the_store(url: str, originals: list[str], ids: list[str]) -> None:
    """Each in its turn, under those ids. To teach each copy its readings would take twenty times as long."""
    store, kinds = open_store(url), []
    for original in originals:
        stored = await store.load(original, [HEAD])
        assert stored is not None
        seq = current_from(original, stored.summary)["seq"]
        logs = {HEAD: Append([(seq, entry) for entry in stored.logs[HEAD]], 1)}
        kinds.append((None, stored.version, time.time(), stored.summary, stored.parts, logs))
    for start in range(0, len(ids), 50):
        lot = enumerate(ids[start : start + 50], start)
        await store.commit_each([Commit(each, *kinds[n % len(kinds)]) for n, each in lot])
    await store.close()


@contextmanager
def peers(redis_url: str) -> Iterator[str]:
    """Served as modewatch is: by uvicorn, with uvloop and httptools, and no access log."""
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [sys.executable, "-m", "uvicorn", "benchmarks.speed.peers:app", f"--port={port}"]
    process = subprocess.Popen([*command, "--log-level=error"], env=os.environ | {"REDIS_URL": redis_url})
    try:
        eventually(lambda: is_ready(url), 60)
        yield url
    finally:
        process.kill()
        process.wait()


def is_ready(url: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/readyz", verify=False).status_code == 200  # loading certificates is slow
    return False
