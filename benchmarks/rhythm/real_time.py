"""How many times faster than real time one core labels a channel of 25 kHz."""

import json
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from benchmarks.speed.narrow import as_csv, command_seconds, service_seconds
from benchmarks.speed.report import interleaved, print_header, print_row
from benchmarks.speed.rig import program
from tests.support.redis import Redis
from tests.support.service import Service
from tests.support.waveforms import KINDS, stays

RATE, SECONDS, BATCH, BURST = 25_000, 120, 100_000, 4096
MODEL = ("--model", "rhythm")


def measure(folder: Path) -> None:
    samples = stays(*KINDS, *KINDS, length=RATE * SECONDS // 8).round(3)
    wavfile.write(folder / "fan.wav", RATE, (samples * 4000).astype(np.int16))
    (folder / "fan.csv").write_text(as_csv(samples.tolist()))
    batches = samples.reshape(-1, BATCH).tolist()
    bursts = samples[: len(samples) // BURST * BURST].reshape(-1, BURST).tolist()

    with Redis(program, folder / "redis", appendonly="no") as redis, Service(folder, store=redis.url) as ours:
        ours.http.put("/streams/samples", json={"model": "rhythm"}).raise_for_status()
        posting = partial(service_seconds, ours)
        as_csvs = list(map(as_csv, batches))
        as_json = [json.dumps([{"x": value} for value in batch]) for batch in batches]
        cases = {
            "`modewatch cluster` on a WAV file": partial(command_seconds, folder / "fan.wav", *MODEL),
            "`modewatch cluster` on a CSV file": partial(command_seconds, folder / "fan.csv", *MODEL),
            f"CSV batches of {BATCH:,}": partial(posting, "samples", "text/csv", as_csvs),
            f"JSON batches of {BATCH:,}": partial(posting, "samples", "application/json", as_json),
            f"Bursts of {BURST:,}": partial(
                posting, "bursts", "application/json", [json.dumps({"x": each}) for each in bursts]
            ),
        }
        seconds = interleaved(cases, 3)
    print_header()
    for name, taken in seconds.items():
        print_row(name, len(samples) / taken, "Real time", np.array([RATE]), "/s", at_least=10)
