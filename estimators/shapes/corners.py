"""How many angles a set of tracks needs, from their characteristic points (Pires, 3.3.1 and Algorithm 1).

They are counted on a path of fixed length, and code lengths are never negative. As printed, the count depends
on the unit of length.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estimators.batch.arrays import Floats

_ANGLES_FOR_A_POINT = 5
_MOST_ANGLES = 50
_MOST_TRACKS = 200
# Description lengths depend on the unit of length, so every path is measured as this long.
_LENGTH = 200.0


def angle_count(paths: Sequence[Floats]) -> int:
    """Five times the most characteristic points in any of the smooth paths, or in an even sample of them."""
    sample = paths[:: 1 + (len(paths) - 1) // _MOST_TRACKS]
    return min(_ANGLES_FOR_A_POINT * max(map(characteristic_points, sample)), _MOST_ANGLES)


def characteristic_points(path: Floats) -> int:
    """The two ends of a smooth path, and each point past which one straight segment describes it badly."""
    points = np.asarray(path[::4] @ (_LENGTH, 1j * _LENGTH), np.complex128)
    count, start = 2, 0
    for end in range(2, len(points)):
        if _bends(points[start : end + 1]):
            count, start = count + 1, end - 1
    return count


def _bends(points: NDArray[np.complex128]) -> bool:
    """Whether the chord and the errors from it take more bits than the length of the stretch itself."""
    chord = points[-1] - points[0]
    turned = (points - points[0]) * np.exp(-1j * np.angle(chord))
    steps, heights = np.diff(turned), np.abs(turned.imag)
    across = (heights[:-1] ** 2 + heights[1:] ** 2) / (heights[:-1] + heights[1:] + 1e-12)
    angular = np.where(steps.real > 0, np.abs(steps.imag), np.abs(steps))
    # An error below one unit takes no bits, rather than a negative number of them.
    errors = np.log2(np.maximum(across, 1.0)).sum() + np.log2(np.maximum(angular, 1.0)).sum()
    return bool(np.log2(max(abs(chord), 1.0)) + errors > np.log2(np.abs(steps).sum()) + 1)
