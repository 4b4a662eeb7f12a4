"""Small streams whose right answer is known."""

import numpy as np


def regimes(count=1000, seed=0, spread=1.0):
    """Two regimes at (-5, -5) and (5, 5) that alternate every 50 readings."""
    truth = np.arange(count) // 50 % 2
    return np.random.default_rng(seed).normal(0, spread, (count, 2)) + (10 * truth - 5)[:, None], truth


def suited(readings, family):
    """A shape's features are angles, so the regimes must not wrap around the circle."""
    return readings / 7 if family == "shape" else readings


def boxes(corners, count, seed, side=1.0):
    random = np.random.default_rng(seed)
    truth = random.integers(len(corners), size=count)
    return np.array(corners, float)[truth] + side * random.random((count, 2)), truth


def ids_of(answers):
    return sorted(set(answers.cluster.tolist()) - {0})
