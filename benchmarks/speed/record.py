"""The record: how quickly totals come, and how much room readings and roll-ups take."""

import asyncio
import json
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.rig import copy_in_the_store, load, program
from state import LOGS, open_store
from tests.support.redis import Redis
from tests.support.service import Service

NAMES = [{"name": "jam", "where": {"speed": [None, 45]}}, {"name": "free"}]
START, DAY = 1_672_531_200, 86_400  # the first of January 2023
FLEET = 1000
NOISE = 1.1  # a ratio that is "no slower", on a shared machine
SINGLY = 384  # of each stream's last readings, so that its head is as full as on average


def detector(days: int, step: int) -> list[dict[str, float]]:
    """With a jam each morning and evening, and the decimals of a freeway station."""
    random, times = np.random.default_rng(step), np.arange(0, days * DAY, step)
    is_jam = np.isin(times // 1800 % 48, (15, 16, 17, 18, 33, 34, 35, 36))[:, None]
    values = random.normal(np.where(is_jam, [330, 0.22, 28], [450, 0.08, 63]), [30, 0.01, 3])
    return [
        {
            "time": START + time,
            "flow": round(flow),
            "occupancy": round(occupancy, 4),
            "speed": round(speed, 1),
        }
        for time, (flow, occupancy, speed) in zip(times.tolist(), values.tolist(), strict=True)
    ]


def fill(ours: Service, stream: str, days: int, step: int, **settings: int) -> int:
    ours.http.put(f"/streams/{stream}", json={"names": NAMES, **settings}).raise_for_status()
    *readings, last = detector(days, step)
    cuts = [*range(0, len(readings) - SINGLY, 50_000), *range(len(readings) - SINGLY, len(readings) + 1)]
    for start, end in pairwise(cuts):
        body = json.dumps(readings[start:end])
        ours.http.post(f"/streams/{stream}/observations", content=body).raise_for_status()
    ours.http.post(f"/streams/{stream}/observations", json=last).raise_for_status()
    return len(readings) + 1


async def record_bytes(url: str, stream: str) -> int:
    store = open_store(url)
    stored = await store.load(stream, LOGS)
    await store.close()
    assert stored is not None
    parts = [data for name, data in stored.parts.items() if name.startswith("record")]
    return sum(map(len, [*parts, *stored.logs["head"]]))


def measure(folder: Path, rounds: int) -> None:
    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:

        def seconds(path: str) -> float:
            began = time.perf_counter()
            ours.http.get(path).raise_for_status()
            return time.perf_counter() - began

        def lookups() -> float:
            """Seconds for one `GET /cluster`, from a client that costs next to nothing."""
            return (
                1 / load(ours.url, "/streams/year%d/cluster", 1, connections=1, method="GET", seconds=1).rate
            )

        count = fill(ours, "year0", 365, 300)
        fill(ours, "year1", 365, 30)
        fill(ours, "past", 365, 300, history=0)
        for kind, step in (("month", 300), ("dense", 30)):
            fill(ours, kind, 31, step)
            asyncio.run(copy_in_the_store(ours.store, [kind], [f"{kind}-{n}" for n in range(FLEET)]))
        of_a_year, of_a_fleet = "/streams/%s/totals?every=month", "/totals?every=month&match=%s-*"
        cases = {
            "lookup": lookups,
            **{each: partial(seconds, of_a_year % each) for each in ("year0", "year1")},
            "features": partial(seconds, of_a_year % "year0" + "&features=flow,occupancy,speed"),
            **{each: partial(seconds, of_a_fleet % each) for each in ("month", "dense")},
        }
        taken = {name: 1000 * its for name, its in interleaved(cases, rounds).items()}
        whole, past = (np.array([asyncio.run(record_bytes(ours.store, each))]) for each in ("year0", "past"))
        modes = len(ours.http.get("/streams/past/model").json()["clusters"])

    year, fleet = "A year's totals by month", f"A month's totals of {FLEET:,} streams"
    print_row(year, taken["year0"], "100 `GET /cluster` in turn", 100 * taken["lookup"], "ms", at_most=1)
    print_row(f"{year}, with three features", taken["features"], "Without", taken["year0"], "ms")
    print_row(f"{year}, at 30 s", taken["year1"], "At 5 minutes", taken["year0"], "ms", at_most=NOISE)
    print_row(
        fleet, taken["month"], "10,000 `GET /cluster` in turn", 10_000 * taken["lookup"], "ms", at_most=1
    )
    print_row(f"{fleet}, at 30 s", taken["dense"], "At 5 minutes", taken["month"], "ms", at_most=NOISE)
    print_row(
        "The record of a detector, for each reading",
        whole / count,
        "The budget",
        np.array([24]),
        "B",
        at_most=1,
    )
    work = "A year past the history, for each mode of three features"
    print_row(work, past / modes / 1000, "The budget", np.array([500]), "kB", at_most=1)
