"""Many streams with 100 readings each: memory in Redis and in the worker, and the rate."""

from pathlib import Path

import numpy as np

from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.requests import STREAMS, TAUGHT
from benchmarks.speed.rig import OBSERVE, load, program, teach
from tests.support.redis import Redis
from tests.support.service import Service

TARGET_KILOBYTES = 16


def measure(folder: Path, rounds: int, streams: int) -> None:
    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:

        def stored() -> int:
            return int(redis("INFO", "memory").partition(b"used_memory:")[2].split()[0])

        empty, in_redis, in_worker = stored(), [], []
        for some in (range(streams // 10), range(streams // 10, streams)):
            teach(ours.url, OBSERVE, some, 100)
            in_redis.append(np.array([(stored() - empty) / 1e6]))
            in_worker.append(np.array([ours.memory("VmRSS") / 1e6]))
        teach(ours.url, few := OBSERVE.replace("s%d", "few%d"), range(STREAMS), TAUGHT)

        rates = interleaved(
            {
                "many": lambda: load(ours.url, OBSERVE, streams).rate,
                "few": lambda: load(ours.url, few, STREAMS).rate,
            },
            rounds,
        )
    each = 1000 * in_redis[1] / streams
    print_row(
        f"Redis for one of {streams:,} streams; the aim", each, np.array([TARGET_KILOBYTES]), "kB", at_most=1
    )
    print_row(f"Redis for {streams:,} streams; a tenth of them", in_redis[1], in_redis[0], "MB")
    print_row(f"the worker with {streams:,} streams; a tenth of them", in_worker[1], in_worker[0], "MB")
    print_row(
        f"one reading a request, {streams:,} streams; {STREAMS}",
        rates["many"],
        rates["few"],
        "/s",
        at_least=0.7,
    )
