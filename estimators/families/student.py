"""Student-t components: the thesis on feature subsets, sections 4.3.3 and 4.3.4, made recursive.

A reading moves a component's location and scale matrix with the weight (ν + d) / (ν + δ²), so a far one
counts for little. ν is fixed.
"""

import math

import numpy as np

from estimators.families.protocol import Family, pooled
from estimators.kernel import kernel
from estimators.online.layout import MEAN, SEEN, SHARED_ROWS, VARIANCE, Floats
from estimators.results import Figures

# The factor is of the scale matrix with its floor. It is worked out afresh every few readings, and
# whenever a reading has other features than those in COVERED.
LOCATION, COVERED, COUNTDOWN = range(SHARED_ROWS, SHARED_ROWS + 3)
SCALE = COUNTDOWN + 1  # d rows; the d rows of the factor follow

FREEDOM = 6.0  # ν
REFRESH = 8


@kernel
def _factorise(stats: Floats, part: int, x: Floats, floor: Floats, factor: Floats) -> None:
    """Cholesky's factor over the features that `x` has. A young component's correlations are shrunk."""
    width = len(x)
    for i in range(width):
        for j in range(i + 1):
            if math.isnan(x[i]) or math.isnan(x[j]):
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            seen = min(stats[part, SEEN, i], stats[part, SEEN, j])
            entry = stats[part, SCALE + i, j]
            entry = entry + floor[i] if i == j else entry * 0.995 * seen / (seen + 2 * width)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            least = floor[i] + 1e-3 * stats[part, SCALE + i, i]
            factor[i, j] = math.sqrt(max(entry, least)) if i == j else entry / factor[j, j]


@kernel
def _distance(stats: Floats, part: int, x: Floats, floor: Floats, solved: Floats) -> tuple[float, float, int]:
    """δ², half the log determinant, and the number of features present."""
    width = len(x)
    factor = stats[part, SCALE + width :]
    for j in range(width):
        if math.isnan(x[j]) == (stats[part, COVERED, j] == 1):
            factor = np.empty((width, width))
            _factorise(stats, part, x, floor, factor)
            break
    square, logged, volume, present = 0.0, 0.0, 1.0, 0
    for i in range(width):
        solved[i] = 0.0
        if not math.isnan(x[i]):
            rest = x[i] - stats[part, LOCATION, i]
            for k in range(i):
                rest -= factor[i, k] * solved[k]
            solved[i] = rest / factor[i, i]
            square, volume, present = square + solved[i] ** 2, volume * factor[i, i], present + 1
            if not 1e-100 < volume < 1e100:
                logged, volume = logged + math.log(volume), 1.0
    return (square if square < 1e200 else 1e200), logged + math.log(volume), present


@kernel
def score(stats: Floats, x: Floats, floor: Floats, evidence: Floats) -> None:
    solved = np.empty(len(x))
    for part in range(len(evidence)):
        square, half_log_volume, present = _distance(stats, part, x, floor, solved)
        evidence[part] = -half_log_volume - (FREEDOM + present) / 2 * math.log1p(square / FREEDOM)


@kernel
def update(stats: Floats, part: int, x: Floats, weight: float, floor: Floats) -> None:
    width = len(x)
    residual = np.empty(width)
    square, _, present = _distance(stats, part, x, floor, residual)
    trust = (FREEDOM + present) / (FREEDOM + square)
    for i in range(width):
        if math.isnan(x[i]):
            continue
        residual[i] = x[i] - stats[part, LOCATION, i]
        gain = weight / (stats[part, SEEN, i] + 1)
        for j in range(i + 1):
            if not math.isnan(x[j]):
                stats[part, SCALE + i, j] += gain * (
                    trust * residual[i] * residual[j] - stats[part, SCALE + i, j]
                )
        stats[part, LOCATION, i] += min(gain * trust, 1.0) * residual[i]
        # Under drift the shared mean hurries ahead, and takes the location with it.
        stats[part, LOCATION, i] += weight / 16 * (stats[part, MEAN, i] - stats[part, LOCATION, i])
    stats[part, COUNTDOWN, 0] -= 1
    if stats[part, COUNTDOWN, 0] < 0:
        stats[part, COUNTDOWN, 0] = REFRESH
        _factorise(stats, part, x, floor, stats[part, SCALE + width :])
        for j in range(width):
            stats[part, COVERED, j] = 0.0 if math.isnan(x[j]) else 1.0


def _scale_matrices(stats: Floats) -> Floats:
    """Only the lower triangle is kept."""
    lower = np.tril(stats[:, SCALE : SCALE + stats.shape[2]])
    matrices: Floats = lower + np.tril(lower, -1).transpose(0, 2, 1)
    return matrices


class Student(Family):
    def rows(self, width: int) -> int:
        return SCALE + 2 * width

    def fit(self, component: Floats, members: Floats, floor: Floats) -> None:
        residuals = np.nan_to_num(members - component[MEAN])
        scale = residuals.T @ residuals / (len(members) + 3)
        np.fill_diagonal(scale, component[VARIANCE])
        component[LOCATION] = component[MEAN]
        component[SCALE : SCALE + len(scale)] = np.tril(scale)

    def rearranged(self, stats: Floats, floor: Floats, scales: Floats) -> None:
        stats[:, [COVERED, COUNTDOWN]] = 0

    def is_sound(self, stats: Floats) -> bool:
        width = stats.shape[2]
        variances = stats[:, SCALE : SCALE + width].diagonal(axis1=1, axis2=2)
        pivots = stats[:, SCALE + width :].diagonal(axis1=1, axis2=2)
        return bool((variances >= 0).all() and ((pivots > 1e-30) | (stats[:, COVERED] != 1)).all())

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
