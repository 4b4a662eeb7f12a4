"""Finds the clearest dip between two peaks in values along a line."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats

BINS = 32
WIDTHS = (1, 2, 4, 8)  # in bins
DEPTH = 0.6  # a valley's density is at most this share of each peak's


@kernel
def _contrast(peak: float, peak_width: int, valley: float, valley_width: int) -> float:
    """The likelihood-ratio z of two Poisson rates, or 0 if the valley is too shallow."""
    if valley * peak_width >= DEPTH * peak * valley_width:
        return 0.0
    rate = (peak + valley) / (peak_width + valley_width)
    deviance = peak * math.log(peak / (rate * peak_width))
    if valley > 0:
        deviance += valley * math.log(valley / (rate * valley_width))
    return math.sqrt(2 * max(deviance, 0.0))


@kernel
def _search(below: Floats, highest: Floats) -> tuple[float, float]:
    """The best z, and its place in bins, from the count below each bin's edge."""
    for w, width in enumerate(WIDTHS):  # the fullest stretch on the left and on the right of each edge
        highest[0, w, 0] = highest[1, w, BINS] = 0.0
        for edge in range(1, BINS + 1):
            highest[0, w, edge] = max(highest[0, w, edge - 1], below[edge] - below[max(edge - width, 0)])
            back = BINS - edge
            highest[1, w, back] = max(highest[1, w, back + 1], below[min(back + width, BINS)] - below[back])
    best, place = 0.0, 0.0
    for gap in (1, 2, 4, 8, 16):
        for start in range(1, BINS - gap):
            valley, left, right = below[start + gap] - below[start], 0.0, 0.0
            for w, width in enumerate(WIDTHS):
                left = max(left, _contrast(highest[0, w, start], width, valley, gap))
            if left > best:
                for w, width in enumerate(WIDTHS):
                    right = max(right, _contrast(highest[1, w, start + gap], width, valley, gap))
            if min(left, right) > best:
                best, place = min(left, right), start + gap / 2
    return best, place


@kernel
def _independence(lines: Floats, line: int, cut: float) -> float:
    """The share of the values that are independent, from their autocorrelation on each side of the cut."""
    sums = np.zeros((2, 2))
    for i in range(len(lines)):
        if not math.isnan(lines[i, line]):
            side = int(lines[i, line] > cut)
            sums[side, 0] += lines[i, line] - cut
            sums[side, 1] += 1
    power, product, before = 1e-300, 0.0, 0.0
    for i in range(len(lines)):
        if not math.isnan(lines[i, line]):
            side = int(lines[i, line] > cut)
            residual = lines[i, line] - cut - sums[side, 0] / sums[side, 1]
            power, product, before = power + residual**2, product + residual * before, residual
    correlation = min(max(product / power, 0.0), 1.0)
    return (1 - correlation) / (1 + correlation)


@kernel
def deepest(lines: Floats) -> Floats:
    """For each column, whose rows are in time order: the z of its best valley, and where that is."""
    found = np.zeros((2, lines.shape[1]))
    below, highest = np.empty(BINS + 1), np.empty((2, len(WIDTHS), BINS + 1))
    for line in range(lines.shape[1]):
        low, high = math.inf, -math.inf
        for i in range(len(lines)):
            if not math.isnan(lines[i, line]):
                low, high = min(low, lines[i, line]), max(high, lines[i, line])
        if not high - low > 1e-12 * (1e-6 + abs(high)):
            continue
        for edge in range(BINS + 1):
            below[edge] = 0.0
        for i in range(len(lines)):
            if not math.isnan(lines[i, line]):
                below[1 + min(int((lines[i, line] - low) / (high - low) * BINS), BINS - 1)] += 1
        for edge in range(BINS):
            below[edge + 1] += below[edge]
        z, place = _search(below, highest)
        found[1, line] = low + place / BINS * (high - low)
        if z > 1:
            found[0, line] = z * math.sqrt(_independence(lines, line, found[1, line]))
    return found


def blurred(rows: Floats, floor: Floats, grain: Floats) -> Floats:
    """Add noise, so that neither the gap between two levels nor a pause in a glide is a valley."""
    floor = floor / 2 + grain**2 / 8
    if floor.max() < 0.003:
        return rows
    noise: Floats = np.random.default_rng(len(rows)).standard_normal(rows.shape)
    return rows + noise * np.sqrt(floor)
