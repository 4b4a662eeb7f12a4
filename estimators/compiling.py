"""Gets the kernels ready before the first reading needs them."""

import numpy as np

from estimators.mixture import OnlineMixture
from estimators.online.lifecycle import segments, valleys


def compile_kernels() -> None:
    """Load every kernel from the cache on disk, or compile it there, which takes some seconds."""
    rows = np.sin(np.arange(16.0)).reshape(8, 2)
    model = OnlineMixture(2, warmup=4)
    model.learn(rows)
    zeros = np.zeros(len(rows), np.int64)
    valleys.deepest(rows)
    segments.segment(rows, zeros, zeros, 1, np.ones(2))
