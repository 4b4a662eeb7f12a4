"""Gets the kernels ready before the first reading needs them."""

import numpy as np

from estimators.baseline.model import Baseline
from estimators.health import Health
from estimators.mixture import OnlineMixture
from estimators.rhythm.model import OnlineRhythm


def compile_kernels() -> None:
    """Load every kernel from the cache on disk, or compile it there, which takes about half a minute.

    The two short streams reach them all: one has slow modes that last, and one a fixed number of clusters.
    """
    steps = np.arange(150.0)[:, None]
    rows = np.sin(steps * [0.3, 0.4]) + 4 * (steps // 30 % 2)
    OnlineMixture(2, warmup=120).learn(rows)
    Baseline.fit(rows[:40]).follow(rows[:1])
    Health(2).follow_if_well(rows[:1], moving=True)
    Health(2).follow(rows[:1])
    OnlineRhythm(2).learn(rows)
    OnlineMixture(2, clusters=2, warmup=40).learn(np.sin(steps[:41] ** 2 * [0.3, 0.4]))
