"""Arrays from plain data that is not trusted."""

import numpy as np

from estimators.online.layout import Floats


def checked_array(data: object, shape: tuple[int, ...], name: str) -> Floats:
    try:
        array = np.array(data, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} holds something other than numbers") from None
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} has the wrong size, or a value that is not finite")
    return array
