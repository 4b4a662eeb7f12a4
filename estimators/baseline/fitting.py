"""From normal readings to a baseline: a Gaussian for each mode, and limits found on rows that were held out.

docs/methods.md explains the steps. The margins were chosen on the data of `make faults`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimators.baseline import signs
from estimators.baseline.normal import Normal
from estimators.online.layout import Floats, Ints, Mask

FEWEST_READINGS = 30

Known = Mapping[int, tuple[Floats, Floats]]  # by mode, a centre and a spread for where its rows are few

_FOLDS = 5
_FEWEST_IN_A_MODE = 3
_KNOWN_READINGS = 5  # the weight of what is known of a mode
# Of the three whole signs, in steps from the median to the 99th percentile
_MARGINS = np.array([3.5, 3.0, 3.0])
_LEVEL_MARGIN = 6.4  # deviations of a feature's moving average
_SHORT = 100  # readings, with which the margins are doubled
_SLOW = 10  # independent readings; a feature or direction with fewer has not shown its range
_FEATURE_DOUBT, _DIRECTION_DOUBT = 20, 80  # independent readings, with which it gets one more variance


class _Modes(NamedTuple):
    ids: list[int]
    centers: Floats
    spreads: Floats
    deviations: Floats  # of each row from its mode, in spreads; 0 where that is not known


def fit(rows: Floats, labels: Ints, known: Known, consecutive: int) -> Normal:
    """The last `consecutive` rows follow each other. One whose label is not positive shapes no mode."""
    if (count := int(np.count_nonzero(labels > 0))) < FEWEST_READINGS:
        raise ValueError(f"a baseline needs at least {FEWEST_READINGS} usual readings, and there are {count}")
    used = (~np.isnan(rows[labels > 0])).sum(axis=0) >= FEWEST_READINGS / 3
    if not used.any():
        raise ValueError("a baseline needs a feature that has values")
    rows = np.where(used, np.clip(rows, -1e300, 1e300), np.nan)
    floors = np.array([_floor(column) for column in rows[labels > 0].T])
    modes = _modes(rows, labels, floors, known)
    recent = slice(len(rows) - consecutive, None)
    doubt, independent = _slow_directions(modes.deviations[recent], len(rows))

    held_out = _held_out(rows, labels, floors, known, doubt)
    median = float(np.median(held_out[:, signs.DISTANCE]))
    cap = 5 * float(np.quantile(held_out[:, signs.MEDIAN], 0.99))
    smoothed = median
    for row in held_out:
        row[signs.SMOOTHED] = smoothed = smoothed + signs.RATE * (min(row[signs.DISTANCE], cap) - smoothed)
    highs = np.quantile(held_out[:, : signs.WHOLE], 0.99, axis=0)
    moves = modes.deviations.std(axis=0) > 0.3
    margin = (1 + _SHORT / len(rows)) * (1 + 8 * np.mean(independent < _SLOW))
    margin *= _heaviness(highs[signs.DISTANCE] / max(median, 0.01), independent, int(moves.sum()))

    by_feature = _independent(modes.deviations[recent], len(rows))
    levels = signs.block(held_out, signs.LEVEL)
    variances = np.maximum((levels**2).mean(axis=0), signs.RATE / 4) + (_FEATURE_DOUBT / by_feature) ** 2
    shared = _correlations(modes.deviations[labels > 0])
    return Normal(
        np.array(modes.ids, np.float64),
        modes.centers,
        modes.spreads,
        _precisions(modes, labels, shared, doubt),
        used.astype(np.float64),
        floors,
        shared,
        doubt,
        np.array([median, max(cap, 10.0)]),
        _MARGINS * margin * np.maximum(highs - median, _least_steps(doubt)),
        _LEVEL_MARGIN * (1 + np.mean(by_feature < _SLOW)) * np.sqrt(variances),
    )


def with_mode(normal: Normal, cluster: int, rows: Floats, known: Known) -> Normal:
    """One more, under the same limits. `rows` are its own."""
    labels = np.full(len(rows), cluster)
    mode = _modes(np.where(normal.used > 0, rows, np.nan), labels, normal.floors, {cluster: known[cluster]})
    added = (
        np.array(mode.ids),
        mode.centers,
        mode.spreads,
        _precisions(mode, labels, normal.shared, normal.doubt),
    )
    return Normal._make(
        [*(np.concatenate([a, b]) for a, b in zip(normal[:4], added, strict=True)), *normal[4:]]
    )


def mean_of(rows: Floats) -> Floats:
    """NaN for a feature that none of them has."""
    return np.where(np.isnan(rows).all(axis=0), np.nan, _mean(rows))


def _floor(column: Floats) -> float:
    """A third of the sensor's step. A constant may move by a thousandth of itself."""
    values = np.unique(column[~np.isnan(column)])
    if len(values) < 2:
        return max(1e-3 * float(np.abs(values).sum()), 1e-9)
    low, high = np.quantile(values, [0.1, 0.9])
    return max(float(np.diff(values).min()) / 3, 3e-4 * float(high - low), 1e-300)


