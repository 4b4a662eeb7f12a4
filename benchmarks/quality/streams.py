"""The labelled streams: files of real data, and generators that each pose one difficulty."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from estimators.online.layout import Floats, Ints

LENGTH = 4000


class Stream(NamedTuple):
    name: str
    readings: Floats
    labels: Ints


def read_columns(path: Path) -> dict[str, Floats]:
    """A clean CSV file's columns, but for its time."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0] if name != "time"}


def from_files(data: Path) -> list[Stream]:
    streams = []
    for path in sorted(data.glob("labelled/*.csv")):
        columns = read_columns(path)
        labels = columns.pop("label").astype(np.int64)
        streams.append(Stream(path.stem, np.column_stack(list(columns.values())), labels))
    return streams


def episodes(random: Generator, shares: list[float], mean_length: float) -> Ints:
    """Labels that are drawn afresh every `mean_length` readings, on average."""
    draws = random.choice(len(shares), LENGTH, p=np.array(shares) / sum(shares))
    return draws[np.cumsum(random.random(LENGTH) < 1 / mean_length) - 1]


def wander(random: Generator, coefficient: float, width: int, length: int = LENGTH) -> Floats:
    """An AR(1) process of unit variance."""
    values = random.normal(size=(length, width))
    for i in range(1, length):
        values[i] = coefficient * values[i - 1] + np.sqrt(1 - coefficient**2) * values[i]
    return values


def _corners(random: Generator, labels: Ints, apart: float) -> Floats:
    """The centre of each reading's mode: corners of a polygon whose side is `apart`, turned at random."""
    count = labels.max() + 1
    angles = 2 * np.pi * (labels / count + random.random())
    return np.column_stack([np.cos(angles), np.sin(angles)]) * apart / (2 * np.sin(np.pi / count))


def _drift(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 1)
    moved = np.linspace(0, 1, LENGTH)[:, None] * [14, 6]
    return _corners(random, labels, 6) + moved + random.normal(size=(LENGTH, 2)), labels


def _new_and_returning(random: Generator) -> tuple[Floats, Ints]:
    in_season = np.array([[0, 1], [0, 2], [3, 3], [3, 4], [0, 1]])
    labels = in_season[np.arange(LENGTH) * 5 // LENGTH, episodes(random, [1, 1], 40)]
    return _corners(random, labels, 7) + random.normal(size=(LENGTH, 2)), labels


def _slanted(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 10)
    along, across = 4 * random.normal(size=LENGTH), 0.5 * random.normal(size=LENGTH) + 3 * labels
    return np.column_stack([along + across, along - across]), labels


def _curved(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1], 30)
    angle, flip = np.pi * random.random(LENGTH), 1 - 2 * labels
    moons = np.column_stack([labels + flip * np.cos(angle), 0.4 * labels + flip * np.sin(angle)])
    return moons + 0.08 * random.normal(size=(LENGTH, 2)), labels


def _unequal(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [80, 15, 5], 3)
    spread = np.array([1.5, 0.5, 1.0])[labels, None]
    return _corners(random, labels, 9) + spread * random.normal(size=(LENGTH, 2)), labels


def _heavy_tails(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 25)
    return _corners(random, labels, 8) + random.standard_t(2.5, size=(LENGTH, 2)), labels


def _noise_features(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 1)
    real = _corners(random, labels, 6) + random.normal(size=(LENGTH, 2))
    return np.hstack([real, random.normal(size=(LENGTH, 10)), random.random((LENGTH, 10))]), labels


def _autocorrelated(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 120)
    real = _corners(random, labels, 7) + wander(random, 0.9, 2)
    return np.hstack([real, wander(random, 0.998, 2)]), labels


def _quiet_and_loud(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1], 150)
    return (1 + 5 * labels[:, None]) * random.normal(size=(LENGTH, 4)), labels


def _overlapping(random: Generator) -> tuple[Floats, Ints]:
    labels = episodes(random, [1, 1, 1], 100)
    return _corners(random, labels, 3.5) + random.normal(size=(LENGTH, 2)), labels


GENERATORS: dict[str, Callable[[Generator], tuple[Floats, Ints]]] = {
    "drift": _drift,
    "new and returning": _new_and_returning,
    "slanted": _slanted,
    "curved": _curved,
    "unequal sizes": _unequal,
    "heavy tails": _heavy_tails,
    "noise features": _noise_features,
    "autocorrelated": _autocorrelated,
    "quiet and loud": _quiet_and_loud,
    "overlapping": _overlapping,
}


def generated(seed: int) -> list[Stream]:
    return [Stream(name, *make(np.random.default_rng(seed))) for name, make in GENERATORS.items()]
