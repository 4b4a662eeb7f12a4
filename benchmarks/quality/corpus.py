"""The real streams, and the score of one run: the corpus in five forms, and the further sources."""

import csv
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

from benchmarks.quality.streams import Floats, Ints, Stream
from estimators import DEFAULT_WARMUP

GROUPS = {  # the folder, and the columns that are sent
    "traffic": ("traffic", None),
    "single loop": ("traffic", ("flow", "occupancy")),
    "speed": ("traffic", ("speed",)),
    "occupancy": ("traffic", ("occupancy",)),
    "pumps": ("pumps", None),
    "plugs": ("plugs", None),
    "sites": ("sites", None),
}
LATE = 37  # readings
FOLD = 4  # the length of a moving average, a hold or an interpolated step


def smoothed(readings: Floats) -> Floats:
    padded = np.pad(readings, ((FOLD - 1, 0), (0, 0)), "edge")
    return sum(padded[lag : lag + len(readings)] for lag in range(FOLD)) / FOLD


def interpolated(readings: Floats) -> Floats:
    known, wanted = np.arange(len(readings)), np.arange(FOLD * len(readings)) / FOLD
    return np.column_stack([np.interp(wanted, known, column) for column in readings.T])


FORMS: dict[str, Callable[[Floats, Ints], tuple[Floats, Ints]]] = {
    "as recorded": lambda readings, labels: (readings, labels),
    "late start": lambda readings, labels: (readings[LATE:], labels[LATE:]),
    "smoothed": lambda readings, labels: (smoothed(readings), labels),
    "held": lambda readings, labels: (readings.repeat(FOLD, axis=0), labels.repeat(FOLD)),
    "interpolated": lambda readings, labels: (interpolated(readings), labels.repeat(FOLD)),
}


class Run(NamedTuple):
    """One stream of one group, in one form."""

    group: str
    path: Path
    form: str
    held_out: bool

    def stream(self) -> Stream:
        return Stream(
            self.path.stem, *FORMS[self.form](*_read(self.path, GROUPS.get(self.group, ("", None))[1]))
        )


class Verdict(NamedTuple):
    ami: float
    blind: bool  # under a quarter as many readings leave the main mode as leave the true main state
    shattered: bool  # over three times as many modes as states, counting those with 1% of the readings
    ids: int
    states: int
    episodes: int
    stays: int  # runs of one true state


def runs(data: Path) -> list[Run]:
    """Every second file of a folder, in the order of their names, is held out from tuning."""
    return [
        Run(group, path, form, bool(place % 2))
        for form in FORMS
        for group, (folder, _) in GROUPS.items()
        for place, path in enumerate(sorted((data / "corpus" / folder).glob("*.csv")))
    ]


def source_runs(data: Path) -> list[Run]:
    """Each source is a group."""
    return [
        Run(path.parent.name, path, "as recorded", False) for path in sorted(data.glob("sources/*/*.csv"))
    ]


def judge(run: Run, found: Ints) -> Verdict:
    """The warm-up goes unscored, for the peers too. It is as long in time in every form."""
    truth = run.stream().labels
    skipped = DEFAULT_WARMUP * (FOLD if run.form in ("held", "interpolated") else 1)
    states, truth, found = truth.max() + 1, truth[skipped:], found[skipped:]
    shares = np.unique(found, return_counts=True)[1] / len(found)
    away = 1 - np.bincount(truth).max() / len(truth)
    return Verdict(
        adjusted_mutual_info_score(truth, found),
        bool(1 - shares.max() < away / 4),
        bool((shares >= 0.01).sum() > 3 * states),
        len(shares),
        int(states),
        *(1 + np.count_nonzero(np.diff(each)) for each in (found, truth)),
    )


def mean_of(verdicts: dict[Run, Verdict], **where: object) -> Verdict:
    """Of the runs that match. Groups count equally."""
    groups: dict[str, list[Verdict]] = {}
    for run, verdict in verdicts.items():
        if all(getattr(run, key) == value for key, value in where.items()):
            groups.setdefault(run.group, []).append(verdict)
    return Verdict(*np.mean([np.mean(each, axis=0) for each in groups.values()], axis=0))


@cache
def _read(path: Path, columns: tuple[str, ...] | None) -> tuple[Floats, Ints]:
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    names = columns or [name for name in rows[0] if name not in ("time", "label")]
    labels = np.unique([row["label"] for row in rows], return_inverse=True)[1]
    return np.array([[float(row[name]) for name in names] for row in rows]), labels
