"""Quick guesses at where one cluster might be two. The criterion decides."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import FLOOR, HOLD, Floats, Mask
from estimators.online.lifecycle.criterion import Question
from estimators.online.lifecycle.criterion.autocorrelation import correlation_time
from estimators.online.lifecycle.criterion.labels import entropy
from estimators.online.lifecycle.criterion.steps import clearance
from estimators.online.scales import moments_of

_BINS = 64
_STRETCH = 8  # readings that are averaged to see what lasts
_AXES = 3
_EXACT = 64  # features, up to which all axes are found


@kernel
def _cuts(values: Floats, floor: float, fewest: float) -> tuple[float, float]:
    """Otsu's threshold, which suits halves of like size, and Kittler and Illingworth's, for unlike ones."""
    low, high = math.inf, -math.inf
    for i in range(len(values)):
        low, high = min(low, values[i]), max(high, values[i])
    if not high > low:
        return math.inf, math.inf
    sums, size = np.zeros((_BINS + 1, 3)), (high - low) / _BINS
    for i in range(len(values)):
        place = (values[i] - low) / size
        at = 1 + min(int(place), _BINS - 1)
        sums[at, 0] += 1
        sums[at, 1] += place
        sums[at, 2] += place * place
    for at in range(_BINS):
        for k in range(3):
            sums[at + 1, k] += sums[at, k]
    floor = floor / size**2 + 1e-3
    otsu, widest, kittler, cheapest = math.inf, 0.0, math.inf, math.inf
    for at in range(1, _BINS):
        below, above = sums[at, 0], len(values) - sums[at, 0]
        if min(below, above) >= fewest and below > sums[at - 1, 0]:
            means = sums[at, 1] / below, (sums[_BINS, 1] - sums[at, 1]) / above
            one = max(sums[at, 2] / below - means[0] ** 2, 0.0) + floor
            other = max((sums[_BINS, 2] - sums[at, 2]) / above - means[1] ** 2, 0.0) + floor
            between = below * above * (means[1] - means[0]) ** 2
            cost = below * math.log(one / below**2) + above * math.log(other / above**2)
            if between > widest:
                otsu, widest = low + at * size, between
            if cost < cheapest:
                kittler, cheapest = low + at * size, cost
    return otsu, kittler


@kernel
def _promise(line: Floats, side: Mask, floor: float, hold: float, scratch: Floats) -> float:
    """Roughly what the criterion would say of this line alone."""
    count, above, total, power, switches = len(line), 0.0, 0.0, 0.0, 0
    everything, all_power = 0.0, 0.0
    for i in range(count):
        above, total, power = above + side[i], total + side[i] * line[i], power + side[i] * line[i] ** 2
        everything, all_power = everything + line[i], all_power + line[i] ** 2
        switches += side[i] != side[max(i - 1, 0)]
    if min(above, count - above) < 2:
        return -math.inf
    share, means = above / count, ((everything - total) / (count - above), total / above)
    one = max((all_power - power) / (count - above) - means[0] ** 2, 0.0) + floor + 1e-12
    other = max(power / above - means[1] ** 2, 0.0) + floor + 1e-12
    gain = (math.log(1 + floor) - (1 - share) * math.log(one) - share * math.log(other)) / 2
    if gain < min(entropy(share), entropy(switches / count)) - 0.05:  # it would not pay for its labels
        return -math.inf
    units = 1 / math.sqrt(one), 1 / math.sqrt(other)
    for i in range(count):
        scratch[i] = (line[i] - means[1]) * units[1] if side[i] else (line[i] - means[0]) * units[0]
    independent = count / max(correlation_time(scratch, 2 * count / (switches + 1)), hold)
    cost = min(entropy(share), entropy(min(0.5, (switches + 1) / independent)))
    return independent * (gain - 0.7 * cost)


@kernel
def _average(line: Floats, out: Floats) -> float:
    """Means over stretches. Returns the correlation of neighbouring ones, which is nothing for noise."""
    stretches, power, product, before, centre = len(line) // _STRETCH, 1e-300, 0.0, 0.0, 0.0
    for i in range(len(line)):
        centre += line[i] / len(line)
    for k in range(stretches):
        start, end = k * _STRETCH, len(line) if k == stretches - 1 else (k + 1) * _STRETCH
        mean = 0.0
        for i in range(start, end):
            mean += (line[i] - centre) / (end - start)
        for i in range(start, end):
            out[i] = mean
        power, product, before = power + mean * mean, product + mean * before, mean
    return product / power * math.sqrt(stretches)


@kernel
def _best_cuts(
    lines: Floats, floors: Floats, holds: Floats, fewest: float, clear: float
) -> tuple[Mask, Floats]:
    """Along each line of unit variance: the best cut of its values, of its level, and of its spread."""
    count = lines.shape[1]
    sides, promises = np.zeros((3 * len(lines), count), np.bool_), np.full(3 * len(lines), -np.inf)
    summary, scratch, side = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    for j in range(len(lines)):
        for kind in range(3):
            for i in range(count):
                summary[i] = scratch[i] = abs(lines[j, i]) if kind == 2 else lines[j, i]
            if kind and (count < 3 * _STRETCH or _average(scratch, summary) < 1.5):
                continue
            cuts = _cuts(summary, 0.0 if kind else floors[j], fewest)
            for cut in cuts:
                for i in range(count):
                    side[i] = summary[i] >= cut
                promise = _promise(lines[j], side, floors[j], holds[j], scratch)
                if not kind and clearance(lines[j], side, floors[j], holds[j]) > clear:
                    promise = max(promise, 0.0) + count
                if promise > promises[3 * j + kind]:
                    promises[3 * j + kind] = promise
                    for i in range(count):
                        sides[3 * j + kind, i] = side[i]
    return sides, promises


def propose(question: Question, fewest: float) -> list[Mask]:
    """The most promising cuts that differ, along features and principal axes, and a cut by the context."""
    _, mean, variance = moments_of(question.rows)
    floor, holds = question.scales[FLOOR], np.maximum(question.scales[HOLD] / question.stride, 1)
    lines = np.ascontiguousarray(((question.rows - mean) / np.sqrt(variance + floor)).T)
    lines[np.isnan(lines)], floor = 0, floor / (variance + floor)
    if len(lines) > 1:
        sizes, axes = _principal_axes(lines)
        chosen = np.flatnonzero(sizes > 1e-6)[-_AXES:]
        axes = (axes[:, chosen] / np.sqrt(sizes[chosen])).T
        lines, floor = np.concatenate([lines, axes @ lines]), np.concatenate([floor, axes**2 @ floor])
        holds = np.concatenate([holds, holds[np.abs(axes).argmax(axis=1)]])
    sides, promises = _best_cuts(lines, floor, holds, fewest, question.rules.clear)
    found: list[Mask] = []
    least = question.rules.promise + question.rules.choice_price * math.log(question.rows.shape[1])
    for place in np.argsort(-promises, kind="stable").tolist():
        if promises[place] <= least or len(found) == question.rules.tries:
            break
        if not any(_alike(sides[place], each) for each in found):
            found.append(sides[place])
    if (question.contexts != question.contexts[0]).any():
        found.append(question.contexts == np.bincount(question.contexts).argmax())
    return found


def _principal_axes(lines: Floats) -> tuple[Floats, Floats]:
    """Their variances, rising, and the axes as columns. Of many, only a few, by subspace iteration."""
    if len(lines) <= _EXACT:
        return np.linalg.eigh(lines @ lines.T / lines.shape[1])
    basis = lines[:, np.linspace(0, lines.shape[1] - 1, 4 * _AXES).astype(int)]
    for _ in range(3):
        basis = np.linalg.qr(lines @ (lines.T @ basis))[0]
    along = basis.T @ lines
    sizes, axes = np.linalg.eigh(along @ along.T / lines.shape[1])
    return sizes, basis @ axes


def _alike(one: Mask, other: Mask) -> bool:
    differing, above = np.count_nonzero(one != other), np.count_nonzero(one)
    return bool(min(differing, len(one) - differing) < 0.2 * min(above, len(one) - above))
