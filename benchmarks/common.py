"""What several benchmarks need: the folder of real data, the families to try, and Markdown tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from estimators import DEFAULT_FAMILY, FAMILIES

SENSOR_FAMILIES = (DEFAULT_FAMILY, *(each for each in FAMILIES if each not in (DEFAULT_FAMILY, "shape")))


def real_data() -> Path:
    return Path(os.environ.get("MODEWATCH_DATA") or sys.exit("set MODEWATCH_DATA to the folder of real data"))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
