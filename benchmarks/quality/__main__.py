"""Prints the tables of docs/benchmarks.md. `--ours` leaves out the peers, which take most of the time."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmarks.quality.peers import RIVER, hindsight_labels, river_labels
from benchmarks.quality.scores import Score, score, traffic_score
from benchmarks.quality.streams import Ints, Stream, from_files, generated, read_columns
from estimators import OnlineMixture

FAMILIES = ("saliency", "uniform", "student")
SEED = 100  # no default was chosen on it

Results = dict[str, list[Score]]


def our_labels(stream: Stream, family: str) -> Ints:
    return OnlineMixture(stream.readings.shape[1], family).learn(stream.readings).cluster


def run(name: str, label: Callable[[Stream], Ints], streams: list[Stream]) -> list[Score]:
    return [score(each.labels, label(each)) for each in tqdm(streams, name, leave=False, disable=None)]


def mean_ari(scores: Sequence[Score]) -> float:
    return float(np.mean([each.ari for each in scores]))


def river_results(streams: list[Stream], real: int) -> Results:
    """Each clusterer at its defaults, and at its best single setting on all streams and on the real ones."""
    results: Results = {}
    for name, settings in RIVER.items():
        runs = {
            f"{name}, {', '.join(f'{key}={value}' for key, value in setting.items()) or 'defaults'}": run(
                name, partial(river_labels, name=name, setting=setting), streams
            )
            for setting in settings
        }
        best = [max(runs, key=lambda key: mean_ari(runs[key][:end])) for end in (None, real or None)]
        results |= {key: runs[key] for key in (next(iter(runs)), *best)}
    return results


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def print_means(results: Results, real: int) -> None:
    print_table(
        ["method", "ARI, real streams", "ARI, all streams", "clusters", "switches"],
        [
            [
                name,
                f"{mean_ari(scores[:real]):.2f}" if real else "-",
                f"{mean_ari(scores):.2f}",
                *(f"{figure:.1f}" for figure in np.mean(scores, axis=0)[1:]),
            ]
            for name, scores in results.items()
        ],
    )


def print_streams(results: Results, streams: list[Stream]) -> None:
    rivers = [name for name in results if name.partition(",")[0] in RIVER]
    shown = [name for name in results if name not in rivers]
    shown += [max(rivers, key=lambda name: mean_ari(results[name]))] if rivers else []
    truths = [score(each.labels, each.labels) for each in streams]
    print_table(
        ["stream (clusters, switches)", *shown],
        [
            [f"{stream.name} ({truth.clusters}, {truth.switches:.1f})"]
            + ["{:.2f} ({}, {:.1f})".format(*results[name][row]) for name in shown]
            for row, (stream, truth) in enumerate(zip(streams, truths, strict=True))
        ],
    )


def print_traffic(data: Path) -> None:
    rows = []
    for path in sorted(data.glob("traffic/pems-*.csv")):
        columns = read_columns(path)
        stream = Stream(path.stem, np.column_stack(list(columns.values())), np.empty(0, np.int64))
        scores = [traffic_score(columns["speed"], our_labels(stream, family)) for family in FAMILIES]
        rows.append([path.stem, *("{}, {:.1%}, {:.0f}".format(*each) for each in scores)])
    print_table(["station: modes, agreement, median stay", *FAMILIES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ours", action="store_true", help="leave out the peers")
    only_ours, folder = parser.parse_args().ours, os.environ.get("MODEWATCH_DATA")
    if not folder:
        print("MODEWATCH_DATA is not set, so only the generated streams are scored.", file=sys.stderr)
    real = from_files(Path(folder)) if folder else []
    streams = real + generated(SEED)
    results = {family: run(family, partial(our_labels, family=family), streams) for family in FAMILIES}
    if not only_ours:
        results["hindsight mixture"] = run("hindsight", hindsight_labels, streams)
        results |= river_results(streams, len(real))
    print_means(results, len(real))
    print_streams(results, streams)
    if folder:
        print_traffic(Path(folder))


if __name__ == "__main__":
    main()
