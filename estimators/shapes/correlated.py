"""A last step that lets a track's angles vary together, which none of the paper's methods does.

Tracks of one kind differ in a few smooth ways: the turn comes earlier, or the whole is tilted. A Student-t
mixture on the leading principal components learns those ways, and places borderline tracks better.
"""

import numpy as np

from estimators.batch.arrays import Floats, Ints
from estimators.batch.elliptical import Students
from estimators.batch.em import em, one_hot, shares
from estimators.batch.readings import Readings

_SMOOTH = 1e-4  # a mean square below which roughness is not told apart
_SPARE_AXES = 4  # beyond those that the clusters' centres take up
_TRACKS_FOR_AN_AXIS = 5  # in a typical cluster; with fewer, a covariance is mostly chance


def reassigned(vectors: Floats, labels: Ints) -> Ints:
    """Better labels, or the same if the tracks are too few to learn from."""
    sizes = np.bincount(labels)
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / len(labels))
    width = min(len(sizes) - 1 + _SPARE_AXES, int((variances > 1e-6).sum()))
    if len(sizes) == 1 or not width or np.median(sizes) < _TRACKS_FOR_AN_AXIS * width:
        return labels
    scores = centred.T @ axes
    # What the leading axes leave over is a track's roughness, and two clusters may differ in nothing else.
    roughness = np.log((scores[:, :-width] ** 2).sum(axis=1) + _SMOOTH * len(vectors))
    rows = np.column_stack([scores[:, -width:], roughness]) if np.ptp(roughness) > 0.1 else scores[:, -width:]
    data, memberships = Readings.of(rows), one_hot(labels, len(sizes))
    better = em(data, Students.start(data, memberships), shares(memberships)).labels
    return better if len(np.unique(better)) == len(sizes) else labels
