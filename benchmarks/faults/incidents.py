"""The incidents, of every kind, that a stream with the setting `baseline` lists for each run."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import modewatch
from benchmarks.common import verdict
from benchmarks.faults.sets import EARLY_LIFE, NORMAL


class Run(NamedTuple):
    spans: list[slice]  # of its incidents, among its readings
    faulty: np.ndarray
    normal: int  # the readings of its baseline

    @property
    def flags(self) -> np.ndarray:
        flags = np.zeros(len(self.faulty), bool)
        for span in self.spans:
            flags[span] = True
        return flags

    @property
    def delay(self) -> int | None:
        """From the fault's first reading to the first that is also in an incident."""
        both = np.flatnonzero(self.flags & self.faulty)
        return int(both[0] - self.faulty.argmax()) if len(both) else None


def runs(data: Path, name: str, pattern: str = "*") -> Iterator[Run]:
    for path in sorted((data / "corpus" / name).glob(f"{pattern}.csv")):
        frame, stream = pd.read_csv(path), modewatch.Stream(baseline=NORMAL[name])
        faulty = (frame.pop("label") != 0).to_numpy() if "label" in frame else np.zeros(len(frame), bool)
        stream.learn(frame)
        spans = [slice(each["first_seq"] - 1, each["last_seq"]) for each in stream.incidents()]
        yield Run(spans, faulty, NORMAL[name])


def pump_rows(data: Path) -> list[list[object]]:
    pumps = list(runs(data, "pumps"))
    count = sum(len(run.spans) for run in pumps)
    delays = [run.delay for run in pumps if run.delay is not None]
    flags = np.concatenate([run.flags[run.normal :] for run in pumps])
    faulty = np.concatenate([run.faulty[run.normal :] for run in pumps])
    f1 = 2 * (flags & faulty).sum() / (flags.sum() + faulty.sum())
    return [
        ["pumps, incidents", count, verdict("at most 22", count <= 22)],
        [
            "pumps, faults overlapped",
            f"{len(delays)} of {len(pumps)}",
            verdict("at least 15", len(delays) >= 15),
        ],
        ["pumps, F1 of the readings in incidents", f"{f1:.1%}", verdict("at least 80%", f1 >= 0.8)],
        ["pumps, delay in readings", f"median {np.median(delays):.0f}, at most {max(delays)}", ""],
    ]


def false_row(title: str, well: Iterator[Run], spared: int = 0) -> list[object]:
    """Those that begin before a run's last `spared` readings, for each 1,000 after the baseline."""
    count = readings = 0
    for run in well:
        end = len(run.faulty) - spared
        count += sum(span.start < end for span in run.spans)
        readings += max(0, end - run.normal)
    rate = 1000 * count / readings
    return [
        f"{title}, false for each 1,000",
        f"{rate:.2f} ({count} in {readings:,})",
        verdict("under 1", rate < 1),
    ]


def rows(data: Path) -> list[list[object]]:
    return [
        *pump_rows(data),
        false_row("plant with no fault", runs(data, "plant", "fault-00")),
        false_row("engines, early cycles", runs(data, "engines"), EARLY_LIFE),
        false_row("traffic", runs(data, "traffic")),
    ]
