"""How finely a column is measured, and so how narrow a cluster may be in it.

No cluster is narrower than half the column's rounding step, or than 0.1% of its spread. A column with up to
four levels is treated as discrete states, and may be split by level.
"""

import numpy as np

from estimators.batch.arrays import Floats

_MOST_STATES = 4  # a column with so few levels holds states, rather than a rounded measurement
_MOST_JITTER = 0.1  # a standard deviation, in steps
_MOST_LEVELS = 100  # with more, a level is too narrow to pay for a cluster


def least_spread(column: Floats) -> float:
    """At half a step, a component for each level of a rounded measurement gains nothing over one for all."""
    values = np.unique(column)
    if len(values) < 2:
        return 0.0
    step = float(np.quantile(np.diff(values), 0.5, method="lower"))
    if len(values) <= _MOST_STATES:
        return step / 6
    smeared = max(_resolution(column.astype(np.float64)), _lattice_step(column))
    if smeared <= step:
        return step / 2
    levels = len(np.unique(((values - np.median(column)) / smeared).round()))
    return smeared / (6 if levels <= _MOST_STATES else 2)


def _resolution(column: Floats) -> float:
    """The typical gap between neighbouring levels, or 0 for a continuous column."""
    gaps = np.diff(np.sort(column))
    if np.count_nonzero(gaps == 0) <= len(column) // 10:
        return 0.0
    # Resampling smears each level a little. Then the step is the one that the column keeps flickering by.
    flicker = np.sort(np.abs(np.diff(column)))[-1 - len(column) // 14]
    central = gaps[len(column) // 100 : len(column) - 1 - len(column) // 100]
    between = np.sort(central[central > flicker / 8])
    smear = 0.08 if len(between) < 4 else 0.4  # many levels are a lattice, where two might be two modes
    if flicker > 0 and central.sum() < (1 + smear) * between.sum():
        return float(between[(len(between) - 1) // 2])
    levels = np.flatnonzero(gaps > 0)
    sizes = np.diff(levels, prepend=-1, append=len(column) - 1)  # how often each level occurs
    order = np.argsort(gaps[levels], kind="stable")
    weights = np.cumsum(np.minimum(sizes[1:], sizes[:-1])[order])
    return float(gaps[levels[order[np.searchsorted(weights, weights[-1] / 2)]]])


def _lattice_step(column: Floats) -> float:
    """The step between evenly spaced levels whose jitter leaves no two readings equal, or 0.

    Set points can be evenly spaced too. Unlike them, a rounded measurement keeps flickering between
    levels, and thins out towards its ends.
    """
    ordered = np.sort(column)
    ordered = ordered[len(column) // 200 : len(column) - len(column) // 200]
    gaps = np.diff(ordered)
    if len(gaps) < 10 * _MOST_STATES:
        return 0.0
    groups = np.split(ordered, 1 + np.flatnonzero(gaps > np.sort(gaps)[-_MOST_STATES] / 3))
    if not _MOST_STATES < len(groups) <= min(_MOST_LEVELS, len(column) // 5):
        return 0.0
    centers, sizes = np.array([(group.mean(), len(group)) for group in groups]).T
    step = float(np.median(np.diff(centers)))
    steps = np.diff(centers) / step
    is_even = np.abs(steps - steps.round()).mean() < _MOST_JITTER
    is_tight = (ordered - centers.repeat(sizes.astype(int))).std() < _MOST_JITTER * step
    flickers = (np.abs(np.abs(np.diff(column)) / step - 1) < 0.5).mean() > 0.05
    thins_out = max(sizes[0], sizes[-1]) < sizes.max() / 2
    return step if is_even and is_tight and flickers and thins_out else 0.0
