"""A long list of numbers is a burst of a waveform. It becomes a few fields that are named after it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from estimators.rhythm.bands import BANDS
from estimators.rhythm.bursts import summarised
from service.config.limits import LONGEST_ARRAY, NUMBER_TYPES

RMS = ".rms"
LONGEST_SUFFIX = len(".kurtosis")

_SHORTEST = 16  # samples, in a field that is known to hold bursts
_FIGURE = re.compile(r"(.+)\.(rms|kurtosis|band\d+)")
_BAND = re.compile(r"(.+)\.band(1[0-8]|[1-9])")


def is_burst(values: Sequence[object], is_expected: bool) -> bool:
    is_long = len(values) >= _SHORTEST if is_expected else len(values) > LONGEST_ARRAY
    return is_long and NUMBER_TYPES.issuperset(map(type, values))


def burst_fields(name: str, samples: Sequence[object]) -> dict[str, float | None]:
    """The bands are numbered from the lowest. Raises ValueError for a sample that is not finite."""
    try:
        values = np.array(samples, np.float64)
    except OverflowError:
        values = np.array([math.inf])
    if np.isinf(values).any():
        raise ValueError("has a sample that is infinite, or too large for a 64-bit float")
    rms, kurtosis, levels = summarised(values)
    bands = {f"{name}.band{number}": level for number, level in enumerate(levels[::-1].round(2).tolist(), 1)}
    figures = {name + RMS: rms, f"{name}.kurtosis": round(kurtosis, 3), **bands}
    return {key: None if math.isnan(figure) else figure for key, figure in figures.items()}


def burst_of(name: str) -> str | None:
    match = _FIGURE.fullmatch(name)
    return match[1] if match else None


def band_of(feature: str, features: Sequence[str]) -> tuple[str, int] | None:
    """The burst's field and the place in `CENTERS`, if that feature is a burst's band."""
    match = _BAND.fullmatch(feature)
    return (match[1], BANDS - int(match[2])) if match and match[1] + RMS in features else None
