"""Mixtures of products of von Mises densities (Pires, chapter 5), for the shared EM loop.

Bessel functions are scaled, and the thesis's prior keeps κ under 5,000, because I₀ overflows above about 700.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from estimators.batch.arrays import Floats
from estimators.batch.em import TINY
from estimators.shapes.circular import as_vectors, mean_angles

MOST_CONCENTRATION = 5000.0


@dataclass(frozen=True)
class VonMises:
    centers: Floats  # μ, (clusters, angles)
    concentrations: Floats  # κ, the same
    shared: bool  # whether a cluster has one κ for all its angles (5.16)
    most: float

    @classmethod
    def of(
        cls, vectors: Floats, memberships: Floats, shared: bool, most: float = MOST_CONCENTRATION
    ) -> "VonMises":
        """The M step. The prior of (5.19), with R₀ = -c, holds every κ below `most`."""
        centers, resultants = mean_angles(vectors, memberships)
        lengths = resultants / (memberships.sum(axis=1, keepdims=True) + TINY)
        if shared:
            lengths = np.broadcast_to(lengths.mean(axis=1, keepdims=True), lengths.shape)  # (5.20)
        prior = 1 / (4 * most)
        return cls(centers, concentration(np.maximum(lengths - prior, 0.0) / (1 + prior)), shared, most)

    @property
    def parameters(self) -> int:
        return self.centers.size + (len(self.centers) if self.shared else self.centers.size)

    def expect(self, data: Floats) -> tuple[Floats, Callable[[Floats], "VonMises"]]:
        kappa = self.concentrations
        # I₀ itself overflows past 700; i0e is I₀ / exp(κ).
        constants = (np.log(2 * math.pi * i0e(kappa)) + kappa).sum(axis=1, keepdims=True)
        log_densities = (as_vectors(self.centers).T * np.tile(kappa, 2)) @ data - constants
        return log_densities, lambda memberships: self.of(data, memberships, self.shared, self.most)


def concentration(lengths: Floats) -> Floats:
    """The κ whose mean resultant length I₁(κ) / I₀(κ) is given: Banerjee's guess, then Newton's method."""
    kappa = np.maximum(lengths * (2 - lengths**2) / (1 - lengths**2), 1e-6)
    for _ in range(2):
        ratio = i1e(kappa) / i0e(kappa)
        kappa = np.maximum(kappa - (ratio - lengths) / (1 - ratio**2 - ratio / kappa), 1e-6)
    return np.asarray(kappa)
