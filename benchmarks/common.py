"""What several benchmarks need: the folder of real data, the families to try, and Markdown tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from estimators import DEFAULT_FAMILY
from tests.support import readings

SENSOR_FAMILIES = sorted(readings.SENSOR_FAMILIES, key=lambda family: family != DEFAULT_FAMILY)


def real_data() -> Path:
    return Path(os.environ.get("MODEWATCH_DATA") or sys.exit("set MODEWATCH_DATA to the folder of real data"))


def verdict(target: object, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else '**missed**'}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
