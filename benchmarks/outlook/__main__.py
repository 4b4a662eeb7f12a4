"""Prints the outlook's table of docs/questions.md. MODEWATCH_DATA names the folder of real data."""

import os
import sys
from pathlib import Path

import numpy as np

from benchmarks.outlook.errors import moments, scores

EVERY = 7  # readings


def main() -> None:
    data = Path(os.environ.get("MODEWATCH_DATA") or sys.exit("set MODEWATCH_DATA to the folder of real data"))
    stations = [moments(path, EVERY) for path in sorted(data.glob("corpus/traffic/*.csv"))]
    rows = np.concatenate(stations)
    table = {"all stays": scores(rows), "jams": scores(rows[rows[:, -1] > 0])}
    print(f"| | {' | '.join(table['jams'])} |\n" + "| --- " * (len(table["jams"]) + 1) + "|")
    for name, its in table.items():
        cells = [f"{value:.0f} min" if "error" in key else f"{value:.0%}" for key, value in its.items()]
        print(f"| {name} | {' | '.join(cells)} |")
    each = [scores(station) for station in stations]
    ratios = [its["mean error"] / its["Markov's mean error"] for its in each]
    covered = [its["covered"] for its in each]
    print(f"\nBy station, the mean error is {min(ratios):.2f} to {max(ratios):.2f} of Markov's,", end=" ")
    print(f"and the range covers {min(covered):.0%} to {max(covered):.0%}.")


if __name__ == "__main__":
    main()
