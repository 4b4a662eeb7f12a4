"""Streams of 256 features: the time of their first readings, and what a reading writes."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import SENSOR_FAMILIES
from benchmarks.speed.estimator import our_seconds, three_modes
from benchmarks.speed.report import interleaved, print_row
from estimators import compile_kernels
from service.config.stream_settings import StreamSettings
from service.stream import Stream
from service.stream.stored.layout import Writer
from tests.support.memory_store import Restarting

WIDE, NARROW, FIRST = 256, 48, 1000


def student_kilobytes() -> tuple[float, float]:
    """Written for each of a thousand single readings, on average, and the size of the model's hot state."""
    names = [f"f{number}" for number in range(WIDE)]
    readings = [dict(zip(names, row, strict=True)) for row in three_modes(2 * FIRST, WIDE).tolist()]
    store = Restarting()
    writer = Writer(Stream("wide", StreamSettings(model="student")), None)
    writer.stream.learn(readings[:FIRST], 0)
    store.stored |= (first := writer.flush(store, is_busy=True).parts)
    whole, written = len(first["model.live"]), 0
    for reading in readings[FIRST:]:
        writer.stream.learn([reading], 0)
        summary, parts, logs, _ = writer.flush(store, is_busy=True)
        store.stored |= parts
        blocks = [block for log in logs.values() for _, block in log.blocks]
        written += sum(map(len, [summary, *parts.values(), *blocks]))
    return written / FIRST / 1000, whole / 1000


def measure(folder: Path, rounds: int) -> None:
    compile_kernels()
    for family in SENSOR_FAMILIES:
        cases = {str(width): partial(our_seconds, FIRST, width, family) for width in (WIDE, NARROW)}
        wide, narrow = interleaved(cases, min(rounds, 3)).values()
        work = f"Time for `{family}` to learn its first {FIRST:,} readings of {WIDE} features"
        print_row(
            work, 1000 * wide, f"{NARROW} features", 1000 * narrow, "ms", at_most=round(WIDE / NARROW, 1)
        )
    written, whole = np.array(student_kilobytes())[:, None]
    work = f"Bytes stored for each `student` reading of {WIDE} features"
    print_row(work, written, "The size of its model", whole, "kB", at_most=0.1)
