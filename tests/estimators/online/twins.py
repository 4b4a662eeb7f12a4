"""A slow, plain twin of each online kernel, written from the equations."""

import itertools

import numpy as np
from scipy import stats as distributions
from scipy.signal import lfilter
from scipy.special import logsumexp

from estimators.families import saliency, student, uniform
from estimators.online import layout as at


def widened(component, floor, variance=None):
    variance = component[at.VARIANCE] if variance is None else variance
    return variance * (1 + 6 / (component[at.SEEN] + 1)) + floor


def normal(x, mean, variance):
    return distributions.norm.logpdf(x, mean, np.sqrt(variance))


def moments_update(component, x, weight, rate, slow):
    mean, variance, seen, bias = component[:4]
    past = seen * (1 - rate * weight)
    new_mean = (past * mean + weight * x) / (past + weight)
    new_variance = (past * (variance + (mean - new_mean) ** 2) + weight * (x - new_mean) ** 2) / (
        past + weight
    )
    bias = bias + weight / 32 * (x - mean - bias)
    hurry = (rate > 0) & (bias**2 > 2 * new_variance / 63)
    new_mean = new_mean + hurry * weight / 16 * bias * np.maximum(0, 1 - 2 * slow)
    return np.where(np.isnan(x), component[:4], [new_mean, new_variance, past + weight, bias])


def _independent(component, scales):
    return component[at.SEEN] * (1 - scales[at.SLOW]) / (1 + scales[at.SLOW])


def worst_feature(component, x, floor, scales):
    variance = component[at.VARIANCE] * (1 + 6 / (_independent(component, scales) + 1)) + floor
    return np.nanmax((x - component[at.MEAN]) ** 2 / variance)


def unchanged(component, *_):
    return component


def of(family, kernel):
    """A family's twin of that kernel, or the twin of the default where it has none."""
    defaults = {"distance": worst_feature, "credit": lambda weight: weight, "update": unchanged}
    return globals().get(f"{family}_{kernel}") or defaults[kernel]


def uniform_credit(weight):
    return 1


def student_credit(weight):
    return weight**2 / (weight**2 + (1 - weight) ** 2)


def student_distance(component, x, floor, scales):
    matrix, has = _student_matrix(component, x, floor)
    given_others = np.linalg.solve(np.linalg.cholesky(matrix), (x - component[student.LOCATION])[has]) ** 2
    narrower = np.minimum(1, component[student.SCALE :].diagonal() / component[at.VARIANCE])
    youth = 1 + 6 / (_independent(component, scales) / has.sum() + 1)
    return max(worst_feature(component, x, floor, scales), (given_others * (narrower / youth)[has]).max())


def pointer_step(table, belief, likelihood, rate):
    """Equations 1.15, 1.20 and 1.37: the posterior, and the new table."""
    alpha = (table + 1 / len(table)) / (table.sum(axis=1, keepdims=True) + 1)
    joint = np.outer(belief, likelihood) * alpha
    joint /= joint.sum()
    return joint.sum(axis=0), table * (1 - rate * belief[:, None]) + joint


def uniform_score(component, x, floor, scales):
    lower, upper = component[uniform.LOWER], component[uniform.UPPER]
    variance = widened(component, floor, (upper - lower) ** 2 / 12)
    step = np.minimum((x - x.clip(lower, upper)) ** 2 / (uniform.EDGE * variance + floor), uniform.STEP)
    return np.nansum(normal(x, (lower + upper) / 2, variance) - step / 2)


def uniform_update(component, x, weight, rate, floor, scales):
    new = component.copy()
    side = component[uniform.UPPER] - component[uniform.LOWER]
    reach = 1.1 * np.sqrt(3 * component[at.VARIANCE])
    for bound, idle, outward in (
        (uniform.LOWER, uniform.LOWER_IDLE, -1),
        (uniform.UPPER, uniform.UPPER_IDLE, 1),
    ):
        extent, reading = (outward * (each - component[at.MEAN]) for each in (component[bound], x))
        new[idle] = np.where(reading >= extent, 0, component[idle] + 1)
        extent = np.maximum(reading, extent - 0.002 * side * (new[idle] > 13) * (rate > 0))
        new[bound] = component[at.MEAN] + outward * extent.clip(0, reach)
    return np.where(np.isnan(x), component, new)


def _own_and_common(component, x, floor, scales):
    rho = component[saliency.SALIENCY]
    own = np.exp(normal(x, component[at.MEAN], widened(component, floor)))
    return rho * own, (1 - rho) * np.exp(
        normal(x, scales[at.COMMON_MEAN], scales[at.COMMON_VARIANCE] + scales[at.FLOOR])
    )


def saliency_score(component, x, floor, scales):
    return np.nansum(np.log(np.add(*_own_and_common(component, x, floor, scales))))


def saliency_update(component, x, weight, rate, floor, scales):
    new, (a, b) = component.copy(), _own_and_common(component, x, floor, scales)
    rho = component[saliency.SALIENCY]
    moved = rho + weight * saliency.RATE * (a / (a + saliency.PENALTY * b) - rho)
    new[saliency.SALIENCY] = moved.clip(saliency.LEAST, saliency.MOST)
    return np.where(np.isnan(x), component, new)


