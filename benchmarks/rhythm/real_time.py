"""How many times faster than real time one core labels a channel of 25 kHz."""

import json
import resource
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from benchmarks.speed.command import cluster
from benchmarks.speed.report import interleaved, print_header, print_row
from benchmarks.speed.rig import cpu_seconds, program
from tests.support.redis import Redis
from tests.support.service import Service
from tests.support.waveforms import KINDS, stays

RATE, SECONDS, BATCH, BURST = 25_000, 120, 100_000, 4096


def measure(folder: Path) -> None:
    samples = stays(*KINDS, *KINDS, length=RATE * SECONDS // 8).round(3)
    wavfile.write(folder / "fan.wav", RATE, (samples * 4000).astype(np.int16))
    (folder / "fan.csv").write_text("\n".join(["x", *map(str, samples.tolist())]))
    batches = samples.reshape(-1, BATCH).tolist()
    bursts = samples[: len(samples) // BURST * BURST].reshape(-1, BURST).tolist()

    def command_seconds(name: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        cluster(folder / name, "--model", "rhythm")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:
        ours.http.put("/streams/samples", json={"model": "rhythm"}).raise_for_status()

        def service_seconds(stream: str, media: str, bodies: list[str]) -> float:
            path, before = f"/streams/{stream}/observations", cpu_seconds(ours.process.pid)
            for body in bodies:
                ours.http.post(path, content=body, headers={"Content-Type": media}).raise_for_status()
            return cpu_seconds(ours.process.pid) - before

        as_csv = ["\n".join(["x", *map(str, batch)]) for batch in batches]
        as_json = [json.dumps([{"x": value} for value in batch]) for batch in batches]
        cases = {
            "`modewatch cluster` on a WAV file": partial(command_seconds, "fan.wav"),
            "`modewatch cluster` on a CSV file": partial(command_seconds, "fan.csv"),
            f"CSV batches of {BATCH:,}": partial(service_seconds, "samples", "text/csv", as_csv),
            f"JSON batches of {BATCH:,}": partial(service_seconds, "samples", "application/json", as_json),
            f"Bursts of {BURST:,}": partial(
                service_seconds, "bursts", "application/json", [json.dumps({"x": each}) for each in bursts]
            ),
        }
        seconds = interleaved(cases, 3)
    print_header()
    for name, taken in seconds.items():
        print_row(name, len(samples) / taken, "Real time", np.array([RATE]), "/s", at_least=10)
