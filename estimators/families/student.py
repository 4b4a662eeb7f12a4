"""Student-t components: the thesis on feature subsets, sections 4.3.3 and 4.3.4, made recursive.

A reading moves a component's location and scale matrix with the weight (ν + d) / (ν + δ²), so a far one
counts for little. ν is fixed.
"""

import math

import numpy as np

from estimators.families.protocol import Family, Kernels, pooled
from estimators.kernel import kernel
from estimators.online import moments
from estimators.online.layout import ACTIVE, FLOOR, MEAN, SEEN, SHARED_ROWS, SLOW, VARIANCE, Floats
from estimators.results import Figures

# There are two Cholesky factors of the scale matrix: one with the blur, for the density, and one with the
# floor, for the distance. They are worked out afresh every few readings, and whenever a reading has other
# features than those in COVERED.
LOCATION, COVERED, COUNTDOWN = range(SHARED_ROWS, SHARED_ROWS + 3)
SCALE = COUNTDOWN + 1  # d rows; d + 1 rows follow, whose two triangles are the factors

FREEDOM = 6.0  # ν
REFRESH = 8
SHRINKAGE = 4.0  # correlations from n readings of d features are divided by 1 + (SHRINKAGE d / n)²


@kernel
def _stored_factor(stats: Floats, component: int, blurred: bool) -> Floats:
    width = stats.shape[2]
    rows = stats[component, SCALE + width :]
    return rows[1:] if blurred else rows[:-1].T


@kernel
def _informative(x: Floats, scales: Floats) -> Floats:
    """A copy of a feature would make the matrix singular."""
    found = np.empty(len(x))
    for j in range(len(x)):
        found[j] = x[j] if scales[ACTIVE, j] == 1 else math.nan
    return found


@kernel
def _factorise(stats: Floats, component: int, x: Floats, floor: Floats, factor: Floats) -> None:
    """Cholesky's factor over the features that `x` has. A young component's correlations are shrunk."""
    width, present = len(x), 0
    for i in range(width):
        present += not math.isnan(x[i])
    for i in range(width):
        for j in range(i + 1):
            if math.isnan(x[i]) or math.isnan(x[j]):
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            seen = min(stats[component, SEEN, i], stats[component, SEEN, j]) + 1e-9
            entry = stats[component, SCALE + i, j]
            entry = entry + floor[i] if i == j else entry / (1 + (SHRINKAGE * present / seen) ** 2)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            least = floor[i] + 1e-5 * stats[component, SCALE + i, i]
            factor[i, j] = math.sqrt(max(entry, least)) if i == j else entry / factor[j, j]


@kernel
def _mahalanobis(
    stats: Floats, component: int, x: Floats, floor: Floats, blurred: bool, solved: Floats
) -> tuple[float, float, int]:
    """δ², half the log determinant, and the number of features present."""
    width = len(x)
    factor = _stored_factor(stats, component, blurred)
    for j in range(width):
        if math.isnan(x[j]) == (stats[component, COVERED, j] == 1):
            factor = np.empty((width, width))
            _factorise(stats, component, x, floor, factor)
            break
    square, logged, volume, present = 0.0, 0.0, 1.0, 0
    for i in range(width):
        solved[i] = 0.0
        if not math.isnan(x[i]):
            rest = x[i] - stats[component, LOCATION, i]
            for k in range(i):
                rest -= factor[i, k] * solved[k]
            solved[i] = rest / factor[i, i]
            square, volume, present = square + solved[i] ** 2, volume * factor[i, i], present + 1
            if not 1e-100 < volume < 1e100:
                logged, volume = logged + math.log(volume), 1.0
    return (square if square < 1e200 else 1e200), logged + math.log(volume), present


@kernel
def score(stats: Floats, x: Floats, blur: Floats, scales: Floats, evidence: Floats) -> None:
    solved = np.empty(len(x))
    for component in range(len(evidence)):
        square, half_log_volume, present = _mahalanobis(stats, component, x, blur[component], True, solved)
        evidence[component] = -half_log_volume - (FREEDOM + present) / 2 * math.log1p(square / FREEDOM)


@kernel
def distance(
    stats: Floats, component: int, x: Floats, floor: Floats, scales: Floats, squares: Floats
) -> float:
    """The worst feature's, on its own or given those before it, so that a broken correlation counts."""
    worst, solved = moments.distance(stats, component, x, floor, scales, squares), np.empty(len(x))
    present = max(1, _mahalanobis(stats, component, _informative(x, scales), floor, False, solved)[2])
    for j in range(len(x)):
        seen = stats[component, SEEN, j] * (1 - scales[SLOW, j]) / (1 + scales[SLOW, j])
        if stats[component, SEEN, j] > 1 and stats[component, VARIANCE, j] > 0:
            # The scale matrix is narrower than the covariance, and fits its own readings too well.
            narrower = min(1.0, stats[component, SCALE + j, j] / stats[component, VARIANCE, j])
            square = solved[j] ** 2 * narrower / moments.widened(1.0, seen / present, 0.0)
            squares[j] = max(squares[j], square if square < 1e200 else 1e200)
            worst = max(worst, squares[j])
    return worst


