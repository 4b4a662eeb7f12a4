"""Prints the speed table of docs/benchmarks.md. It needs Linux, redis-server and wrk, and a quiet machine."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.speed import estimator, fleet, requests, waiting
from benchmarks.speed.report import print_header

PARTS = ("requests", "estimator", "waiting", "fleet")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--streams", type=int, default=100_000, help="in the fleet")
    flags = parser.parse_args()
    measures = (
        requests.measure,
        estimator.measure,
        waiting.measure,
        partial(fleet.measure, streams=flags.streams),
    )
    print_header()
    for part, measure in zip(PARTS, measures, strict=True):
        if part in (flags.only or PARTS):
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder), flags.rounds)


if __name__ == "__main__":
    main()
