"""Boxes: Nagy and Suzdaleva, "Clustering Non-gaussian Data Using Mixture Estimation with Uniform Components".

A box starts from its moments (1.13, 1.21, 1.22), is judged by the Gaussian of the same moments
(1.17 to 1.19), stretches to each reading, and creeps back when a side goes untouched (1.26 to 1.36).
"""

import math

import numpy as np

from estimators.families.protocol import Family, Kernels
from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import (
    HIGHEST,
    LOWEST,
    MEAN,
    ORIGIN,
    SEEN,
    SHARED_ROWS,
    UNIT,
    VARIANCE,
    Floats,
)
from estimators.results import Figures

LOWER, UPPER, LOWER_IDLE, UPPER_IDLE = range(SHARED_ROWS, SHARED_ROWS + 4)

PATIENCE = 13  # n of 1.25
CREEP = 0.002  # φ, as a share of the box's side
# The Gaussian alone gives a box's corners to a close neighbour, so it steps down at the box's edge.
STEP = 4.0  # in squared deviations
EDGE = 0.004  # the step's squared width, as a share of the variance
REACH = 1.1  # a bound stays within this many of the half-widths that the moments give


@kernel
def score(stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    for component in range(len(evidence)):
        squares, volume = 0.0, 1.0
        for j in range(len(x)):
            if not math.isnan(x[j]):
                lower, upper = stats[component, LOWER, j], stats[component, UPPER, j]
                variance = moments.widened(
                    (upper - lower) ** 2 / 12, stats[component, SEEN, j], blur[component, j]
                )
                squares += (x[j] - (lower + upper) / 2) ** 2 / variance
                beyond = max(lower - x[j], x[j] - upper, 0.0)
                squares += min(beyond**2 / (EDGE * variance + blur[component, j]), STEP)
                volume *= variance
                if not 1e-100 < volume < 1e100:
                    squares, volume = squares + math.log(volume), 1.0
        evidence[component] = -0.5 * (squares + math.log(volume))


@kernel
def credit(weight: float, won: bool) -> float:
    """Under soft weights a box swallows its neighbour."""
    return 1.0 if won else 0.0


@kernel
def update(
    stats: Floats, component: int, x: Floats, weight: float, rate: float, blur: Floats, scales: Floats
) -> None:
    for j in range(len(x)):
        if math.isnan(x[j]):
            continue
        lower, upper = stats[component, LOWER, j], stats[component, UPPER, j]
        stats[component, LOWER_IDLE, j] = 0 if x[j] <= lower else stats[component, LOWER_IDLE, j] + 1
        stats[component, UPPER_IDLE, j] = 0 if x[j] >= upper else stats[component, UPPER_IDLE, j] + 1
        step = CREEP * (upper - lower) if rate > 0 else 0.0
        lower = min(x[j], lower + (step if stats[component, LOWER_IDLE, j] > PATIENCE else 0.0))
        upper = max(x[j], upper - (step if stats[component, UPPER_IDLE, j] > PATIENCE else 0.0))
        mean, reach = stats[component, MEAN, j], REACH * math.sqrt(3 * stats[component, VARIANCE, j])
        stats[component, LOWER, j] = min(max(lower, mean - reach), mean)
        stats[component, UPPER, j] = max(min(upper, mean + reach), mean)


class Uniform(Family):
    kernels = Kernels(score, credit=credit, update=update)
    overconfidence = 1.5  # a box learns only from its own side of a border

    def rows(self, width: int) -> int:
        return UPPER_IDLE + 1

    def fit(self, component: Floats, members: Floats) -> None:
        half = np.sqrt(3 * component[VARIANCE])
        component[LOWER], component[UPPER] = component[MEAN] - half, component[MEAN] + half

    def is_sound(self, stats: Floats) -> bool:
        return bool((stats[:, LOWER] <= stats[:, UPPER]).all())

    def figures(self, stats: Floats, mass: Floats, scales: Floats) -> Figures:
        box = {"lower": stats[:, LOWER].min(axis=0), "upper": stats[:, UPPER].max(axis=0)}
        found = {name: scales[ORIGIN] + scales[UNIT] * side for name, side in box.items()}
        found = {"center": super().figures(stats, mass, scales)["center"], **found}
        return {name: figure.clip(scales[LOWEST], scales[HIGHEST]) for name, figure in found.items()}
