"""Prints the table of docs/benchmarks.md. It needs Linux, Git, redis-server, wrk and a quiet machine."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.speed import (
    command,
    estimator,
    fleet,
    gateway,
    narrow,
    neighbours,
    record,
    requests,
    waiting,
    wide,
)
from benchmarks.speed.report import print_header

PARTS = (requests, gateway, estimator, wide, command, narrow, waiting, neighbours, record, fleet)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {part.__name__.rpartition(".")[2]: part.measure for part in PARTS}
    parser.add_argument("--only", choices=list(parts), action="append")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--streams", type=int, default=100_000, help="in the fleet; the gateway has a fifth")
    flags = parser.parse_args()
    parts["gateway"] = partial(gateway.measure, streams=max(1000, flags.streams // 5))
    parts["fleet"] = partial(fleet.measure, streams=flags.streams)
    print_header()
    for part, measure in parts.items():
        if part in (flags.only or parts):
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder), flags.rounds)


if __name__ == "__main__":
    main()
