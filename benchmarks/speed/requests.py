"""Requests a second, against the empty route and the River service."""

from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.rig import OBSERVE, cpu_seconds, load, peers, program, teach
from tests.support.redis import Redis
from tests.support.service import Service

STREAMS = 200
TAUGHT = 500  # readings in each stream before the clock starts
BATCH = 1000
EMPTY, RIVER, RIVER_BATCH = (f"/{name}/s%d/observations" for name in ("empty", "river", "river-batch"))
SHARED = "/streams/t%d/observations"
BULK = "/streams/bulk%d/observations"  # apart, so that batches do not age the other streams


def measure(folder: Path, rounds: int) -> None:
    with ExitStack() as stack:
        redis = stack.enter_context(Redis(program, folder / "redis", auto_aof_rewrite_percentage=0))
        theirs = stack.enter_context(peers(redis.url))
        one_worker, two_workers, on_sqlite = (
            stack.enter_context(Service(folder, *flags, store=store))
            for flags, store in (((), redis.url), (("--workers", 2), redis.url), ((), None))
        )
        ours, embedded = one_worker.url, on_sqlite.url
        for url, path in ((ours, OBSERVE), (embedded, OBSERVE), (theirs, RIVER_BATCH)):
            teach(url, path, range(STREAMS), TAUGHT)
        teach(two_workers.url, SHARED, range(STREAMS), TAUGHT)
        teach(ours, BULK, range(20), 3000)
        rates = interleaved(
            {
                "empty": lambda: load(theirs, EMPTY, STREAMS).rate,
                "ours": lambda: load(ours, OBSERVE, STREAMS).rate,
                "river": lambda: load(theirs, RIVER, STREAMS).rate,
                "sqlite": lambda: load(embedded, OBSERVE, STREAMS).rate,
                "cpu of one": lambda: _microseconds(one_worker, OBSERVE),
                "cpu of two": lambda: _microseconds(two_workers, SHARED),
                "predict": lambda: load(ours, "/streams/s%d/predict", STREAMS).rate,
                "get": lambda: load(ours, "/streams/s%d/cluster", STREAMS, method="GET").rate,
                "ours hot": lambda: load(ours, OBSERVE, 1).rate,
                "river hot": lambda: load(theirs, RIVER, 1).rate,
                "ours batch": lambda: BATCH * load(ours, BULK, 20, BATCH, connections=4).rate,
                "river batch": lambda: BATCH * load(theirs, RIVER_BATCH, 20, BATCH, connections=4).rate,
            },
            rounds,
        )
    names = {
        "empty": "The empty route",
        "ours": "Single readings",
        "river": "The River service",
        "sqlite": "Single readings on SQLite",
        "predict": "Calls of `/predict`",
        "get": "Calls of `GET /cluster`",
        "ours hot": "Single readings, all to one stream",
        "river hot": "The River service, one stream",
        "ours batch": "Readings in batches of 1,000",
        "river batch": "The River service, in batches of 1,000",
    }
    for one, other, target in (
        ("ours", "empty", 0.8),
        ("ours", "river", 5),
        ("ours hot", "river hot", 8),
        ("sqlite", "ours", 0.5),
        ("predict", "ours", 1),
        ("get", "empty", 0.8),
        ("ours batch", "river", 200),
        ("ours batch", "river batch", None),
    ):
        print_row(names[one], rates[one], names[other], rates[other], "/s", at_least=target)
    work = "Processor time for a request, with two workers"
    print_row(work, rates["cpu of two"], "One worker", rates["cpu of one"], "µs", at_most=1.3)


def _microseconds(service: Service, path: str) -> float:
    before = cpu_seconds(service.process.pid)
    requests = load(service.url, path, STREAMS).requests
    return 1e6 * (cpu_seconds(service.process.pid) - before) / requests
