"""Prints the tables of docs/faults.md. MODEWATCH_DATA names the folder of real data."""

import os
import sys
from pathlib import Path

from benchmarks.faults import health, peers, sets

METHODS = {
    "modewatch": sets.ours,
    "Hotelling's T²": peers.hotelling,
    "HalfSpaceTrees": peers.half_space_trees,
}
TARGETS = [
    "at least 80%",
    "at most 13%",
    "at least 78%",
    "at most 1%",
    "at least 95%",
    "at most 5%",
    "at most 3%",
]


def main() -> None:
    data = Path(os.environ.get("MODEWATCH_DATA") or sys.exit("set MODEWATCH_DATA to the folder of real data"))
    scores = [sets.score(data, method) for method in METHODS.values()]
    print(f"| | {' | '.join(METHODS)} | target |\n" + "| --- " * (len(METHODS) + 2) + "|")
    for figure, target in zip(scores[0], TARGETS, strict=True):
        print(f"| {figure} | {' | '.join(f'{each[figure]:.1%}' for each in scores)} | {target} |")
    shares = ", ".join(f"{form} {share:.2%}" for form, share in health.flagged(data).items())
    print(f"\nReadings with a health problem: {shares}.")
    print(f"Change in the mean AMI when stuck features are left out: {health.quality_change(data):+.4f}.")


if __name__ == "__main__":
    main()
