"""How finely a column is measured, and so how narrow a cluster may be in it."""

import numpy as np

from estimators.batch.arrays import Floats
from estimators.online.scales import resolution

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
    smeared = max(
        float(resolution(column[:, None].astype(np.float64), np.zeros(1))[0]), _lattice_step(column)
    )
    if smeared <= step:
        return step / 2
    levels = len(np.unique(((values - np.median(column)) / smeared).round()))
    return smeared / (6 if levels <= _MOST_STATES else 2)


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
