"""Von Mises components over a track's angles: Pires, "Shape-based Trajectory Clustering", made recursive.

The running means of the cosines and sines are the distribution's sufficient statistics, so the shared
moments hold all that it needs, and the life cycle works on points of the unit circle, where nothing wraps.
"""

import math

import numpy as np

from estimators.families.protocol import Family, Kernels, pooled
from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import MEAN, SEEN, VARIANCE, Floats
from estimators.results import Figures

FLOOR = 0.08**2  # tracks that differ by less than some five degrees are alike


@kernel
def concentration(spread: float) -> float:
    """κ from 1 - R², for the mean resultant length R, by the approximation of Banerjee et al."""
    spread = min(spread, 1.0)
    return math.sqrt(1 - spread) * (1 + spread) / spread


@kernel
def log_scaled_bessel(kappa: float) -> float:
    """log(I0(κ) / exp(κ)). I0 itself overflows at κ = 713."""
    if kappa > 12:
        return math.log((1 + 1 / (8 * kappa) + 9 / (128 * kappa**2)) / math.sqrt(2 * math.pi * kappa))
    term, total = 1.0, 1.0
    for k in range(1, 24):
        term *= (kappa / (2 * k)) ** 2
        total += term
    return math.log(total) - kappa


@kernel
def score(stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    angles = len(x) // 2
    for component in range(len(evidence)):
        evidence[component] = 0.0
        for cos in range(angles):
            sin = cos + angles
            if math.isnan(x[cos]) or math.isnan(x[sin]):
                continue
            spread = stats[component, VARIANCE, cos] + stats[component, VARIANCE, sin]
            kappa = concentration(moments.widened(spread, stats[component, SEEN, cos], blur[component, cos]))
            along = x[cos] * stats[component, MEAN, cos] + x[sin] * stats[component, MEAN, sin]
            length = math.hypot(stats[component, MEAN, cos], stats[component, MEAN, sin]) + 1e-12
            evidence[component] += kappa * (along / length - 1) - log_scaled_bessel(kappa)


class Shape(Family):
    kernels = Kernels(score)
    columns_per_feature = 2
    fixed_floor = FLOOR

    def embed(self, readings: Floats) -> Floats:
        return np.hstack([np.cos(readings), np.sin(readings)])

    def figures(self, stats: Floats, mass: Floats, scales: Floats) -> Figures:
        mean, variance = (each.reshape(2, -1) for each in pooled(stats, mass))
        return {
            "center": np.arctan2(mean[1], mean[0]),
            "concentration": np.array([concentration(spread) for spread in variance.sum(axis=0) + FLOOR]),
        }
