"""Teaches the fault of one pump run, and sends another run that has the same fault."""

from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import numpy as np

from estimators import OnlineMixture
from estimators.online.layout import Floats, Mask

FAULTS = {
    "a closed inlet valve": [f"valve1-{run}" for run in (1, 2, 3, 5, 7, 9, 11, 14)],
    "a leak": ["other-1", "other-2", "other-4"],
    "a rotor out of balance": ["other-5", "other-6", "other-9"],
}


def read(data: Path, run: str) -> tuple[Floats, Mask]:
    table = np.loadtxt(
        data / "corpus" / "pumps" / f"{run}.csv", delimiter=",", skiprows=1, usecols=range(1, 10)
    )
    return table[:, :-1], table[:, -1] > 0


def pairs(data: Path, runs: list[str], family: str) -> Iterator[tuple[float, float]]:
    """For each pair in either order: the share of the fault that is recognised, and of the rest mistaken."""
    tables, lessons = {run: read(data, run) for run in runs}, {}
    for run, (readings, fault) in tables.items():
        model = OnlineMixture(readings.shape[1], family)
        model.learn(readings)
        lessons[run] = model.teach(readings[fault], np.flatnonzero(fault) + 1)[0], model.dump()
    for first, second in permutations(runs, 2):
        (taught, parts), (readings, fault) = lessons[first], tables[second]
        found = OnlineMixture.load(parts).learn(readings).cluster == taught
        yield found[fault].mean(), found[~fault].mean()
