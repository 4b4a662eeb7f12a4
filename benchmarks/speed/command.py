"""`modewatch cluster` and the library on a large table, against the first release's estimator alone."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import modewatch
from benchmarks.speed.estimator import three_modes
from benchmarks.speed.release import RELEASE, release_timer
from benchmarks.speed.report import interleaved, print_row
from estimators import compile_kernels

ROWS, FEATURES = 1_000_000, 4


def cluster(file: Path, *flags: str) -> None:
    command = [Path(sys.executable).with_name("modewatch"), "cluster", file, "--out", "out.csv", *flags]
    subprocess.run(command, cwd=file.parent, check=True, capture_output=True)


def measure(folder: Path, rounds: int) -> None:
    compile_kernels()
    times = np.datetime64("2026-01-01T00:00:00") + np.arange(ROWS)
    with (folder / "large.csv").open("w") as file:
        print("time", *(f"f{number}" for number in range(FEATURES)), sep=",", file=file)
        for moment, row in zip(times.astype(str), three_modes(ROWS, FEATURES).round(4).tolist(), strict=True):
            print(moment, *row, sep=",", file=file)

    def command_seconds() -> float:
        began = time.perf_counter()
        cluster(folder / "large.csv")
        return time.perf_counter() - began

    frame = pd.read_csv(folder / "large.csv", index_col="time", parse_dates=True)

    def library_seconds() -> float:
        began = time.perf_counter()
        modewatch.Stream().learn(frame)
        return time.perf_counter() - began

    cases = {
        "command": command_seconds,
        "library": library_seconds,
        "estimator": release_timer(folder / "release", frame.to_numpy()),
    }
    ours, library, alone = interleaved(cases, min(rounds, 3)).values()
    peer = f"The estimator of {RELEASE} alone"
    work = "Rows of a large CSV file that `modewatch cluster` labels"
    print_row(work, ROWS / ours, peer, ROWS / alone, "/s", at_least=0.5)
    work = "Rows of a large data frame that `modewatch.Stream` learns"
    print_row(work, ROWS / library, peer, ROWS / alone, "/s", at_least=0.7)