@kernel
def credit(weight: float, won: bool) -> float:
    """Sharpened, or else the tails reach into a neighbour, and the covariance grows to take it."""
    return weight**2 / (weight**2 + (1 - weight) ** 2)


@kernel
def update(
    stats: Floats, component: int, x: Floats, weight: float, rate: float, blur: Floats, scales: Floats
) -> None:
    width = len(x)
    residual, informative = np.empty(width), _informative(x, scales)
    square, _, present = _mahalanobis(stats, component, informative, blur, True, residual)
    trust = (FREEDOM + present) / (FREEDOM + square)
    for i in range(width):
        if math.isnan(x[i]):
            continue
        residual[i] = x[i] - stats[component, LOCATION, i]
        gain = weight / (stats[component, SEEN, i] + 1)
        for j in range(i + 1):
            if not math.isnan(x[j]):
                stats[component, SCALE + i, j] += gain * (
                    trust * residual[i] * residual[j] - stats[component, SCALE + i, j]
                )
        stats[component, LOCATION, i] += min(gain * trust, 1.0) * residual[i]
        # Under drift the shared mean hurries ahead, and takes the location with it.
        stats[component, LOCATION, i] += (
            weight / 16 * (stats[component, MEAN, i] - stats[component, LOCATION, i])
        )
    stats[component, COUNTDOWN, 0] -= 1
    if stats[component, COUNTDOWN, 0] < 0:
        # Factors cost the cube of the width, so wide ones last longer once they have settled.
        stats[component, COUNTDOWN, 0] = max(REFRESH, min(present // 6, stats[component, SEEN, 0] // 2))
        _factorise(stats, component, informative, blur, _stored_factor(stats, component, True))
        _factorise(stats, component, informative, scales[FLOOR], _stored_factor(stats, component, False))
        for j in range(width):
            stats[component, COVERED, j] = 0.0 if math.isnan(informative[j]) else 1.0


def _scale_matrices(stats: Floats) -> Floats:
    """Only the lower triangle is kept."""
    lower = np.tril(stats[:, SCALE : SCALE + stats.shape[2]])
    matrices: Floats = lower + np.tril(lower, -1).transpose(0, 2, 1)
    return matrices


class Student(Family):
    kernels = Kernels(score, distance, credit, update)
    overconfidence = 1.3  # it learns with sharpened weights

    def rows(self, width: int) -> int:
        return SCALE + 2 * width + 1

    def fit(self, component: Floats, members: Floats) -> None:
        residuals = np.nan_to_num(members - component[MEAN])
        residuals *= np.sqrt(component[VARIANCE] / ((residuals**2).sum(axis=0) + 1e-200))
        scale = residuals.T @ residuals
        np.fill_diagonal(scale, component[VARIANCE])
        component[LOCATION] = component[MEAN]
        component[SCALE : SCALE + len(scale)] = np.tril(scale)

    def measured(self, stats: Floats) -> None:
        stats[:, [COVERED, COUNTDOWN]] = 0

    def is_sound(self, stats: Floats) -> bool:
        width = stats.shape[2]
        variances = stats[:, SCALE : SCALE + width].diagonal(axis1=1, axis2=2)
        pivots = np.minimum(*(stats[:, SCALE + width + row :].diagonal(axis1=1, axis2=2) for row in (0, 1)))
        return bool((variances >= 0).all() and ((pivots > 1e-60) | (stats[:, COVERED] != 1)).all())

    def figures(self, stats: Floats, mass: Floats, scales: Floats) -> Figures:
        """The covariance has the correlations of the scale matrix, and the spreads of the readings."""
        found = super().figures(stats, mass, scales)
        offsets = stats[:, MEAN] - pooled(stats, mass)[0]
        each = _scale_matrices(stats) + offsets[:, :, None] * offsets[:, None, :]
        scale = np.average(each, axis=0, weights=mass + 1e-9)
        size = np.sqrt(scale.diagonal()) + 1e-150
        correlation = (scale / size / size[:, None]).clip(-1, 1)
        np.fill_diagonal(correlation, 1)
        return found | {"covariance": correlation * np.outer(found["spread"], found["spread"])}
