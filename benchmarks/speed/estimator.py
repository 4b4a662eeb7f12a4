"""The estimator alone: against River, and at ten times the readings and the features."""

import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.quality.peers import river_labels
from benchmarks.quality.streams import Floats, Stream
from benchmarks.speed.report import interleaved, print_row
from estimators import DEFAULT_FAMILY, OnlineMixture, compile_kernels

READINGS = 20_000
RIVER_READINGS = 2500  # it is too slow for more, and DenStream answers nothing for its first thousand


def three_modes(count: int, features: int) -> Floats:
    random = np.random.default_rng(0)
    centres = 8 * np.column_stack([np.eye(3)[:, :2], random.random((3, features - 2))])
    return centres[np.arange(count) // 50 % 3] + random.normal(size=(count, features))


def our_seconds(count: int, features: int, family: str = DEFAULT_FAMILY) -> float:
    """From a new model, so the early reviews count, which are the most frequent."""
    readings, began = three_modes(count, features), time.process_time()
    OnlineMixture(features, family).learn(readings)
    return time.process_time() - began


def our_bytes(count: int, features: int) -> int:
    model = OnlineMixture(features)
    model.learn(three_modes(count, features))
    return sum(map(len, model.dump().values()))


def river_seconds(name: str, features: int) -> float:
    stream, began = Stream(name, three_modes(RIVER_READINGS, features), np.empty(0, int)), time.process_time()
    river_labels(stream, name, {})
    return time.process_time() - began


def measure(folder: Path, rounds: int) -> None:
    compile_kernels()
    for features, target in ((2, 15), (8, 15), (48, 6)):
        cases = {name: partial(river_seconds, name, features) for name in ("DBSTREAM", "DenStream")}
        seconds = interleaved({"ours": partial(our_seconds, READINGS, features), **cases}, min(rounds, 3))
        peer = min(cases, key=lambda name: np.median(seconds[name]))
        work = f"Readings of {features} features that the estimator learns"
        ours, theirs = READINGS / seconds["ours"], RIVER_READINGS / seconds[peer]
        print_row(work, ours, f"River's {peer}", theirs, "/s", at_least=target)
    sizes = {"base": (READINGS, 4), "readings": (10 * READINGS, 4), "features": (READINGS, 40)}
    seconds = interleaved({name: partial(our_seconds, *size) for name, size in sizes.items()}, rounds)
    kilobytes = {name: np.array([our_bytes(*size) / 1000]) for name, size in sizes.items()}
    base = f"{READINGS:,} readings of 4 features"
    for grown in ("readings", "features"):
        size = f"{sizes[grown][0]:,} readings of {sizes[grown][1]} features"
        print_row(
            f"Time to learn {size}", 1000 * seconds[grown], base, 1000 * seconds["base"], "ms", at_most=10
        )
        print_row(f"Model size after {size}", kilobytes[grown], base, kilobytes["base"], "kB", at_most=10)
