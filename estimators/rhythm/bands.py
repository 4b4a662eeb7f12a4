"""A bank of band-pass filters, and the signature of a window: what tells one waveform from another."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats

BANDS = 18
CENTERS = 0.42 / np.sqrt(2) ** np.arange(BANDS)  # in cycles for each reading, half an octave apart
SHARPNESS = 6  # a band's centre over its width
COMPARED = 10  # bands; the lower ones ring too long for a short window, and are only shown

# A channel's sums: each band's power, the product of each compared band with the next but one, and these.
LEVEL = BANDS + COMPARED - 2
SQUARE = LEVEL + 1
STEP = LEVEL + 2  # squared
WITH_NEIGHBOUR = LEVEL + 3  # the product with the channel before
SUMS = LEVEL + 4

# A channel's signature: the compared bands' powers, their correlations, and these.
OWN_LEVEL = 2 * COMPARED - 2
_POWER = OWN_LEVEL + 1
_WITH_NEIGHBOUR = OWN_LEVEL + 2
SIGNATURE = OWN_LEVEL + 3

_DAMPING = 1 / (1 + np.tan(np.pi * CENTERS / SHARPNESS))
_GAIN, _PULL, _DRAG = 1 - _DAMPING, 2 * _DAMPING * np.cos(2 * np.pi * CENTERS), 2 * _DAMPING - 1
_FAINTEST = 1e-60  # silence rings on at this level, since the processor is slow on far smaller numbers


@kernel
def ring(value: float, last: float, before_last: float, ringing: Floats, sums: Floats) -> None:
    """Pass a channel's next value through its filters, and add to its sums."""
    for band in range(BANDS):
        output = _GAIN[band] * (value - before_last) + _PULL[band] * ringing[0, band] + _FAINTEST
        output -= _DRAG[band] * ringing[1, band]
        ringing[1, band], ringing[0, band] = ringing[0, band], output
        sums[band] += output * output
    for band in range(COMPARED - 2):
        sums[BANDS + band] += ringing[0, band] * ringing[0, band + 2]
    sums[LEVEL] += value
    sums[SQUARE] += value * value
    sums[STEP] += (value - last) ** 2 + _FAINTEST


@kernel
def sign(sums: Floats, weight: float, signature: Floats) -> None:
    """From the (channels, SUMS) of a window. Powers go in as fourth roots, which are nearly Gaussian.

    Bands an octave apart move together at edges and knocks, so their correlation shows the waveform's shape.
    """
    level_before, variance_before = 0.0, 0.0
    for channel in range(len(sums)):
        own, at = sums[channel], channel * SIGNATURE
        level = own[LEVEL] / weight
        variance = max(own[SQUARE] / weight - level * level, 0.0)
        floor = 1e-12 * own[SQUARE] + _FAINTEST  # rounding leaves less than this
        for band in range(COMPARED):
            signature[at + band] = math.sqrt(math.sqrt((own[band] + floor) / weight))
        for band in range(COMPARED - 2):
            both = math.sqrt((own[band] + floor) * (own[band + 2] + floor))
            signature[at + COMPARED + band] = own[BANDS + band] / both
        signature[at + OWN_LEVEL] = level
        signature[at + _POWER] = math.sqrt(math.sqrt(variance + floor / weight))
        together = own[WITH_NEIGHBOUR] / weight - level * level_before
        variance += floor / weight
        signature[at + _WITH_NEIGHBOUR] = together / math.sqrt(variance * variance_before) if channel else 0.0
        level_before, variance_before = level, variance


@kernel
def add_floors(means: Floats, variances: Floats) -> None:
    """Differences this small mean nothing, however clean the waveform is."""
    for at in range(0, len(means), SIGNATURE):
        root = means[at + _POWER]
        variances[at : at + COMPARED] += (0.001 * root) ** 2
        variances[at + COMPARED : at + OWN_LEVEL] += 0.003**2
        variances[at + OWN_LEVEL] += (0.2 * root * root) ** 2
        variances[at + _POWER] += (0.001 * root) ** 2
        variances[at + _WITH_NEIGHBOUR] += 0.003**2
