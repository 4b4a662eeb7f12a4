"""Waveforms of equal power and level, which differ only in rhythm."""

import numpy as np
from scipy import signal

KINDS = {
    "hiss": lambda steps, noise: noise,
    "hum": lambda steps, noise: np.sin(steps * 0.33) * 1.35 + 0.3 * noise,
    "whine": lambda steps, noise: np.sin(steps * 0.93) * 1.35 + 0.3 * noise,
    "rattle": lambda steps, noise: signal.lfilter([0.5], [1, 1.2, 0.7], noise),
}


def stays(*kinds, length=2000, seed=0):
    """Samples of one channel."""
    rng = np.random.default_rng(seed)
    return np.concatenate([KINDS[kind](np.arange(length), rng.normal(size=length)) for kind in kinds])


def usual(labels, length=2000):
    """The commonest label of each stay."""
    return [int(np.bincount(each).argmax()) for each in np.reshape(labels, (-1, length))]


def coloured(exponent, count, rng):
    """Noise whose power falls with that power of the frequency."""
    lines = np.fft.rfft(rng.normal(size=4 * count))
    lines[1:] /= np.arange(1, len(lines)) ** (exponent / 2)
    return np.fft.irfft(lines)[:count]
