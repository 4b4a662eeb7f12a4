"""Finds the features that are waveforms. Slices of their swing are no modes."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Mask

YOUNG = 600  # readings; a waveform is one from the start, and a machine that later hunts keeps its modes

_SLOW = 64  # a longer cycle must be as regular as a tone, since a road's daily round is no waveform
_TONE = -0.98  # its correlation over half a cycle
_LONGEST_LAG = 128
_FEWEST = 40


@kernel
def find_waves(rows: Floats, grains: Floats, among: Mask, were_waves: Mask) -> Mask:
    """Those that swing back and forth, across more than their resolution. It takes less to stay one."""
    found, line = np.zeros(rows.shape[1], np.bool_), np.empty(len(rows))
    for j in range(rows.shape[1]):
        if among[j] and len(rows) >= _FEWEST:
            line[:] = rows[:, j]
            line -= line.mean()
            found[j] = line.std() > 2 * grains[j] and _swings(line, 0.15 if were_waves[j] else 0.0)
    return found


@kernel
def _swings(line: Floats, slack: float) -> bool:
    """Levels that take turns also do, so it must either glide or be spread like a vibration."""
    sizes, squares, onward = 0.0, 1e-300, 0.0
    for i in range(2, len(line)):
        step = line[i] - line[i - 1]
        sizes, squares = sizes + abs(step), squares + step * step
        onward += step * (line[i - 1] - line[i - 2])
    glides = onward > (0.2 - slack) * squares and sizes * sizes > 0.25 * squares * len(line)
    scores = line / line.std()
    vibrates = abs((scores**3).mean()) < 0.4 + slack and (scores**4).mean() > 2.3
    chance, lowest = 2 / math.sqrt(len(line)), 1.0
    for lag in range(1, min(_LONGEST_LAG, len(line) // 2) + 1 if glides or vibrates else 3):
        correlation = _correlation(line, lag)
        lowest = min(lowest, correlation)
        is_quick = 4 * lag <= _SLOW and 16 * lag <= len(line)  # a half cycle, of which there are many
        turns = is_quick and correlation < slack - 0.2 - (chance if slack else 1.5 * chance)
        repeats = lag <= min(_SLOW, len(line) / 3) and lowest < 0 and correlation > 0.5 + chance - slack
        if turns or repeats or correlation < _TONE:
            return True
    return False


@kernel
def _correlation(line: Floats, lag: int) -> float:
    products, squares = 0.0, 1e-300
    for i in range(lag, len(line)):
        products += line[i] * line[i - lag]
        squares += (line[i] * line[i] + line[i - lag] * line[i - lag]) / 2
    return products / squares
