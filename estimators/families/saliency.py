"""Gaussians with a saliency for each feature: Hong et al., "Component-based Feature Saliency for Clustering".

Each feature follows the component's own density with probability ρ, and else one common to all
(12 to 15). ρ is the running form of 16 and 23, under a penalty that sends it to zero where the two coincide.
"""

import math

import numpy as np

from estimators.families.protocol import Family, Kernels, shares_of
from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import (
    COMMON_MEAN,
    COMMON_VARIANCE,
    FLOOR,
    MEAN,
    SEEN,
    SHARED_ROWS,
    VARIANCE,
    Floats,
)
from estimators.results import Figures

SALIENCY = SHARED_ROWS  # ρ

PENALTY = 1.2  # the odds that the common density is given
RATE = 1 / 48
LEAST, MOST = 0.02, 0.998  # at 0 or 1 the recursion could never leave


@kernel
def _odds(stats: Floats, component: int, j: int, value: float, floor: float, scales: Floats) -> float:
    """The component's own density over the common one."""
    own = moments.widened(stats[component, VARIANCE, j], stats[component, SEEN, j], floor)
    common = scales[COMMON_VARIANCE, j] + scales[FLOOR, j]
    exponent = (value - scales[COMMON_MEAN, j]) ** 2 / common - (value - stats[component, MEAN, j]) ** 2 / own
    return math.sqrt(common / own) * math.exp(min(exponent / 2, 100.0)) if exponent > -100 else 0.0


@kernel
def score(stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    for component in range(len(evidence)):
        logged, product = 0.0, 1.0
        for j in range(len(x)):
            if not math.isnan(x[j]):
                saliency = stats[component, SALIENCY, j]
                product *= (
                    saliency * _odds(stats, component, j, x[j], blur[component, j], scales) + 1 - saliency
                )
                if not 1e-100 < product < 1e100:
                    logged, product = logged + math.log(product), 1.0
        evidence[component] = logged + math.log(product)


@kernel
def update(
    stats: Floats, component: int, x: Floats, weight: float, rate: float, blur: Floats, scales: Floats
) -> None:
    for j in range(len(x)):
        if not math.isnan(x[j]):
            saliency = stats[component, SALIENCY, j]
            own = saliency * _odds(stats, component, j, x[j], blur[j], scales)
            saliency += weight * RATE * (own / (own + PENALTY * (1 - saliency)) - saliency)
            stats[component, SALIENCY, j] = min(max(saliency, LEAST), MOST)


class Saliency(Family):
    kernels = Kernels(score, update=update)

    def rows(self, width: int) -> int:
        return SALIENCY + 1

    def rearranged(self, stats: Floats, scales: Floats) -> None:
        """The common density has changed, so start each saliency afresh from the divergence to it."""
        own, common = stats[:, VARIANCE] + scales[FLOOR], scales[COMMON_VARIANCE] + scales[FLOOR]
        shift = (stats[:, MEAN] - scales[COMMON_MEAN]) ** 2
        divergence = (np.log(common / own) + (own + shift) / common - 1) / 2
        beyond_chance = np.maximum(divergence - 0.08 - 3 / (stats[:, SEEN] + 1), 0)
        stats[:, SALIENCY] = (1 - np.exp(-8 * beyond_chance)).clip(LEAST, MOST)

    def is_sound(self, stats: Floats) -> bool:
        return bool(((stats[:, SALIENCY] >= LEAST) & (stats[:, SALIENCY] <= MOST)).all())

    def relevance(self, stats: Floats, mass: Floats) -> Floats:
        saliency: Floats = shares_of(mass) @ stats[:, SALIENCY]
        return saliency

    def figures(self, stats: Floats, mass: Floats, scales: Floats) -> Figures:
        return super().figures(stats, mass, scales) | {"saliency": self.relevance(stats, mass)}
