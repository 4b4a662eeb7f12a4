"""The labelled recordings, under our model and its peers."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.metrics import adjusted_mutual_info_score

import modewatch
from benchmarks.common import print_table
from estimators import DEFAULT_WARMUP, OnlineMixture

_WINDOW, _HOP, _BANDS = 128, 32, 8


class Recording(NamedTuple):
    source: str
    samples: np.ndarray
    truth: np.ndarray


Found = list[tuple[np.ndarray, float]]  # for each recording: its labels, and the processor's seconds


def read(folder: Path) -> list[Recording]:
    tables = ((path.parent.name, pd.read_csv(path)) for path in sorted(folder.glob("*/*.csv")))
    return [
        Recording(source, rows.drop(columns="label").to_numpy(float), pd.factorize(rows["label"])[0])
        for source, rows in tables
    ]


def ours(samples: np.ndarray) -> np.ndarray:
    answers = modewatch.Stream(model="rhythm").learn(pd.DataFrame(samples).add_prefix("x"))
    return answers["cluster"].fillna(0).to_numpy(int)


def bands_into_the_mixture(samples: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(samples, _WINDOW, axis=0)[::_HOP]
    levels = windows.mean(axis=2, keepdims=True)
    powers = np.abs(np.fft.rfft((windows - levels) * np.hanning(_WINDOW))[..., 1:]) ** 2
    edges = np.unique((np.linspace(0, 1, _BANDS + 1)[:-1] ** 1.5 * _WINDOW / 2).round().astype(int))
    rows = np.concatenate([np.log(np.add.reduceat(powers, edges, axis=2) + 1e-12), levels], axis=2)
    labels = OnlineMixture(rows[0].size, warmup=24).learn(rows.reshape(len(rows), -1)).cluster
    return np.append(np.ones(_WINDOW - 1, int), np.repeat(np.maximum(labels, 1), _HOP))[: len(samples)]


def timed(method: Callable[[np.ndarray], np.ndarray], recordings: list[Recording]) -> Found:
    method(recordings[0].samples)
    found = []
    for each in recordings:
        began = time.process_time()
        found.append((method(each.samples), time.process_time() - began))
    return found


def by_claspy(python: Path, recordings: list[Recording], folder: Path) -> dict[str, Found]:
    np.savez(folder / "in.npz", **{str(number): each.samples for number, each in enumerate(recordings)})
    script = Path(__file__).with_name("claspy_peer.py")
    subprocess.run([python, script, folder / "in.npz", folder / "out.npz"], check=True)
    found, numbers = np.load(folder / "out.npz"), range(len(recordings))
    return {
        title: [(found[f"{key} {each}"], float(found[f"{key} {each} seconds"])) for each in numbers]
        for key, title in (
            ("streaming", "claspy's ClaSS, on arrival"),
            ("clap", "claspy's CLaP, in hindsight"),
        )
    }


def print_scores(recordings: list[Recording], methods: dict[str, Found]) -> None:
    sources, rows = sorted({each.source for each in recordings}), []
    for name, found in methods.items():
        scores = pd.DataFrame(map(_scores, recordings, found)).groupby("source").mean()
        rate = sum(len(each.truth) for each in recordings) / sum(seconds for _, seconds in found)
        episodes = scores["episodes"].mean() / scores["stays"].mean()
        rows.append([name, *(f"{each:.2f}" for each in scores["AMI"]), f"{episodes:.1f}", f"{rate:,.0f}"])
    print_table(["method", *sources, "episodes for each stay", "readings a second"], rows)


def print_delays(recordings: list[Recording], found: Found) -> None:
    """A change is noticed if the label changes before the next true change."""
    delays: dict[str, list[float]] = {}
    for each, (labels, _) in zip(recordings, found, strict=True):
        changes, ours = _changes(each.truth), np.append(_changes(labels), len(labels))
        for start, end in zip(changes, [*changes[1:], len(labels)][: len(changes)], strict=True):
            noticed = ours[ours.searchsorted(start)]
            delays.setdefault(each.source, []).append(noticed - start if noticed < end else np.nan)
    rows = [
        [source, f"{np.count_nonzero(~np.isnan(its))} of {len(its)}", f"{np.nanmedian(its):.0f}"]
        for source, its in delays.items()
    ]
    print_table(["source", "changes noticed", "median delay, in readings"], rows)


def _changes(labels: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(labels[DEFAULT_WARMUP:])) + DEFAULT_WARMUP + 1


def _scores(recording: Recording, found: tuple[np.ndarray, float]) -> dict[str, object]:
    truth, labels = recording.truth, found[0]
    return {
        "source": recording.source,
        "AMI": adjusted_mutual_info_score(truth[DEFAULT_WARMUP:], labels[DEFAULT_WARMUP:]),
        "episodes": 1 + len(_changes(labels)),
        "stays": 1 + len(_changes(truth)),
    }
