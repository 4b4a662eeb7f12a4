"""`modewatch cluster` and the library on a large table, against the estimator alone on the same readings."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import modewatch
from benchmarks.speed.estimator import our_seconds, three_modes
from benchmarks.speed.report import interleaved, print_row
from estimators import compile_kernels

ROWS, FEATURES = 1_000_000, 4


def measure(folder: Path, rounds: int) -> None:
    compile_kernels()
    times = np.datetime64("2026-01-01T00:00:00") + np.arange(ROWS)
    with (folder / "large.csv").open("w") as file:
        print("time", *(f"f{number}" for number in range(FEATURES)), sep=",", file=file)
        for moment, row in zip(times.astype(str), three_modes(ROWS, FEATURES).round(4).tolist(), strict=True):
            print(moment, *row, sep=",", file=file)

    def command_seconds() -> float:
        command, began = Path(sys.executable).with_name("modewatch"), time.perf_counter()
        subprocess.run(
            [command, "cluster", "large.csv", "--out", "out.csv"], cwd=folder, check=True, capture_output=True
        )
        return time.perf_counter() - began

    frame = pd.read_csv(folder / "large.csv", index_col="time", parse_dates=True)

    def library_seconds() -> float:
        began = time.perf_counter()
        modewatch.Stream().learn(frame)
        return time.perf_counter() - began

    cases = {
        "command": command_seconds,
        "library": library_seconds,
        "estimator": lambda: our_seconds(ROWS, FEATURES),
    }
    ours, library, alone = interleaved(cases, min(rounds, 3)).values()
    work = "Rows of a large CSV file that `modewatch cluster` labels"
    print_row(work, ROWS / ours, "The estimator alone", ROWS / alone, "/s", at_least=0.5)
    work = "Rows of a large data frame that `modewatch.Stream` learns"
    print_row(work, ROWS / library, "The estimator alone", ROWS / alone, "/s", at_least=0.7)
