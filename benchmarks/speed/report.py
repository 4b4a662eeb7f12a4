"""Takes measurements in turns, and prints their ratios."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from tqdm import trange

from benchmarks.common import verdict

Samples = NDArray[np.float64]


def interleaved(cases: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, Samples]:
    """Each round runs every case once, so that a busy moment on the machine hits all alike."""
    taken = [[case() for case in cases.values()] for _ in trange(rounds, leave=False, disable=None)]
    return dict(zip(cases, np.array(taken).T, strict=True))


def print_header() -> None:
    print("| Measurement | Result | Compared with | Its result | Ratio (range) | Target |")
    print("| --- " * 6 + "|")


def print_row(
    work: str,
    ours: Samples,
    other: str,
    peer: Samples,
    unit: str,
    at_least: float | None = None,
    at_most: float | None = None,
) -> None:
    ratios = ours / peer
    ratio, target = float(np.median(ratios)), ""
    if at_least is not None:
        target = verdict(f"at least {at_least:g}", ratio >= at_least)
    if at_most is not None:
        target = verdict(f"at most {at_most:g}", ratio <= at_most)
    spread = f" ({_figure(ratios.min())} to {_figure(ratios.max())})" if len(ratios) > 1 else ""
    result, its = (f"{_figure(np.median(each))} {unit}" for each in (ours, peer))
    print(f"| {work} | {result} | {other} | {its} | {_figure(ratio)}{spread} | {target} |", flush=True)


def _figure(value: float) -> str:
    if value >= 100:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.2g}" if value < 10 else f"{value:.0f}"
