"""What people use today to find faults. Each sets its limit by the normal readings alone."""

import numpy as np
from river import anomaly
from scipy import stats

from benchmarks.quality.streams import Floats


def hotelling(normal: Floats, later: Floats) -> np.ndarray:
    """With the textbook limit for a new reading, at 99.9%."""
    moving = normal.std(axis=0) > 1e-9 * np.abs(normal.mean(axis=0))
    normal, later = normal[:, moving], later[:, moving]
    (count, width), z = normal.shape, (later - normal.mean(axis=0)) / normal.std(axis=0, ddof=1)
    distances = np.einsum("ij,jk,ik->i", z, np.linalg.pinv(np.corrcoef(normal.T)), z)
    return distances > width * (count**2 - 1) / (count * (count - width)) * stats.f.ppf(
        0.999, width, count - width
    )


def half_space_trees(normal: Floats, later: Floats) -> np.ndarray:
    """It learns the normal readings as its one window, and its limit is their 99th percentile."""
    low, reach = normal.min(axis=0), np.ptp(normal, axis=0) + 1e-12
    known, unknown = (
        [dict(enumerate(row)) for row in ((rows - low) / reach).tolist()] for rows in (normal, later)
    )
    model = anomaly.HalfSpaceTrees(window_size=len(known), seed=0)
    for reading in known:
        model.learn_one(reading)
    limit = np.quantile([model.score_one(reading) for reading in known], 0.99)
    return np.array([model.score_one(reading) for reading in unknown]) > limit
