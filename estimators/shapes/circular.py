"""Circular k-means with k-means++ seeds (Pires, chapter 4).

Tracks are held as unit vectors, (2 × angles, tracks): the cosines above the sines (6.4). The squared distance
between two columns is then twice the paper's sum of 1 - cos.
"""

import numpy as np

from estimators.batch.arrays import Floats, Ints, Random
from estimators.batch.em import one_hot
from estimators.k_means import spread_seeds

_MOST_STEPS = 100


def as_vectors(angles: Floats) -> Floats:
    """From (tracks, angles)."""
    return np.vstack([np.cos(angles).T, np.sin(angles).T])


def mean_angles(vectors: Floats, memberships: Floats) -> tuple[Floats, Floats]:
    """Each cluster's mean directions, and the lengths of its resultants; both (clusters, angles)."""
    cosines, sines = np.split(memberships @ vectors.T, 2, axis=1)
    return np.arctan2(sines, cosines), np.hypot(sines, cosines)


def circular_k_means(vectors: Floats, count: int, random: Random) -> tuple[Ints, float]:
    """The labels, and their distortion (4.5), from one start."""
    closeness = spread_seeds(vectors, count, random) @ vectors
    for _ in range(_MOST_STEPS):
        labels = closeness.argmax(axis=0)
        closeness = as_vectors(mean_angles(vectors, one_hot(labels, count))[0]).T @ vectors
        if (closeness.argmax(axis=0) == labels).all():
            break
    return labels, float(vectors.size / 2 - closeness.max(axis=0).sum())
