"""The retained readings, each with the answer that it got. They are also the buffer of the warm-up."""

from functools import lru_cache
from typing import Any

import numpy as np

from service.stream.log import Log, Table
from service.times import EARLIEST

NO_TIME = EARLIEST - 1
TRACK_NAME_BYTES = 64


@lru_cache(maxsize=512)
def row_type(features: int, of_tracks: bool = False) -> np.dtype[Any]:
    return np.dtype(
        [
            ("time", "<i8"),
            ("own_time", "?"),  # False if `time` is the time of arrival
            ("context", "u1"),
            ("cluster", "<i4"),  # 0 during warm-up
            ("probability", "<f8"),
            ("outlier", "?"),
            ("outlier_score", "<f8"),
            *([("track", f"S{TRACK_NAME_BYTES}")] if of_tracks else []),
            ("values", "<f8", (features,)),  # last, because warm-up may add features
        ]
    )


class History(Log):
    """Row n is the reading whose `seq` is n."""

    def __init__(self, dtype: np.dtype[Any], count: int = 0, first: int = 1, newest: int = NO_TIME) -> None:
        super().__init__(dtype, count, first)
        self.newest = newest  # no reading's own time was later, so a later one is no duplicate
        self.in_demand = False  # whether duplicates had to be looked for among the rows

    def add(self, rows: Table, newest: int) -> None:
        if rows.dtype != self.dtype:
            self.widen(rows.dtype)
        self.append(rows)
        self.newest = max(self.newest, newest)

    def last(self, most: int) -> Table:
        rows = self.rows()
        return rows[max(0, len(rows) - most) :]
