"""A burst is a stretch of a waveform that comes as one reading. A few figures stand for it."""

import numpy as np

from estimators.online.layout import FARTHEST, Floats
from estimators.rhythm.bands import BANDS, CENTERS

_FEWEST_LINES = 3  # of the spectrum in a band; with fewer its level is mostly chance
_RANGE = 1e-10  # of a band's power, as a share of the burst's


def summarised(samples: Floats) -> tuple[float, float, Floats]:
    """Its root mean square about its mean, its kurtosis, and the level in decibels around each of `CENTERS`.

    None of them depends on its length, but a band that it is too short for is NaN. NaN is a missing sample.
    """
    if np.isnan(samples).all():
        return np.nan, np.nan, np.full(BANDS, np.nan)
    samples = samples.clip(-FARTHEST, FARTHEST)
    swing = np.nan_to_num(samples - np.nanmean(samples))
    if not (rms := float(np.sqrt(np.mean(swing**2)))):
        return 0.0, np.nan, np.full(BANDS, np.nan)
    taper = np.hanning(len(swing) + 2)[1:-1]
    lines = np.abs(np.fft.rfft(swing / rms * taper)[1:]) ** 2 * 2 / (len(swing) * (taper**2).sum())
    places = -2 * np.log2(np.minimum(np.fft.rfftfreq(len(swing))[1:] / CENTERS[0], 1))
    powers = np.where(_by_band(places, 1) < _FEWEST_LINES, np.nan, _by_band(places, lines))
    return rms, float(np.mean((swing / rms) ** 4)), 10 * np.log10(powers + _RANGE) + 20 * np.log10(rms)


def _by_band(places: Floats, values: Floats | float) -> Floats:
    """Each is shared between its two nearest bands, so that a tone moves smoothly from one to the next."""
    upper, share = places.astype(np.int64), places % 1
    sums = np.bincount(upper, values * (1 - share), BANDS)[:BANDS]
    return np.asarray(sums + np.bincount(upper + 1, values * share, BANDS)[:BANDS])
