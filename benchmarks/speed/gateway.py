"""One request with a reading for each of 1,000 streams, as a gateway or Telegraf sends it."""

import asyncio
from pathlib import Path

from benchmarks.speed.fleet import KINDS
from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.requests import BATCH, EMPTY, STREAMS, TAUGHT
from benchmarks.speed.rig import copy_in_the_store, load, peers, program, teach
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service


def measure(folder: Path, rounds: int, streams: int) -> None:
    with (
        Redis(program, folder / "redis", auto_aof_rewrite_percentage=0) as redis,
        peers(redis.url) as theirs,
        Service(folder, store=redis.url) as ours,
    ):

        def readings(path: str, form: str, among: int) -> float:
            """From one connection, so that no two requests share a commit."""
            return BATCH * load(ours.url, path, among, BATCH, connections=1, seconds=5, form=form).rate

        teach(ours.url, "/streams/kind%d/observations", range(KINDS), TAUGHT)
        kinds, ids = [f"kind{n}" for n in range(KINDS)], [f"g{n}" for n in range(streams)]
        asyncio.run(copy_in_the_store(ours.store, kinds, ids))
        for start in range(0, streams, BATCH):  # which brings them into the worker's cache
            first = [{"stream": each, **regimes(1, TAUGHT)[0]} for each in ids[start : start + BATCH]]
            ours.http.post("/observations", json=first).raise_for_status()
        rates = interleaved(
            {
                "empty": lambda: load(theirs, EMPTY, STREAMS).rate,
                "JSON": lambda: readings("/observations", "json", BATCH),
                "line protocol": lambda: readings("/write", "lines", BATCH),
                "many": lambda: readings("/observations", "json", streams),
            },
            rounds,
        )
    for form in ("JSON", "line protocol"):
        work = f"Readings in {form} requests that carry one for each of 1,000 streams"
        print_row(work, rates[form], "The empty route", rates["empty"], "/s", at_least=2.5)
    work = f"Readings in such JSON requests, spread over {streams:,} streams"
    print_row(work, rates["many"], "1,000 streams", rates["JSON"], "/s", at_least=0.6)
