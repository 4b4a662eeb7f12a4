"""Turns a model of format 1 into one of format 2, which adds the archive, the blur and some measures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats

_CLOCK_SIZE, _SCALE_ROWS = 9, 16
_FLOOR, _SMOOTH, _SLOW, _GRAIN = 5, 6, 7, 8
_RANGE_VARIANCE, _COMMON_MEAN, _COMMON_VARIANCE, _MARGIN = 11, 13, 14, 15
_STUDENT_COVERED = 5


def shapes_in_format_1(shapes: Mapping[str, tuple[int, ...]], family: str) -> dict[str, tuple[int, ...]]:
    """From the shapes that the same model has today."""
    components, rows, width = shapes["stats"]
    old = {name: shape for name, shape in shapes.items() if name not in ("blur", "archive", "archived")}
    stats = components, rows - (family == "student"), width
    return old | {"clock": (_CLOCK_SIZE,), "scales": (_SCALE_ROWS, width), "stats": stats}


def upgraded(arrays: Mapping[str, Any], family: str) -> dict[str, Any]:
    """The clusters stay as they are. The next review measures what is new."""
    old: Floats = arrays["scales"]
    stats: Floats = arrays["stats"]
    new = layout.blank(old.shape[1], 0)
    new.clock[:_CLOCK_SIZE] = arrays["clock"]
    new.scales[: layout.FLOOR] = old[:_FLOOR]
    with np.errstate(all="ignore"):  # what is out of range is refused later
        new.scales[layout.FLOOR] = old[_FLOOR] + old[_SMOOTH] * old[_RANGE_VARIANCE]
        blur = np.tile(new.scales[layout.FLOOR] + old[_MARGIN], (len(stats), 1))
    new.scales[layout.SLOW] = np.minimum(old[_SLOW], layout.SLOWEST)
    new.scales[layout.GRAIN] = old[_GRAIN]
    new.scales[[layout.COMMON_MEAN, layout.COMMON_VARIANCE]] = old[[_COMMON_MEAN, _COMMON_VARIANCE]]
    if family == "student":  # its factors are worked out afresh
        stats = np.pad(stats, ((0, 0), (0, 1), (0, 0)))
        stats[:, _STUDENT_COVERED] = 0
    changed = {"clock": new.clock, "scales": new.scales, "stats": stats, "blur": blur}
    return {**arrays, **changed, "archive": new.archive, "archived": new.archived}
