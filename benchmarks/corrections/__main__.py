"""Prints the figures of docs/corrections.md. MODEWATCH_DATA names the folder of real data."""

import csv
import os
import sys
from itertools import permutations
from pathlib import Path

import numpy as np

from estimators import OnlineMixture
from service.limits import Limits
from service.settings import StreamSettings
from service.stream import Reading, Stream
from service.stream.template import from_template

JAM = 45  # mph
SETTINGS = StreamSettings.model_validate(
    {"names": [{"name": "jam", "where": {"speed": [None, JAM]}}, {"name": "free"}]}
)
FIRST = 300  # readings


def agreement(stream: Stream, readings: list[Reading]) -> list[bool | None]:
    """For each reading, whether the name that it got on arrival fits its own speed; None if it got none."""
    names = [stream.learn([reading], 0).last.name for reading in readings]
    truth = ["jam" if float(str(reading["speed"])) < JAM else "free" for reading in readings]
    return [None if name is None else name == its for name, its in zip(names, truth, strict=True)]


def taught(family: str, features: int, slowness: float, seed: int) -> tuple[float, float]:
    """The share of two later visits that is recognised, and of other readings that are taken for one."""
    readings, leak = np.random.default_rng(seed).normal(size=(9000, features)), np.zeros(9000, bool)
    for row in range(1, len(readings)):
        readings[row] = slowness * readings[row - 1] + np.sqrt(1 - slowness**2) * readings[row]
    for start in (400, 2600, 8000):
        leak[start : start + 200] = True
    readings[leak, 0] += 1.5
    model = OnlineMixture(features, family)
    model.learn(readings[:800])
    cluster, _ = model.teach(readings[400:600], np.arange(401, 601))
    found = model.learn(readings[800:]).cluster == cluster
    return found[leak[800:]].mean(), found[~leak[800:]].mean()


def print_teaching() -> None:
    cases = {
        "2 features": (2, 0.0),
        "8 features": (8, 0.0),
        "24 features": (24, 0.0),
        "2, slow noise": (2, 0.6),
    }
    print(f"| model | {' | '.join(cases)} |\n" + "| --- " * (len(cases) + 1) + "|")
    for family in ("saliency", "uniform", "student"):
        scores = [
            np.mean([taught(family, *case, seed) for seed in range(10, 30)], axis=0)
            for case in cases.values()
        ]
        print(f"| `{family}` | {' | '.join(f'{right:.0%} ({wrong:.1%})' for right, wrong in scores)} |")


def print_fleet(stations: list[list[Reading]]) -> None:
    known = [Stream("known", SETTINGS) for _ in stations]
    cold = [agreement(stream, readings) for stream, readings in zip(known, stations, strict=True)]
    shares = [np.mean([each for each in its if each is not None]) for its in cold]
    print(f"\nNames agree for {np.mean(shares):.1%}, and for {min(shares):.1%} at the worst station.\n")

    asked = StreamSettings.model_validate({"template": "known"})
    warm = [
        agreement(from_template("new", asked, known[one], Limits()), stations[other][:FIRST])
        for one, other in permutations(range(len(stations)), 2)
    ]
    print(f"| start | readings 1 to {FIRST} | those after the cold start's warm-up |\n| --- | --- | --- |")
    for start, runs in (("cold", cold), ("from a template", warm)):
        right = np.array([its[:FIRST] for its in runs], bool)
        print(f"| {start} | {right.mean():.1%} | {right[:, SETTINGS.warmup :].mean():.1%} |")


def main() -> None:
    data = Path(os.environ.get("MODEWATCH_DATA") or sys.exit("set MODEWATCH_DATA to the folder of real data"))
    print_teaching()
    paths = sorted(data.glob("corpus/traffic/*.csv"))
    print_fleet([list(csv.DictReader(path.read_text().splitlines())) for path in paths])


if __name__ == "__main__":
    main()
