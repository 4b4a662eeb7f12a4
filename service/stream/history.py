"""The retained readings, each with the answer that it got. They are also the buffer of the warm-up."""

from functools import lru_cache
from struct import Struct
from typing import Any, Self

import numpy as np

from service.stream.log import Log, Rows
from service.stream.spans import Spans
from service.stream.timeline import NO_TIME, Timeline

MOST_NOTED = 4  # features


@lru_cache(maxsize=512)
def row_type(features: int, name_bytes: int = 0) -> np.dtype[Any]:
    return np.dtype(
        [
            ("novel", "?"),  # these five are 0 in most rows; see `Log`
            ("paused", "?"),  # it was not learnt
            ("unusual_score", "<f8"),  # 0 without a baseline
            ("unusual_features", "<u2", (MOST_NOTED,)),  # as in watch.py
            ("health", "<u2", (MOST_NOTED,)),
            ("seq", "<i8"),
            ("late", "?"),
            ("time", "<i8"),
            ("own_time", "?"),  # False if `time` is the time of arrival
            ("context", "u1"),
            ("cluster", "<i4"),  # 0 during warm-up
            ("probability", "<f8"),
            ("outlier", "?"),
            ("outlier_score", "<f8"),
            *([("track", f"S{name_bytes}")] if name_bytes else []),
            ("values", "<f8", (features,)),  # last, because features may be added
        ]
    )


def row_packer(features: int) -> Struct:
    """Packs one row of `row_type(features)`, without NumPy: `novel`, and then from `seq` on."""
    return Struct(f"<?{9 + 4 * MOST_NOTED}xq?q?Bid?d{features}d")


class History:
    """Readings that were out of turn have a log of their own, so that they push no others out."""

    __slots__ = ("_ahead", "in_demand", "late", "rival", "spans", "timeline", "timely")

    def __init__(self, timely: Log, late: Log) -> None:
        self.timely, self.late = timely, late
        self.in_demand = False  # whether duplicates had to be looked for among the rows
        self.follow(Timeline(), (Spans(), Spans()))

    @classmethod
    def empty(cls, dtype: np.dtype[Any]) -> Self:
        return cls(Log(dtype), Log(dtype))

    def follow(self, timeline: Timeline, spans: tuple[Spans, Spans], rival: int | None = None) -> None:
        """`spans` are those of the two logs. For `rival`, see admit/duplicates.py."""
        self.timeline, self.spans, self.rival = timeline, spans, rival
        self._ahead = [span for its in spans for span in its if max(span.start, span.end) > timeline.newest]

    @property
    def count(self) -> int:
        return self.timely.count + self.late.count

    @property
    def held_bytes(self) -> int:
        return self.timely.held_bytes + self.late.held_bytes

    @property
    def is_loaded(self) -> bool:
        return self.timely.is_loaded and self.late.is_loaded

    @property
    def has_times(self) -> bool:
        return self.timeline.newest != NO_TIME

    def may_hold(self, time: int) -> bool:
        """Whether an earlier reading may have had this time as its own."""
        return time <= self.timeline.newest or bool(self._ahead and any(s.covers(time) for s in self._ahead))

    def add(self, rows: Rows, is_late: bool) -> None:
        self.widen(rows.dtype)
        (self.late if is_late else self.timely).append(rows.tobytes())

    def widen(self, dtype: np.dtype[Any]) -> None:
        if dtype != self.timely.dtype:
            self.timely.widen(dtype)
            self.late.widen(dtype)

    def keep(self, most: int) -> None:
        self.timely.keep(rows_kept(most))
        self.late.keep(rows_kept(most))

    def release(self) -> None:
        self.timely.release()
        self.late.release()

    def rows(self) -> Rows:
        """All that are retained, by `seq`."""
        return by_seq(*(numbered(log.rows(), log.first) for log in (self.timely, self.late)))

    def learnt(self) -> Rows:
        """Those that were not paused."""
        rows = self.rows()
        return np.compress(~rows["paused"], rows)

    def current(self) -> Rows:
        """A copy of the current reading's row, if there is one."""
        return numbered(self.timely.rows(), self.timely.first)[-1:].copy()

    def last(self, most: int) -> Rows:
        """Up to the stream's last `seq`, with none missing, if `most` is the setting `history`."""
        rows = self.rows()
        return rows[rows["seq"] > self.count - most]


def rows_kept(history: int) -> int:
    """In each log, for that setting. Only its row can tell a duplicate of the newest reading."""
    return max(1, history)


def numbered(rows: Rows, first: int) -> Rows:
    """From row number `first` on. A row of format 1 has no `seq`, which was its number."""
    if len(rows) and not rows["seq"][0]:
        rows = rows.copy()
        rows["seq"] = np.where(rows["seq"], rows["seq"], np.arange(first, first + len(rows)))
    return rows


def by_seq(timely: Rows, late: Rows) -> Rows:
    if not len(late):
        return timely
    rows = np.concatenate([timely, late])
    return rows[np.argsort(rows["seq"])]
