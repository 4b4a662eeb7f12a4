"""Prints our figures beside the thesis's. Real tracks come from the folder MODEWATCH_DATA."""

import argparse
import csv
import os
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks.common import verdict
from benchmarks.papers.scores import accuracy
from benchmarks.shapes import tracks as generators
from benchmarks.shapes.online import streamed_roundabout
from estimators.shapes.clustering import cluster_shapes
from estimators.shapes.corners import angle_count
from estimators.shapes.track import path_angles, smooth_path

METHODS = ("student", "free", "shared", "kmeans", "nmf")
# The thesis's Tables 7.1 to 7.3, in the order of METHODS, and the target for the best method.
SETS = {
    "roundabout": ((None, 96.7, 96.7, 96.7, 100), 97),
    "circles": ((None, 100, 100, 100, 100), 100),
    "noisy": ((None, 82.4, 82.4, 82.4, 92.4), 92),
    "concentration": ((None, 68.9, 79.4, 0, 0), 79),
}


def angles_of(tracks, ignore_rotation=False):
    paths = [smooth_path(points) for points in tracks]
    count = angle_count(paths)
    return np.array([path_angles(path, count, ignore_rotation) for path in paths])


def synthetic(seeds):
    print(f"Runs of {seeds} with every track right, in percent, K given; the thesis's in brackets.\n")
    print(f"| Data set | {' | '.join(METHODS)} | Target for the best | Finds the number |\n{'| --- ' * 8}|")
    for name, (papers, target) in SETS.items():
        right = Counter()
        for seed in range(seeds):
            tracks, truth = getattr(generators, name)(np.random.default_rng(seed))
            angles, count = angles_of(tracks, ignore_rotation=name == "circles"), truth.max() + 1
            for method in METHODS:
                right[method] += accuracy(truth, cluster_shapes(angles, method, count, seed).labels) == 1
            right["count"] += len(cluster_shapes(angles, seed=seed).centers) == count
        shares = [100 * right[method] / seeds for method in METHODS]
        cells = [
            f"{ours:.0f}" + ("" if paper is None else f" ({paper})")
            for ours, paper in zip(shares, papers, strict=True)
        ]
        met = verdict(target, max(shares) >= target)
        print(f"| {name} | {' | '.join(cells)} | {met} | {100 * right['count'] / seeds:.0f} |", flush=True)


def online(seeds):
    print(f"\nA shape stream with no settings, 400 roundabout tracks in random order, {seeds} seeds.\n")
    print(
        f"| Noise | Worst ARI after warm-up | Mean ARI | Runs with four clusters | Target |\n{'| --- ' * 5}|"
    )
    for noise in (0.0, 0.5):
        scores, counts = zip(*(streamed_roundabout(seed, noise) for seed in range(seeds)), strict=True)
        met = verdict(0.95, min(scores) >= 0.95)
        print(f"| {noise} m | {min(scores):.3f} | {np.mean(scores):.3f} | {counts.count(4)} | {met} |")


def pen(folder):
    points, digits = defaultdict(list), {}
    with (folder / "tracks" / "pen.csv").open(newline="") as file:
        for line in csv.DictReader(file):
            points[line["track"]].append((float(line["x"]), float(line["y"])))
            digits[line["track"]] = line["label"]
    tracks, truth = np.array(list(points.values())), list(digits.values())
    angles = angles_of(tracks)
    scores = {
        method: [
            adjusted_rand_score(truth, cluster_shapes(angles, method, 4, seed).labels) for seed in range(10)
        ]
        for method in METHODS
    }
    steps = np.diff(tracks, axis=1)
    chords = np.arctan2(steps[..., 1], steps[..., 0])
    plain = KMeans(4, n_init=10, random_state=0).fit_predict(np.hstack([np.cos(chords), np.sin(chords)]))
    print("\nPen strokes, K given: ARI, the worst of 10 seeds. The target is 0.88.\n")
    print(f"| {' | '.join(METHODS)} | scikit-learn's k-means on the chords' angles |\n{'| --- ' * 6}|")
    figures = [*map(min, scores.values()), adjusted_rand_score(truth, plain)]
    print(f"| {' | '.join(f'{figure:.3f}' for figure in figures)} |")
    found = cluster_shapes(angles).labels
    print(f"\nWith no number given: {found.max() + 1} shapes, ARI {adjusted_rand_score(truth, found):.2f}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    synthetic(seeds)
    online(seeds)
    if folder := os.environ.get("MODEWATCH_DATA"):
        pen(Path(folder))
    else:
        print("\nNo pen strokes: MODEWATCH_DATA is not set.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
