"""Prints the tables on rhythm of docs/benchmarks.md."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_table, real_data
from benchmarks.rhythm import real_time, recordings
from estimators import OnlineRhythm
from tests.support.waveforms import coloured

STREAMS, LENGTH = 200, 20_000


def print_steady() -> None:
    """No constant was chosen on this seed."""
    rng, steps = np.random.default_rng(100), np.arange(LENGTH)
    kinds = {
        "noise, from violet to brown": lambda: coloured(rng.uniform(-2, 2), LENGTH, rng),
        "a tone with a cycle of 3 to 3,000 samples, clean or noisy": lambda: (
            np.sin(2 * np.pi * steps / np.exp(rng.uniform(1.1, 8)) + rng.uniform(0, 7))
            + rng.choice([0, 0.01, 0.1, 0.5]) * rng.normal(size=LENGTH)
        ),
    }
    rows = []
    for name, make in kinds.items():
        ever = lasting = 0
        for _ in range(STREAMS):
            ever += (model := OnlineRhythm(1)).learn(make()[:, None]).cluster.max() > 1
            lasting += len(model.clusters()) > 1
        rows.append([name, f"{ever} of {STREAMS}", f"{lasting} of {STREAMS}"])
    print_table(["steady signal", "ever given a second id", "still has it at the end"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--claspy", type=Path, metavar="PYTHON", help="a Python that has claspy")
    parser.add_argument("--only", choices=("quality", "speed"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "speed":
            every = recordings.read(real_data() / "rhythm")
            found = {
                "rhythm": recordings.timed(recordings.ours, every),
                "band energies into the mixture": recordings.timed(recordings.bands_into_the_mixture, every),
                **(recordings.by_claspy(arguments.claspy, every, Path(folder)) if arguments.claspy else {}),
            }
            recordings.print_scores(every, found)
            recordings.print_delays(every, found["rhythm"])
            print_steady()
        if arguments.only != "quality":
            real_time.measure(Path(folder))


if __name__ == "__main__":
    main()
