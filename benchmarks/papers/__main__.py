"""Prints a table of our figures beside the papers'. Real tables come from the folder MODEWATCH_DATA."""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import default_rng
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.common import verdict
from benchmarks.papers import tables
from benchmarks.papers.scores import accuracy, tree_f_measure
from benchmarks.speed.report import interleaved
from estimators.batch.hierarchy import grow_tree
from estimators.batch.partitions import SEARCHES
from estimators.batch.saliency import find_saliency
from estimators.batch.subspaces import find_subspaces
from estimators.batch.views import find_views


def row(what, ours, paper, target="", met=None):
    print(f"| {what} | {ours} | {paper} | {'' if met is None else verdict(target, met)} |", flush=True)


def saliency():
    sets = [tables.three_clusters(default_rng(seed)) for seed in range(100)]
    for method, paper in (("em", "82.38%"), ("gibbs", "98.72%"), ("global", "80.80%")):
        mean = np.mean([accuracy(truth, find_saliency(rows, method).labels) for rows, truth in sets])
        row(
            f"Saliency by `{method}`: accuracy on three clusters in two features, mean of 100 seeds",
            f"{mean:.2%}",
            paper,
            "98.5%",
            mean >= 0.985,
        )


def synthetic_views():
    wanted = {(0, 1): 3, (2, 3): 2, (4, 5, 6): 1}
    for method in SEARCHES:
        runs = (
            find_views(tables.data_set_iii(default_rng(seed))[0], method, seed=seed) for seed in range(10)
        )
        right = sum({view.features: view.clusters for view in run.views} == wanted for run in runs)
        what = f"Views by `{method}`: runs out of 10 that find the true views of data set III"
        row(what, right, "found", "9", right >= 9)


def wine_views(folder):
    rows, _ = tables.real(folder, "wine")
    worst = max(find_views(rows, seed=seed).bic for seed in range(5))
    row("Views: BIC on wine, worst of 5 seeds", f"{worst:.2f}", "6934.42", "6934.42", worst <= 6934.42)
    row("BIC of a single Gaussian on wine", f"{find_views(rows, clusters=1).single_bic:.2f}", "7201.01")


def subspaces(folder):
    for name, paper, target in (("iris", 0.9333, 0.93), ("wine", 0.9382, 0.93), ("ecoli", 0.9245, None)):
        rows, truth = tables.real(folder, name)
        runs = [find_subspaces(rows, seed=seed).subspaces for seed in range(5)]
        worst = min(max(accuracy(truth, each.labels) for each in run) for run in runs)
        what = f"Subspaces: accuracy of the best subspace on {name}, worst of 5 seeds"
        row(what, f"{worst:.4f}", paper, target, target and worst >= target)


def hierarchy(folder):
    for name, seeds, settings, papers in (
        ("iris", 30, {}, ("", "")),
        ("iris", 30, {"children": 2, "splits": 3}, ("0.75", "0.62")),
        ("iris", 30, {"children": 2, "splits": 10}, ("0.80", "0.78")),
        ("wine", 5, {"children": 2, "splits": 10}, ("0.42", "0.44")),
        ("glass", 5, {"children": 2, "splits": 10}, ("0.50", "0.50")),
        ("segment", 2, {"children": 2, "splits": 10}, ("0.50", "0.58")),
    ):
        sets = [tables.with_noise(*tables.real(folder, name), default_rng(seed)) for seed in range(seeds)]
        ours, plain = (
            np.mean(
                [tree_f_measure(truth, grow_tree(rows, background=on, **settings)) for rows, truth in sets]
            )
            for on in (True, False)
        )
        how = f"{settings['splits']} binary splits" if settings else "the defaults"
        row(
            f"Hierarchy with {how}: F-measure on noisy {name}, mean of {seeds} seeds",
            f"{ours:.3f} ({plain:.3f})",
            "{} ({})".format(*papers) if settings else "",
            "0.75, and better than without",
            ours >= 0.75 and ours > plain if name == "iris" else None,
        )


def speed():
    rows = tables.twenty_features(default_rng(0))

    def seconds(work, *arguments):
        start = time.process_time()
        work(rows, *arguments)
        return time.process_time() - start

    def sweep(rows):
        return [GaussianMixture(count, random_state=0).fit(rows).bic(rows) for count in range(1, 11)]

    works = {
        "peer": [sweep],
        "saliency": [find_saliency],
        "saliency by `gibbs`": [find_saliency, "gibbs"],
        "hierarchy": [grow_tree],
        "views": [find_views],
        "subspaces": [find_subspaces],
    }
    taken = interleaved({name: partial(seconds, *work) for name, work in works.items()}, rounds=5)
    peer = taken.pop("peer")
    row("Time for scikit-learn to fit mixtures of 1 to 10 clusters", f"{np.median(peer):.2f} s", "")
    for name, ours in taken.items():
        least, ratio, most = np.percentile(ours / peer, [0, 50, 100])
        result = f"{np.median(ours):.2f} s, {ratio:.1f} times that ({least:.1f} to {most:.1f})"
        row(f"Time for {name}", result, "", "at most 10 times", ratio <= 10)


def main():
    print("| Measurement | Ours | The paper | Target |\n| --- | --- | --- | --- |")
    saliency()
    synthetic_views()
    if folder := os.environ.get("MODEWATCH_DATA"):
        for measure in (wine_views, subspaces, hierarchy):
            measure(Path(folder))
    speed()
    if folder:
        print("\nThe figures in brackets are for a hierarchy without the background component.")
    else:
        print("\nThe real tables were left out, because MODEWATCH_DATA is not set.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
