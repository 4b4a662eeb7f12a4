"""The readings that a review sees: the window, and before it the archive, which is the past thinned out."""

from typing import NamedTuple

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask, State

_MOST_MISSING = 0.3  # of the rows
_SHORTEST_ABSENCE, _ABSENT_SHARE = 16, 0.15  # in rows, and of the rows
_MOST_PATTERNS = 8


class View(NamedTuple):
    """Evenly spaced rows of the sample."""

    rows: Mask
    stride: int


def gather(state: State) -> tuple[Floats, Ints]:
    """The rows, oldest first, and their seqs."""
    seq = int(state.clock[layout.SEQ])
    seqs = np.arange(max(0, seq - layout.WINDOW), seq) + 1
    older = np.searchsorted(state.archived, seqs[0])
    rows = np.concatenate([state.archive[:older], state.window[(seqs - 1) % layout.WINDOW]])
    return rows, np.concatenate([state.archived[:older], seqs])


def views(seqs: Ints, stride: int, recent: int) -> list[View]:
    """At each time scale that the stream is old enough for, the longest first."""
    age = seqs[-1] - seqs
    found = [View(seqs % stride == 0, stride)] if seqs[-1] > layout.WINDOW / 2 else []
    found.append(View(age < layout.WINDOW, 1))
    return [*found, View(age < recent, 1)] if seqs[-1] > 1.5 * recent else found


def seldom_present(rows: Floats) -> Mask:
    """The features that are missing too often, or for too long a stretch, to be judged beside the others."""
    missing = np.isnan(rows)
    counts, longest = missing.sum(axis=0), max(_SHORTEST_ABSENCE, _ABSENT_SHARE * len(rows))
    found: Mask = counts > _MOST_MISSING * len(rows)
    for feature in np.flatnonzero(~found & (counts > longest)).tolist():
        present = np.flatnonzero(~missing[:, feature])
        found[feature] = np.diff(present, prepend=-1, append=len(rows)).max() > longest
    return found


def sparse_views(rows: Floats) -> list[View]:
    """For each feature that is seldom present, the rows that have it. A row stands for one of its updates."""
    if not np.isnan(rows).any():
        return []
    present = ~np.isnan(rows[:, seldom_present(rows[-layout.WINDOW :])].T)
    patterns = {each.tobytes(): each for each in present if each.any()}
    return [View(each, 1) for each in patterns.values()][:_MOST_PATTERNS]


def store(state: State, rows: Floats, seqs: Ints, alike: float) -> State:
    """Archive the rows that will leave the window before the next review.

    A full archive keeps every second row, so long as neighbouring rows are still alike. After that it drops
    the oldest, so that it stays fine enough to show how long the modes last.
    """
    stride = int(state.clock[layout.STRIDE])
    kept = np.flatnonzero((seqs % stride == 0) & (seqs <= state.clock[layout.DUE] - layout.WINDOW))
    if len(kept) > layout.ARCHIVE and stride < layout.LONGEST_STRIDE:
        values = rows[kept, : layout.CONTEXT][:, state.scales[layout.ACTIVE] > 0]
        if _likeness(values, rows[kept, layout.LABEL]) > alike:
            state.clock[layout.STRIDE] = 2 * stride
            kept = kept[seqs[kept] % (2 * stride) == 0]
    kept = kept[-layout.ARCHIVE :]
    return state._replace(archive=rows[kept], archived=seqs[kept])


def _likeness(values: Floats, labels: Floats) -> float:
    """The correlation between neighbouring rows, in the slowest feature."""
    values = values[labels > 0]
    known = ~np.isnan(values)
    mean = np.where(known, values, 0).sum(axis=0) / (known.sum(axis=0) + 1e-9)
    values = np.where(known, values - mean, 0)
    return float(((values[1:] * values[:-1]).sum(axis=0) / ((values**2).sum(axis=0) + 1e-300)).max())
