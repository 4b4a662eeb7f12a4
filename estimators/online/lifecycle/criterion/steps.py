"""Plain levels: the values rest, and jump across an empty gap that is far wider than their noise."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats, Mask

SHORTEST_STAY = 5  # updates of the sensor
_WHITE = 1.5  # the variance within stays over that which the steps imply; it is 1 for independent noise


@kernel
def clearance(line: Floats, side: Mask, floor: float, hold: float) -> float:
    """The gap between the sides, in deviations of the noise. It is 0 unless the line rests between jumps.

    The noise is measured within stays, so further levels on either side do not count as noise.
    """
    low, high = np.full(2, math.inf), np.full(2, -math.inf)
    for i in range(len(line)):
        s = int(side[i])
        low[s], high[s] = min(low[s], line[i]), max(high[s], line[i])
    gap = max(low[0] - high[1], low[1] - high[0])
    if not math.sqrt(floor) < gap < math.inf:
        return 0.0
    stays, start, within, by_steps = 0, 0, 0.0, 0.0
    for end in range(1, len(line) + 1):
        if end < len(line) and abs(line[end] - line[end - 1]) < gap / 2:
            by_steps += (line[end] - line[end - 1]) ** 2 / 2
        else:
            mean = 0.0
            for i in range(start, end):
                mean += line[i] / (end - start)
            for i in range(start, end):
                within += (line[i] - mean) ** 2
            stays, start = stays + 1, end
    if len(line) < (SHORTEST_STAY - 1) * hold * stays or within > _WHITE * by_steps + 1e-9 * gap**2:
        return 0.0
    return float(gap / math.sqrt(within / (len(line) - stays) + floor))
