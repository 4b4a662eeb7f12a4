"""Draws the runs that went worst, so that a failure can be seen and not only counted."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.quality.corpus import Run, Verdict
from benchmarks.quality.streams import Ints, Stream

COLUMNS = 3


def plot_runs(shown: list[tuple[Run, Verdict, Ints]], path: Path) -> None:
    """Each run's most telling feature, coloured by the mode found, over a strip of the true states."""
    rows = -(-len(shown) // COLUMNS)
    figure = Figure(figsize=(7 * COLUMNS, 1.9 * rows), layout="constrained")
    for place, (run, verdict, found) in enumerate(shown):
        stream, axes = run.stream(), figure.add_subplot(rows, COLUMNS, place + 1)
        values, seqs = stream.readings[:, _most_telling(stream)], np.arange(len(found))
        strip = np.full(len(seqs), values.min() - 0.08 * np.ptp(values))
        axes.scatter(seqs, values, c=found % 10, s=2, cmap="tab10", vmin=0, vmax=10)
        axes.scatter(seqs, strip, c=stream.labels, s=6, marker="|", cmap="copper_r")
        flaws = [flaw for flaw in ("blind", "shattered") if getattr(verdict, flaw)]
        title = [run.group, stream.name, run.form, f"AMI {verdict.ami:.2f}", *flaws]
        axes.set_title(", ".join(title), fontsize=11)
    figure.savefig(path, dpi=70)


def _most_telling(stream: Stream) -> int:
    within = sum(
        np.sum(stream.labels == state) * stream.readings[stream.labels == state].var(axis=0)
        for state in np.unique(stream.labels)
    )
    return int(np.argmax(stream.readings.var(axis=0) / (within + 1e-300)))
