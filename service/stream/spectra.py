"""Spectra in the user's terms: the sample rate, frequencies in words, and their form in `GET /model`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from estimators.online.layout import Floats
from estimators.rhythm.bands import BANDS, CENTERS
from service.fields.bursts import band_of
from service.fields.names import is_a_sample_rate
from service.stream.admit.schema import Schema
from service.stream.record.rows import Rows
from service.times import SECOND

Bands = dict[int, tuple[str, int]]  # by column: a burst's field, and the place in `CENTERS`

_SLOWEST = 5  # readings a second, that may be a waveform's samples


def may_be_samples(rows: Rows) -> bool:
    """Whether these readings come quickly enough, or do not say."""
    times = rows["time"][rows["own_time"]]
    return len(times) < 2 or int(times.max()) - int(times.min()) < len(times) * SECOND / _SLOWEST


def sample_rate_of(schema: Schema, rows: Rows, is_rhythm: bool) -> float | None:
    """That of bursts is in a field beside them. That of single samples follows from their own times."""
    if is_rhythm:
        steps = np.diff(rows["time"][rows["own_time"]])
        usual = steps[steps < 2 * np.median(steps)] if len(steps) and steps.min() > 0 else []
        return float(f"{SECOND / np.mean(usual):.4g}") if len(usual) else None
    if bands_among(schema.features, schema.features):
        for name, values in zip(schema.features, rows["values"].T, strict=True):
            if is_a_sample_rate(name) and len(values := values[(values > 0) & (values <= 1e12)]):
                return float(np.median(values))
    return None


def bands_among(columns: Sequence[str], features: Sequence[str]) -> Bands:
    return {at: band for at, name in enumerate(columns) if (band := band_of(name, features))}


def near(band: int, rate: float | None) -> str:
    """To two figures, since the bands are half an octave apart."""
    if rate is None:
        return f"at a cycle of {float(f'{1 / CENTERS[band]:.2g}'):g} samples"
    hertz = float(f"{CENTERS[band] * rate:.2g}")
    return f"near {hertz / 1000:g} kHz" if hertz >= 1000 else f"near {hertz:g} Hz"


def burst_spectra(center: Sequence[float], bands: Bands) -> dict[str, Floats]:
    """By field, from a cluster's centre, which has the bands in decibels."""
    spectra = {field: np.full(BANDS, np.nan) for field, _ in bands.values()}
    for column, (field, band) in bands.items():
        spectra[field][band] = 10 ** (min(center[column], 2000) / 20)
    return spectra


def plain_spectra(spectra: Mapping[str, Floats], rate: float | None) -> dict[str, dict[str, list[float]]]:
    """With the frequencies rising."""
    found = {}
    for name, amplitudes in spectra.items():
        known = [band for band in reversed(range(BANDS)) if math.isfinite(amplitudes[band])]
        frequencies = (CENTERS[known] * (rate or 1)).tolist()
        found[name] = {
            "frequency": [float(f"{each:.4g}") for each in frequencies],
            "amplitude": amplitudes[known].tolist(),
        }
    return found
