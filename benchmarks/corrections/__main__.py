"""Prints the figures on corrections of docs/benchmarks.md. MODEWATCH_DATA names the folder of real data."""

import csv
from itertools import permutations
from pathlib import Path

import numpy as np

from benchmarks.common import SENSOR_FAMILIES, print_table, real_data
from benchmarks.corrections import pumps
from benchmarks.quality.streams import wander
from estimators import OnlineMixture
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.stream import Reading, Stream
from service.stream.template import from_template

JAM = 45  # mph
SETTINGS = StreamSettings.model_validate(
    {"names": [{"name": "jam", "where": {"speed": [None, JAM]}}, {"name": "free"}]}
)
FIRST = 300  # readings


def agreement(stream: Stream, readings: list[Reading]) -> list[bool | None]:
    """For each reading, whether the name of its mode fits its own speed; None if it got no mode."""
    names = []
    for reading in readings:
        cluster = stream.learn([reading], 0).last.cluster
        names.append(stream.names()[cluster] if cluster else None)
    truth = ["jam" if float(str(reading["speed"])) < JAM else "free" for reading in readings]
    return [None if name is None else name == its for name, its in zip(names, truth, strict=True)]


def taught(family: str, features: int, slowness: float, seed: int) -> tuple[float, float]:
    """The share of two later visits that is recognised, and of other readings that are taken for one."""
    readings, leak = wander(np.random.default_rng(seed), slowness, features, 9000), np.zeros(9000, bool)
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

    def cell(family: str, case: tuple[int, float]) -> str:
        right, wrong = np.mean([taught(family, *case, seed) for seed in range(10, 30)], axis=0)
        return f"{right:.0%} ({wrong:.1%})"

    rows = [[f"`{family}`", *(cell(family, case) for case in cases.values())] for family in SENSOR_FAMILIES]
    print_table(["model", *cases], rows)


def print_pumps(data: Path) -> None:
    def cell(family: str, runs: list[str]) -> str:
        right, wrong = np.mean(list(pumps.pairs(data, runs, family)), axis=0)
        return f"{right:.0%} ({wrong:.1%})"

    rows = [[f"`{each}`", *(cell(each, runs) for runs in pumps.FAULTS.values())] for each in SENSOR_FAMILIES]
    print_table(["model", *pumps.FAULTS], rows)


def print_fleet(stations: list[list[Reading]]) -> None:
    known = [Stream("known", SETTINGS) for _ in stations]
    cold = [agreement(stream, readings) for stream, readings in zip(known, stations, strict=True)]
    asked = StreamSettings.model_validate({"template": "known"})
    warm = [
        agreement(from_template("new", asked, known[one], Limits()), stations[other][:FIRST])
        for one, other in permutations(range(len(stations)), 2)
    ]
    rows = []
    for start, runs in (("no template", cold), ("a template", warm)):
        right = np.array([its[:FIRST] for its in runs], bool)
        rows.append([start, f"{right.mean():.1%}", f"{right[:, SETTINGS.warmup :].mean():.1%}"])
    print_table(["start", f"readings 1 to {FIRST}", f"readings {SETTINGS.warmup + 1} to {FIRST}"], rows)


def main() -> None:
    data = real_data()
    print_teaching()
    print_pumps(data)
    paths = sorted(data.glob("corpus/traffic/*.csv"))
    print_fleet([list(csv.DictReader(path.read_text().splitlines())) for path in paths])


if __name__ == "__main__":
    main()
