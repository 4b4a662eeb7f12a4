"""The number of clusters by minimum description length (Pires, 5.9), mended for angles that move together.

(5.23) counts each angle as news. Neighbouring angles of a smooth track say much the same, so any spread
within a cluster looks like strong evidence for cutting it. Here the angles count for only as many as are
independent, and each track also pays for naming its cluster.

Spread under about 4° is ignored.
"""

import math
from collections.abc import Sequence

import numpy as np

from estimators.batch.arrays import Floats, Ints
from estimators.batch.em import one_hot
from estimators.shapes.circular import as_vectors
from estimators.shapes.von_mises import VonMises

# About 4 degrees. Tracks that differ by less are one manoeuvre, however exactly they were measured.
FINEST_CONCENTRATION = 200.0


def shortest(angles: Floats, partitions: Sequence[Ints]) -> Ints:
    """The best of partitions that run from coarse to fine, each labelled from 0 with no gaps."""
    vectors = as_vectors(angles)
    models = [
        VonMises.of(vectors, one_hot(labels, labels.max() + 1), False, FINEST_CONCENTRATION)
        for labels in partitions
    ]
    best = 0
    for finer in range(1, len(partitions)):
        independent = _independent_angles(angles, partitions[finer], models[finer])
        old, new = (_length(vectors, partitions[at], models[at], independent) for at in (best, finer))
        if new < old:
            best = finer
    return partitions[best]


def _length(vectors: Floats, labels: Ints, model: VonMises, independent: float) -> float:
    tracks, sizes = len(labels), np.bincount(labels)
    data = -model.expect(vectors)[0][labels, np.arange(tracks)].sum() * independent / (len(vectors) / 2)
    names = -sizes @ np.log(sizes / tracks)
    return float(data + names + len(sizes) * (2 * independent + 1) / 2 * math.log(tracks))


def _independent_angles(angles: Floats, labels: Ints, model: VonMises) -> float:
    """The angles' number over the variance along a cluster's main way of varying, averaged over tracks."""
    residuals = 2 * np.sin(np.angle(np.exp(1j * (angles - model.centers[labels]))) / 2)
    residuals *= np.sqrt(model.concentrations[labels])
    main = sum(np.linalg.norm(residuals[labels == each], 2) ** 2 for each in range(len(model.centers)))
    return float(angles.size / max(main, len(labels)))