def _student_matrix(component, x, floor):
    width, has = len(x), ~np.isnan(x)
    lower = np.tril(component[student.SCALE : student.SCALE + width], -1)
    seen = np.minimum.outer(component[at.SEEN], component[at.SEEN])
    matrix = (lower + lower.T) / (1 + (4 * has.sum() / seen) ** 2)
    matrix += np.diag(component[student.SCALE : student.SCALE + width].diagonal() + floor)
    return matrix[np.ix_(has, has)], has


def student_score(component, x, floor, scales):
    matrix, has = _student_matrix(component, x, floor)
    return distributions.multivariate_t.logpdf(
        x[has], component[student.LOCATION, has], matrix, student.FREEDOM
    )


def student_update(component, x, weight, rate, floor, scales):
    """The location and the lower triangle of the scale matrix."""
    matrix, has = _student_matrix(component, x, floor)
    residual = x - component[student.LOCATION]
    trust = (student.FREEDOM + has.sum()) / (
        student.FREEDOM + residual[has] @ np.linalg.solve(matrix, residual[has])
    )
    gain = weight / (component[at.SEEN] + 1)
    scale = component[student.SCALE : student.SCALE + len(x)]
    moved = scale + gain[:, None] * (trust * np.outer(residual, residual) - scale)
    location = component[student.LOCATION] + np.minimum(gain * trust, 1) * residual
    location += weight / 16 * (component[at.MEAN] - location)
    return np.where(has, location, component[student.LOCATION]), np.tril(
        np.where(np.isnan(moved), scale, moved)
    )


def shape_score(component, x, floor, scales):
    (cos, sin), (mean_cos, mean_sin) = x.reshape(2, -1), component[at.MEAN].reshape(2, -1)
    spread = component[at.VARIANCE].reshape(2, -1).sum(axis=0)
    spread = np.minimum(widened(component[:, : len(cos)], floor[: len(cos)], spread), 1)
    kappa = np.sqrt(1 - spread) * (1 + spread) / spread + 1e-12
    return np.nansum(
        distributions.vonmises.logpdf(np.arctan2(sin, cos), kappa, np.arctan2(mean_sin, mean_cos))
    )


def predictive_gain(line, side, lag, level_price):
    """By least squares, for sides of many values."""

    def running(series):
        rate = 1 / (4 * lag)
        return lfilter([rate], [1, rate - 1], series - series[0]) + series[0]

    def left(rows, terms):
        last, before = line[:-lag], np.pad(line, (lag, 0), "edge")[: len(line) - lag]
        design = np.column_stack([np.ones(len(rows)), last, running(last), before, past, running(past)])
        return np.linalg.lstsq(design[rows, :terms], line[lag:][rows])[1][0]

    past, everything = side[:-lag].astype(float), np.ones(len(line) - lag, bool)
    by_last, by_level = (len(past) / 2 * np.log(left(everything, terms) / len(past)) for terms in (2, 4))
    cost = sum(
        rows.sum() / 2 * np.log(left(rows, 6) / (rows.sum() - 6 * lag)) for rows in (side[lag:], ~side[lag:])
    )
    return min((by_last - cost) / lag, (by_level - cost) / lag + level_price)


def gaussian_gain(rows, side):
    """Nats that a Gaussian for each side saves on independent rows."""

    def cost(its):
        return len(its) / 2 * np.linalg.slogdet(np.cov(its.T, bias=True))[1]

    return cost(rows) - cost(rows[side]) - cost(rows[~side])


def segment(rows, contexts, start, states, floor, rounds):
    """EM that sums over every path, so for a handful of rows only."""
    paths = np.array(list(itertools.product(range(states), repeat=len(rows))))
    chances, steps, likelihood = (paths == start).all(axis=1).astype(float), np.arange(len(rows)), -np.inf
    for _ in range(rounds):
        weights = np.array([chances @ (paths == state) for state in range(states)])
        counts = np.zeros((contexts.max() + 1, states, states))
        np.add.at(counts, (contexts[1:], paths[:, :-1], paths[:, 1:]), chances[:, None])
        table = (counts + 1 / states) / (counts.sum(axis=2, keepdims=True) + 1)
        means = weights @ rows / weights.sum(axis=1, keepdims=True)
        variances = [
            np.average((rows - mean) ** 2, axis=0, weights=w) + floor
            for mean, w in zip(means, weights, strict=True)
        ]
        emitted = np.array([normal(rows, *each).sum(axis=1) for each in zip(means, variances, strict=True)])
        logs = emitted[paths, steps].sum(axis=1) + np.log(table[contexts[0]].mean(axis=0))[paths[:, 0]]
        logs += np.log(table[contexts[1:], paths[:, :-1], paths[:, 1:]]).sum(axis=1)
        before, likelihood = likelihood, logsumexp(logs) / len(rows) + rows.shape[1] * np.log(2 * np.pi) / 2
        chances = np.exp(logs - logsumexp(logs))
        if likelihood - before < 0.003:
            break
    return np.array([chances @ (paths == state) for state in range(states)]).argmax(axis=0), likelihood
