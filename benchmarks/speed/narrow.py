"""One feature and no time, where the estimator costs least: the processor time of all that is around it."""

import json
import resource
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.command import ROWS, cluster
from benchmarks.speed.estimator import three_modes
from benchmarks.speed.report import interleaved, print_row
from benchmarks.speed.rig import cpu_seconds, program
from estimators import OnlineMixture
from tests.support.redis import Redis
from tests.support.service import Service

BATCH = 100_000
BUDGET = 3  # microseconds for a reading, which makes 250,000 a second beside an estimator that takes 1


def as_csv(values: list[float]) -> str:
    return "\n".join(["x", *map(str, values)])


def command_seconds(file: Path, *flags: str) -> float:
    """Of the processor, for `modewatch cluster`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    cluster(file, *flags)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def service_seconds(service: Service, stream: str, media: str, bodies: list[str]) -> float:
    """Of the processor, for the service to take those bodies."""
    path, before = f"/streams/{stream}/observations", cpu_seconds(service.process.pid)
    for body in bodies:
        service.http.post(path, content=body, headers={"Content-Type": media}).raise_for_status()
    return cpu_seconds(service.process.pid) - before


def measure(folder: Path, rounds: int) -> None:
    readings = three_modes(ROWS, 2)[:, :1].round(4)
    batches = readings.reshape(-1, BATCH).tolist()
    (folder / "narrow.csv").write_text(as_csv(readings.ravel().tolist()))

    def estimator_seconds() -> float:
        began = time.process_time()
        OnlineMixture(1).learn(readings)
        return time.process_time() - began

    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:
        posting = partial(service_seconds, ours, "narrow")
        as_json = [json.dumps([{"x": value} for value in batch]) for batch in batches]
        cases = {
            f"`modewatch cluster` on {ROWS:,} rows, with its start": partial(
                command_seconds, folder / "narrow.csv"
            ),
            f"CSV batches of {BATCH:,}": partial(posting, "text/csv", list(map(as_csv, batches))),
            f"JSON batches of {BATCH:,}": partial(posting, "application/json", as_json),
        }
        seconds = interleaved({**cases, "estimator": estimator_seconds}, min(rounds, 3))
    for name in cases:
        around = 1e6 * (seconds[name] - seconds["estimator"]) / ROWS
        work = f"Time around the estimator for a reading of one feature, in {name}"
        print_row(work, around, "The budget", np.array([BUDGET]), "µs", at_most=1)
