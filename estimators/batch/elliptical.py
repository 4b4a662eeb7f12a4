"""Gaussian and Student-t components with full covariance, and exact EM for missing values.

Equation numbers are those of the thesis on feature subsets (see docs/methods.md).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from estimators.batch.arrays import Floats
from estimators.batch.em import TINY
from estimators.batch.readings import Readings

# Added to each component's scatter, whatever its size, so that a few rows in a line are no cluster.
_PRIOR_SCATTER = 0.02
_FIRST_FREEDOM, _LEAST_FREEDOM, _MOST_FREEDOM = 20.0, 2.0, 200.0


class _Residuals(NamedTuple):
    offsets: Floats  # (components, features, rows); a missing value is at its conditional mean
    distances: Floats  # squared Mahalanobis, over the features seen
    log_volumes: Floats  # the log determinant of the covariance of the features seen
    doubts: list[Floats]  # for each of the data's gaps, the conditional covariances of what is missing


@dataclass(frozen=True)
class Gaussians:
    centers: Floats  # (components, features)
    whiteners: Floats  # (components, features, features); W'W is the inverse covariance
    log_volumes: Floats

    @classmethod
    def start(cls, data: Readings, memberships: Floats) -> "Gaussians":
        centers = memberships @ data.values.T / (memberships @ data.seen.T + TINY)
        offsets = (data.values - centers[:, :, None]) * data.seen
        scatter = (offsets * memberships[:, None]) @ offsets.transpose(0, 2, 1)
        return _floored(data, centers, scatter, memberships.sum(axis=1))

    @property
    def parameters(self) -> int:
        count, width = self.centers.shape
        return int(count * (width + width * (width + 1) // 2))

    def expect(self, data: Readings) -> tuple[Floats, Callable[[Floats], "Gaussians"]]:
        found = self.residuals(data)
        constant = data.seen.sum(axis=0) * math.log(2 * math.pi)
        log_densities = -0.5 * (found.distances + found.log_volumes + constant)
        return log_densities, lambda memberships: self.moved(data, found, memberships, memberships)

    def residuals(self, data: Readings) -> _Residuals:
        offsets = data.values - self.centers[:, :, None]
        log_volumes, doubts = self.log_volumes[:, None], []
        if data.gaps:
            offsets *= data.seen
            precisions = self.whiteners.transpose(0, 2, 1) @ self.whiteners
            pulls = precisions @ offsets
            log_volumes = np.repeat(log_volumes, len(data), axis=1)
            for rows, missing in data.gaps:
                block = precisions[:, missing[:, :, None], missing[:, None, :]]
                doubt, log_determinant = _inverted(block)
                pull = pulls[:, missing, rows[:, None]]
                offsets[:, missing, rows[:, None]] = -np.einsum("knij,knj->kni", doubt, pull)
                log_volumes[:, rows] += log_determinant
                doubts.append(doubt)
        white = self.whiteners @ offsets
        return _Residuals(offsets, np.einsum("kdn,kdn->kn", white, white), log_volumes, doubts)

    def moved(self, data: Readings, found: _Residuals, memberships: Floats, pulls: Floats) -> "Gaussians":
        """The M step. `pulls` are the memberships, less for a row far out in a heavy tail (4-18, 4-19)."""
        mass = pulls.sum(axis=1) + TINY
        shift = (found.offsets @ pulls[:, :, None]) / mass[:, None, None]
        scatter = (found.offsets * pulls[:, None]) @ found.offsets.transpose(0, 2, 1)
        scatter -= mass[:, None, None] * shift * shift.transpose(0, 2, 1)
        for (rows, missing), doubt in zip(data.gaps, found.doubts, strict=True):
            cells = (missing[:, :, None] * data.width + missing[:, None, :]).ravel()
            for own, added in zip(scatter, doubt * memberships[:, rows, None, None], strict=True):
                own += np.bincount(cells, added.ravel(), own.size).reshape(own.shape)
        return _floored(data, self.centers + shift[:, :, 0], scatter, mass)


@dataclass(frozen=True)
class Students:
    shapes: Gaussians
    freedom: Floats  # ν, for each component

    @classmethod
    def start(cls, data: Readings, memberships: Floats) -> "Students":
        return cls(Gaussians.start(data, memberships), np.full(len(memberships), _FIRST_FREEDOM))

    @property
    def parameters(self) -> int:
        return self.shapes.parameters + len(self.freedom)

    def expect(self, data: Readings) -> tuple[Floats, Callable[[Floats], "Students"]]:
        found = self.shapes.residuals(data)
        freedom, widths = self.freedom[:, None], np.arange(data.width + 1)
        seen = data.seen.sum(axis=0) if data.gaps else widths[-1:]
        halves = (freedom + widths) / 2
        constants = gammaln(halves) - gammaln(freedom / 2) - widths / 2 * np.log(math.pi * freedom)
        tails = np.log1p(found.distances / freedom)
        log_densities = constants[:, seen] - found.log_volumes / 2 - halves[:, seen] * tails

        def maximise(memberships: Floats) -> "Students":
            scales = (freedom + seen) / (freedom + found.distances)
            log_scales = (digamma(halves) - np.log(freedom / 2))[:, seen] - tails
            excess = (memberships * (scales - log_scales - 1)).sum(axis=1) / (memberships.sum(axis=1) + TINY)
            shapes = self.shapes.moved(data, found, memberships, memberships * scales)
            return Students(shapes, _freedom(np.maximum(excess, TINY)))

        return log_densities, maximise


def _freedom(excess: Floats) -> Floats:
    """Solves ln(ν/2) - ψ(ν/2) = excess, which is (4-20), by Minka's approximation."""
    freedom: Floats = (3 - excess + np.sqrt((excess - 3) ** 2 + 24 * excess)) / (6 * excess)
    return np.clip(freedom, _LEAST_FREEDOM, _MOST_FREEDOM)


def _inverted(blocks: Floats) -> tuple[Floats, Floats]:
    """Inverses and log determinants, by Gauss-Jordan on all at once: LAPACK is slow on many tiny matrices."""
    if blocks.shape[-1] > 4:
        return np.linalg.inv(blocks), np.linalg.slogdet(blocks)[1]
    work = np.moveaxis(blocks, (2, 3), (0, 1)).copy()
    log_determinant = np.zeros(blocks.shape[:2])
    for index in range(len(work)):
        pivot = np.maximum(work[index, index], TINY)
        log_determinant += np.log(pivot)
        row, column = work[index] / pivot, work[:, index].copy()
        work -= column[:, None] * row
        work[index], work[:, index], work[index, index] = row, -column / pivot, 1 / pivot
    return np.moveaxis(work, (0, 1), (2, 3)), log_determinant


def _floored(data: Readings, centers: Floats, scatter: Floats, mass: Floats) -> Gaussians:
    """The likeliest covariances that are nowhere narrower than the data's floor."""
    covariances = (scatter + _PRIOR_SCATTER * np.eye(data.width)) / np.maximum(mass, 0.02)[:, None, None]
    variances, axes = np.linalg.eigh(covariances / (data.floor[:, None] * data.floor))
    variances = np.maximum(variances, 1.0)
    whiteners = axes.transpose(0, 2, 1) / np.sqrt(variances)[:, :, None] / data.floor
    return Gaussians(centers, whiteners, np.log(variances).sum(axis=1) + 2 * np.log(data.floor).sum())
