"""The types that the batch methods share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Random = np.random.Generator
Progress = Callable[[float], None]  # told the share of the work that is done; may raise, to stop the work


def unwatched(done: float) -> None:
    """The progress callback of a caller who wants none."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a part of the work that runs from `start` to `end` of the whole."""
    return lambda done: progress(start + (end - start) * min(done, 1.0))
