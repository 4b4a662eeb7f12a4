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


def washer(cycles, seed):
    """Watts when off, heating, washing, spinning and on standby: five modes of very different scale."""
    random = np.random.default_rng(seed)
    truth = np.tile(np.repeat(np.arange(5), [80, 25, 55, 18, 45]), cycles)
    centre, spread = np.array([0, 1900, 130, 520, 2.8]), np.array([0, 25, 28, 35, 0.1])
    return (centre[truth] + spread[truth] * random.normal(size=len(truth))).round(1)[:, None], truth


def main_ids(labels, truth):
    """For each true state, the id that most of its readings got."""
    return [int(np.bincount(labels[truth == state]).argmax()) for state in np.unique(truth)]
