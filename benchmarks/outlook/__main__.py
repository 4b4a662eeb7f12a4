"""Prints the outlook's table of docs/benchmarks.md. MODEWATCH_DATA names the folder of real data."""

import numpy as np

from benchmarks.common import print_table, real_data
from benchmarks.outlook.errors import Moments, moments, scores

EVERY = 7  # readings


def _cell(heading: str, value: float) -> str:
    return f"{value:.0f} min" if "error" in heading else f"{value:.0%}"


def main() -> None:
    data = real_data()
    stations = [moments(path, EVERY) for path in sorted(data.glob("corpus/traffic/*.csv"))]
    rows = np.concatenate(stations)
    table = {"all stays": scores(rows), "jams": scores(rows[Moments(*rows.T).is_jam > 0])}
    print_table(["", *table["jams"]], [[name, *map(_cell, its, its.values())] for name, its in table.items()])
    each = [scores(station) for station in stations]
    ratios = [its["mean error"] / its["Markov's mean error"] for its in each]
    covered = [its["covered"] for its in each]
    print(f"By station, the mean error is {min(ratios):.2f} to {max(ratios):.2f} of Markov's,", end=" ")
    print(f"and the range covers {min(covered):.0%} to {max(covered):.0%}.")


if __name__ == "__main__":
    main()
