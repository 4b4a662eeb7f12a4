"""The four sets of real runs, each normal at first, and what is scored on them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.quality.streams import Floats, read_columns
from estimators import Baseline, OnlineMixture

NORMAL = {"pumps": 400, "plant": 500, "engines": 60, "traffic": 1300}  # readings
EARLY_LIFE = 130  # cycles before an engine fails, until which it is taken to be well

Method = Callable[[Floats, Floats], np.ndarray]  # from the normal and the later readings, to flags for those


def ours(normal: Floats, later: Floats) -> np.ndarray:
    """As a stream with the setting `baseline` does it."""
    model = OnlineMixture(normal.shape[1])
    model.learn(normal)
    return Baseline.of(model).follow(later).unusual


def read(path: Path) -> tuple[Floats, np.ndarray]:
    """The readings, and which are labelled."""
    columns = read_columns(path)
    labels = columns.pop("label", None)
    readings = np.column_stack(list(columns.values()))
    return readings, np.zeros(len(readings), bool) if labels is None else labels != 0


def score(data: Path, method: Method) -> dict[str, float]:
    """Readings are pooled over the runs of a set."""
    flags, faults = {}, {}
    for name, count in NORMAL.items():
        runs = [read(path) for path in sorted((data / "corpus" / name).glob("*.csv"))]
        flags[name] = [method(readings[:count], readings[count:]) for readings, _ in runs]
        faults[name] = np.concatenate([labels[count:] for _, labels in runs])
    pumps, plant = np.concatenate(flags["pumps"]), np.concatenate(flags["plant"])
    return {
        "pumps, F1": 2 * (pumps & faults["pumps"]).sum() / (pumps.sum() + faults["pumps"].sum()),
        "pumps, false alarms": pumps[~faults["pumps"]].mean(),
        "plant, found": plant[faults["plant"]].mean(),
        "plant, false alarms": plant[~faults["plant"]].mean(),
        "engines, last 30 cycles": np.concatenate([run[-30:] for run in flags["engines"]]).mean(),
        "engines, early cycles": np.concatenate([run[:-EARLY_LIFE] for run in flags["engines"]]).mean(),
        "traffic, flagged": np.concatenate(flags["traffic"]).mean(),
    }
