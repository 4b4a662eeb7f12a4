"""Many streams with 100 readings each: memory, the rate, and questions about them all."""

import asyncio
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.neighbours import longest_wait
from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.requests import STREAMS, TAUGHT
from benchmarks.speed.rig import OBSERVE, copy_in_the_store, load, program, teach
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service

TARGET_KILOBYTES = 16
KINDS, READINGS, LOT = 7, 100, 1000


def fill(ours: Service, streams: range) -> None:
    """Each one's last reading goes through the worker, and so into its cache."""
    asyncio.run(copy_in_the_store(ours.store, [f"kind{n}" for n in range(KINDS)], [f"s{n}" for n in streams]))
    for start in range(0, len(streams), LOT):
        readings = [{"stream": f"s{n}", **regimes(1, 99)[0]} for n in streams[start : start + LOT]]
        ours.http.post("/observations", json=readings).raise_for_status()


def ask_of_all(ours: Service, streams: int, rounds: int) -> None:
    def ask(path: str) -> float:
        return 1000 * ours.http.get(path).raise_for_status().elapsed.total_seconds()

    found = interleaved(
        {
            "summary": partial(ask, "/summary"),
            "filter": partial(ask, "/streams?name=jam"),
            "busy": partial(longest_wait, ours, partial(ask, "/summary")),
            "quiet": partial(longest_wait, ours, partial(time.sleep, 1)),
        },
        rounds,
    )
    work = f"Time to filter {streams:,} streams with `/streams?name=`, finding none"
    print_row(work, found["filter"], "`/summary` of the same streams", found["summary"], "ms")
    work = f"Longest wait of a reading during a `/summary` of {streams:,} streams"
    print_row(work, found["busy"], "An idle service", found["quiet"], "ms")


def measure(folder: Path, rounds: int, streams: int) -> None:
    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:

        def stored() -> int:
            return int(redis("INFO", "memory").partition(b"used_memory:")[2].split()[0])

        teach(ours.url, OBSERVE.replace("s%d", "kind%d"), range(KINDS), READINGS - 1)
        empty, in_redis, in_worker = stored(), [], []
        for some in (range(streams // 10), range(streams // 10, streams)):
            fill(ours, some)
            in_redis.append(np.array([(stored() - empty) / 1e6]))
            in_worker.append(np.array([ours.memory("VmRSS") / 1e6]))
            ask_of_all(ours, some.stop, rounds)
        teach(ours.url, few := OBSERVE.replace("s%d", "few%d"), range(STREAMS), TAUGHT)

        rates = interleaved(
            {
                "many": lambda: load(ours.url, OBSERVE, streams).rate,
                "few": lambda: load(ours.url, few, STREAMS).rate,
            },
            rounds,
        )
    many, fewer = f"{streams:,} streams", f"{streams // 10:,} streams"
    each, budget = 1000 * in_redis[1] / streams, np.array([TARGET_KILOBYTES])
    print_row(
        f"Redis memory for a stream of {READINGS} readings", each, "The budget", budget, "kB", at_most=1
    )
    print_row(f"Redis memory with {many}", in_redis[1], fewer, in_redis[0], "MB")
    print_row(f"Worker memory with {many}", in_worker[1], fewer, in_worker[0], "MB")
    work = f"Single readings, spread over {many}"
    print_row(work, rates["many"], f"{STREAMS} streams", rates["few"], "/s", at_least=0.8)
