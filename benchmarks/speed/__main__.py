"""Prints the speed table of docs/benchmarks.md. It needs Linux, redis-server and wrk, and a quiet machine."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.speed import command, estimator, fleet, gateway, neighbours, record, requests, waiting, wide
from benchmarks.speed.report import print_header

PARTS = ("requests", "gateway", "estimator", "wide", "command", "waiting", "neighbours", "record", "fleet")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--streams", type=int, default=100_000, help="in the fleet; the gateway has a fifth")
    flags = parser.parse_args()
    measures = (
        requests.measure,
        partial(gateway.measure, streams=max(1000, flags.streams // 5)),
        estimator.measure,
        wide.measure,
        command.measure,
        waiting.measure,
        neighbours.measure,
        record.measure,
        partial(fleet.measure, streams=flags.streams),
    )
    print_header()
    for part, measure in zip(PARTS, measures, strict=True):
        if part in (flags.only or PARTS):
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder), flags.rounds)


if __name__ == "__main__":
    main()