@np.errstate(over="ignore")
def _modes(rows: Floats, labels: Ints, floors: Floats, known: Known) -> _Modes:
    present, counts = np.unique(labels[labels > 0], return_counts=True)
    ids = sorted({*known, *present[counts >= min(_FEWEST_IN_A_MODE, counts.max(initial=0))].tolist()})
    centers = np.zeros((len(ids), len(floors)))
    spreads = np.ones((len(ids), len(floors)))
    deviations = np.zeros_like(rows)
    for place, cluster in enumerate(ids):
        own = rows[labels == cluster]
        seen = (~np.isnan(own)).sum(axis=0)
        center, spread = known.get(cluster) or (_mean(rows), np.zeros(len(floors)))
        centers[place] = np.where(seen >= _FEWEST_IN_A_MODE if cluster in known else seen, _mean(own), center)
        weight = _KNOWN_READINGS * (cluster in known)
        squares = np.nansum(np.clip((own - centers[place]) / floors, -1e50, 1e50) ** 2, axis=0)
        variance = (squares + weight * np.minimum(spread / floors, 1e50) ** 2) / np.maximum(seen + weight, 1)
        spreads[place] = floors * np.sqrt(variance * (1 + 3 / np.maximum(seen + weight, 1)) + 1)
        deviations[labels == cluster] = np.nan_to_num((own - centers[place]) / spreads[place]).clip(-100, 100)
    return _Modes(ids, centers, spreads, deviations)


def _mean(rows: Floats) -> Floats:
    mean: Floats = np.nansum(rows / np.maximum((~np.isnan(rows)).sum(axis=0), 1), axis=0)
    return mean


def _correlations(deviations: Floats) -> Floats:
    """With a ridge that grows as the rows get few for their width."""
    count, width = deviations.shape
    found: Floats = deviations.T @ deviations / count
    found[np.diag_indices(width)] = np.maximum(1, np.diag(found)) + 1e-3 + (width / count) ** 2
    return found


def _precisions(modes: _Modes, labels: Ints, shared: Floats, doubt: Floats) -> Floats:
    """A mode with few rows borrows its correlations from the others."""
    found, weight = [], 2 * len(shared)
    for cluster in modes.ids:
        own = modes.deviations[labels == cluster]
        correlations = (own.T @ own + weight * shared) / (len(own) + weight)
        correlations[np.diag_indices(len(shared))] = np.maximum(np.diag(shared), np.diag(correlations))
        found.append(np.linalg.inv(correlations + doubt))
    return np.array(found)


def _independent(series: Floats, count: int) -> Floats:
    """For each column, how many independent readings `count` of its own are worth."""
    power = (series**2).sum(axis=0) + 1e-9
    alike = [
        ((series[lag:] * series[:-lag]).sum(axis=0) / power).clip(0, 0.999) ** (1 / lag) for lag in (1, 4)
    ]
    correlation = np.maximum(*alike)
    worth: Floats = np.maximum(count * (1 - correlation) / (1 + correlation), 0.5)
    return worth


def _slow_directions(deviations: Floats, count: int) -> tuple[Floats, Floats]:
    """Slow feature analysis. Gives the covariance to add, and each direction's independent readings."""
    root = np.linalg.cholesky(_correlations(deviations))
    white = np.linalg.solve(root, deviations.T).T
    lagged = white[1:].T @ white[:-1]
    directions = np.linalg.eigh(lagged + lagged.T)[1]
    independent, mixing = _independent(white @ directions, count), root @ directions
    return (mixing * (_DIRECTION_DOUBT / independent) ** 2) @ mixing.T, independent


def _held_out(rows: Floats, labels: Ints, floors: Floats, known: Known, doubt: Floats) -> Floats:
    """The signs of each stretch of the rows, against modes that were fitted to the other stretches."""
    folds, last = np.arange(len(rows)) * _FOLDS // len(rows), signs.blank_signs(len(floors))
    found = np.empty((len(rows), len(last)))
    for fold in range(_FOLDS):
        inside = folds == fold
        others = np.where(inside & _can_spare(labels, inside), 0, labels)
        modes = _modes(rows, others, floors, known)
        precisions = _precisions(modes, others, _correlations(modes.deviations[others > 0]), doubt)
        start, end = np.searchsorted(folds, [fold, fold + 1])
        signs.measure(
            rows[inside], modes.centers, modes.spreads, precisions, np.inf, last, True, found[start:end]
        )
    return found[labels > 0]


def _can_spare(labels: Ints, inside: Mask) -> Mask:
    """The rows of the modes that have enough of them outside."""
    clusters, places, counts = np.unique(labels, return_inverse=True, return_counts=True)
    outside = np.bincount(places[~inside], minlength=len(clusters))
    spared: Mask = (outside >= np.maximum(_FEWEST_IN_A_MODE, counts / 3))[places]
    return spared


def _heaviness(ratio: float, independent: Floats, moving: int) -> float:
    """From 1 to 4: how far the 99th percentile's ratio to the median exceeds that of Gaussian readings."""
    weights = 1 / (1 + (_DIRECTION_DOUBT / independent) ** 2)
    spread = 2 / 9 / max(1, min(moving, weights.sum() ** 2 / (weights**2).sum()))
    gaussian = ((1 - spread + 2.33 * np.sqrt(spread)) / (1 - spread)) ** 3  # Wilson and Hilferty
    return float(np.clip((ratio / gaussian) ** 2, 1, 4))


def _least_steps(doubt: Floats) -> Floats:
    """Those of one Gaussian feature, for readings that hardly moved."""
    steps: Floats = np.array([6.0, 3.0, 0.9]) / (1 + np.linalg.eigvalsh(doubt)[0])
    return steps
