"""The retained readings, each with the answer that it got. They are also the buffer of the warm-up."""

from functools import lru_cache
from struct import Struct
from typing import Any

import numpy as np

from service.stream.log import Log, Rows
from service.times import EARLIEST

NO_TIME = EARLIEST - 1


@lru_cache(maxsize=512)
def row_type(features: int, name_bytes: int = 0) -> np.dtype[Any]:
    return np.dtype(
        [
            ("time", "<i8"),
            ("own_time", "?"),  # False if `time` is the time of arrival
            ("context", "u1"),
            ("cluster", "<i4"),  # 0 during warm-up
            ("probability", "<f8"),
            ("outlier", "?"),
            ("outlier_score", "<f8"),
            *([("track", f"S{name_bytes}")] if name_bytes else []),
            ("values", "<f8", (features,)),  # last, because warm-up may add features
        ]
    )


def row_packer(features: int) -> Struct:
    """Packs one row of `row_type(features)`, without NumPy."""
    return Struct(f"<q?Bid?d{features}d")


class History(Log):
    """Row n is the reading whose `seq` is n."""

    __slots__ = ("in_demand", "newest")

    def __init__(self, dtype: np.dtype[Any], count: int = 0, first: int = 1, newest: int = NO_TIME) -> None:
        super().__init__(dtype, count, first)
        self.newest = newest  # no reading's own time was later, so a later one is no duplicate
        self.in_demand = False  # whether duplicates had to be looked for among the rows

    def add(self, rows: Rows, newest: int) -> None:
        if rows.dtype != self.dtype:
            self.widen(rows.dtype)
        self.append(rows.tobytes())
        self.newest = max(self.newest, newest)

    def last(self, most: int) -> Rows:
        """Of those that are loaded."""
        rows = self.held()
        return rows[max(0, len(rows) - most) :]
