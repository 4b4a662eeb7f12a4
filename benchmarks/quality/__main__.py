"""Prints the quality tables of docs/benchmarks.md."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmarks.common import SENSOR_FAMILIES, print_table
from benchmarks.quality.ablations import ABLATIONS, without
from benchmarks.quality.corpus import FORMS, GROUPS, Run, Verdict, judge, mean_of, runs, source_runs
from benchmarks.quality.peers import RIVER, hindsight_labels, river_labels
from benchmarks.quality.plot import plot_runs
from benchmarks.quality.scores import ari
from benchmarks.quality.streams import Ints, Stream, from_files, generated
from estimators import DEFAULT_FAMILY, OnlineMixture, compile_kernels

SEEDS = range(100, 105)  # no constant was chosen on these
PLOTTED = 24
BY_SOURCE = ("AMI", "ids for each state", "episodes for each stay", "blind", "shattered")

Method = Callable[[Stream], Ints]


def our_labels(stream: Stream, family: str = DEFAULT_FAMILY) -> Ints:
    return OnlineMixture(stream.readings.shape[1], family).learn(stream.readings).cluster


def peers() -> dict[str, Method]:
    methods: dict[str, Method] = {"hindsight mixture": hindsight_labels}
    for name, settings in RIVER.items():
        for setting in settings:
            words = ", ".join(f"{key}={value}" for key, value in setting.items()) or "defaults"
            methods[f"{name}, {words}"] = partial(river_labels, name=name, setting=setting)
    return methods


def _judged(method: Method, run: Run) -> Verdict:
    return judge(run, method(run.stream()))


def _scored(method: Method, stream: Stream) -> float:
    return ari(stream.labels, method(stream))


def in_parallel(name: str, work: Callable, jobs: Sequence) -> list:
    with Pool() as pool:
        return list(tqdm(pool.imap(work, jobs), name, len(jobs), leave=False, disable=None))


def corpus_row(name: str, verdicts: dict[Run, Verdict], **where: object) -> list[str]:
    ami, blind, shattered, *_ = mean_of(verdicts, **where)
    groups = [f"{mean_of(verdicts, group=group, **where)[0]:.2f}" for group in GROUPS]
    return [name, *groups, f"{ami:.3f}", f"{blind:.1%}", f"{shattered:.1%}"]


def print_corpus(data: Path, methods: dict[str, Method], picture: Path | None) -> None:
    every, columns = runs(data), [*GROUPS, "mean AMI", "blind", "shattered"]
    results = {name: verdicts_of(name, method, every) for name, method in methods.items()}
    ours = results[DEFAULT_FAMILY]
    print_table(["method", *columns], [corpus_row(*each) for each in results.items()])
    print_table(
        [DEFAULT_FAMILY, *columns],
        [corpus_row(form, ours, form=form) for form in FORMS]
        + [corpus_row("tuning half", ours, held_out=False), corpus_row("held-out half", ours, held_out=True)],
    )
    if picture:  # one form of each stream, or else a few streams would fill it
        ranked = sorted(every, key=lambda run: (not any(ours[run][1:3]), ours[run].ami))
        worst = list({run[:2]: run for run in reversed(ranked)}.values())
        worst = sorted(worst, key=ranked.index)[:PLOTTED]
        plot_runs([(run, ours[run], our_labels(run.stream())) for run in worst], picture)


def verdicts_of(name: str, method: Method, every: list[Run]) -> dict[Run, Verdict]:
    return dict(zip(every, in_parallel(name, partial(_judged, method), every), strict=True))


def source_figures(mean: Verdict) -> list[str]:
    ratios = mean.ids / mean.states, mean.episodes / mean.stays
    return [
        f"{mean.ami:.2f}",
        *(f"{each:.1f}" for each in ratios),
        f"{mean.blind:.0%}",
        f"{mean.shattered:.0%}",
    ]


def print_sources(data: Path, methods: dict[str, Method]) -> None:
    every = source_runs(data)
    results = {name: verdicts_of(name, method, every) for name, method in methods.items()}
    print_table(
        ["method", *BY_SOURCE], [[name, *source_figures(mean_of(its))] for name, its in results.items()]
    )
    groups, ours = dict.fromkeys(run.group for run in every), results[DEFAULT_FAMILY]
    print_table(
        ["source", *BY_SOURCE], [[each, *source_figures(mean_of(ours, group=each))] for each in groups]
    )


def print_ablations(data: Path) -> None:
    corpus = [run for run in runs(data) if run.form in ("as recorded", "held") and not run.held_out]
    streams, rows = generated(SEEDS[0]) + generated(SEEDS[1]), []
    for rule in ABLATIONS:
        method = partial(without, rule, our_labels)
        verdicts = verdicts_of(rule, method, corpus)
        row = [rule, *(f"{mean_of(verdicts, form=form).ami:.3f}" for form in ("as recorded", "held"))]
        row += source_figures(mean_of(verdicts_of(rule, method, source_runs(data))))[:3]
        rows.append([*row, f"{np.mean(in_parallel(rule, partial(_scored, method), streams)):.2f}"])
    print_table(["left out", "corpus", "corpus, held", "sources", *BY_SOURCE[1:3], "generated"], rows)


def print_streams(streams: list[Stream], methods: dict[str, Method]) -> None:
    """The mean ARI of the streams of each name. Of River's settings, the one that does best over all."""
    names = np.array([stream.name for stream in streams])
    results = {}
    for name, method in methods.items():
        scores = np.array(in_parallel(name, partial(_scored, method), streams))
        results[name] = [scores[names == each].mean() for each in dict.fromkeys(names)]
    rivers = [name for name in results if name.partition(",")[0] in RIVER]
    for name in sorted(rivers, key=lambda name: np.mean(results[name]))[:-1]:
        del results[name]
    table = np.array(list(results.values())).T
    rows = zip([*dict.fromkeys(names), "mean"], [*table, table.mean(axis=0)], strict=True)
    print_table(["stream", *results], [[name, *(f"{each:.2f}" for each in row)] for name, row in rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--ours", action="store_true", help="leave out the peers, which take most of the time"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the corpus's worst runs")
    parser.add_argument("--ablations", action="store_true", help="only show what each rule earns")
    arguments, folder = parser.parse_args(), os.environ.get("MODEWATCH_DATA")
    methods: dict[str, Method] = {family: partial(our_labels, family=family) for family in SENSOR_FAMILIES}
    methods |= {} if arguments.ours else peers()
    compile_kernels()
    if arguments.ablations:
        print_ablations(Path(folder or parser.error("--ablations needs MODEWATCH_DATA")))
        return
    streams = [stream for seed in SEEDS for stream in generated(seed)]
    if folder:
        print_corpus(Path(folder), methods, arguments.plot)
        print_sources(Path(folder), methods)
        streams += [stream for stream in from_files(Path(folder)) if stream.name.startswith("drift-")]
    else:
        print("MODEWATCH_DATA is not set, so only the generated streams are scored.", file=sys.stderr)
    print_streams(streams, methods)


if __name__ == "__main__":
    main()
