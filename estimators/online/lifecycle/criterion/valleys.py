"""How sure it is that the density dips between two sets of values on a line."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Mask
from estimators.online.lifecycle.criterion.labels import moments_by_side

_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, with no random numbers
_PEAK_WIDTHS = (0.5, 1.0, 2.0)  # in deviations to each side of a set's mean
_VALLEY_REACHES = (0.1, 0.3, 0.6, 0.9)  # as shares of the way from the border to a set's mean


@kernel
def _contrast(peak: float, peak_width: float, valley: float, valley_width: float) -> float:
    """The log likelihood ratio of two Poisson rates against one, or 0 if the valley's is the higher."""
    if valley * peak_width >= peak * valley_width:
        return 0.0
    rate = (peak + valley) / (peak_width + valley_width)
    nats = peak * math.log(peak / (rate * peak_width))
    return nats + valley * math.log(valley / (rate * valley_width)) if valley > 0 else nats


@kernel
def _count_between(values: Floats, low: float, high: float) -> float:
    count = 0
    for i in range(len(values)):
        count += (values[i] > low) & (values[i] < high)
    return float(count)


@kernel
def averaged(line: Floats, length: int) -> Floats:
    """A centred moving average. Modes that overlap but last show a valley only in this."""
    means, totals = np.empty(len(line)), np.zeros(len(line) + 1)
    for i in range(len(line)):
        totals[i + 1] = totals[i] + line[i]
    for i in range(len(line)):
        start, end = max(0, i - length // 2), min(len(line), i + length // 2 + 1)
        means[i] = (totals[end] - totals[start]) / (end - start)
    return means


@kernel
def valley(line: Floats, side: Mask, step: float) -> float:
    """Nats against a single peak, if the values were independent. Each is first spread over one `step`."""
    values = np.empty(len(line))
    for i in range(len(line)):
        values[i] = line[i] + step * (i * _GOLDEN % 1 - 0.5)
    moments = moments_by_side(values, side)
    means = moments[0, 1], moments[1, 1]
    least = 1e-6 * abs(means[1] - means[0]) + 1e-100
    spreads = math.sqrt(moments[0, 2]) + least, math.sqrt(moments[1, 2]) + least
    border = (means[0] * spreads[1] + means[1] * spreads[0]) / (spreads[0] + spreads[1])
    edges = np.empty((2, len(_VALLEY_REACHES)))
    peaks = np.empty((2, len(_VALLEY_REACHES), len(_PEAK_WIDTHS), 2))
    for s in range(2):
        for r, reach in enumerate(_VALLEY_REACHES):
            edges[s, r] = border + reach * (means[s] - border)
            for w, width in enumerate(_PEAK_WIDTHS):
                low, high = means[s] - width * spreads[s], means[s] + width * spreads[s]
                low, high = (
                    (max(low, edges[s, r]), high) if means[s] > border else (low, min(high, edges[s, r]))
                )
                peaks[s, r, w, 0], peaks[s, r, w, 1] = _count_between(values, low, high), high - low
    best = 0.0
    for r in range(len(_VALLEY_REACHES)):
        for q in range(len(_VALLEY_REACHES)):
            low, high = min(edges[0, r], edges[1, q]), max(edges[0, r], edges[1, q])
            inside, one, other = _count_between(values, low, high), 0.0, 0.0
            for w in range(len(_PEAK_WIDTHS)):
                one = max(one, _contrast(peaks[0, r, w, 0], peaks[0, r, w, 1], inside, high - low))
                other = max(other, _contrast(peaks[1, q, w, 0], peaks[1, q, w, 1], inside, high - low))
            best = max(best, min(one, other))
    return best
