"""The stays of a stream: runs of readings in one cluster. They outlast the retained readings."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from service.stream.log import Log, Table

STAY = np.dtype([("seq", "<i8"), ("time", "<i8"), ("cluster", "<i4")])  # of a stay's first reading
STAYS_KEPT = 2000
RECENT = 24


@dataclass(slots=True)
class Timeline:
    log: Log = field(default_factory=lambda: Log(STAY))
    # The last few rows again, as (seq, time, cluster), so that a reading need not load the log.
    recent: list[tuple[int, int, int]] = field(default_factory=list)
    _ended: str | None = None  # the strip but for its last number, which alone changes with each reading

    @property
    def cluster(self) -> int:
        """The cluster of the present stay, or 0."""
        return self.recent[-1][2] if self.recent else 0

    def extend(self, rows: Table, first_seq: int) -> None:
        """Follow answered readings."""
        clusters = rows["cluster"]
        if len(rows) == 1 and clusters[0] == self.cluster:
            return
        starts = np.flatnonzero(clusters != np.concatenate(([self.cluster], clusters[:-1])))
        stays = np.empty(len(starts), STAY)
        stays["seq"] = starts + first_seq
        stays["time"] = rows["time"][starts]
        stays["cluster"] = clusters[starts]
        self.add(stays)

    def add(self, stays: Table) -> None:
        self.log.append(stays)
        self.log.keep(STAYS_KEPT)
        self.recent = (self.recent + stays[-RECENT:].tolist())[-RECENT:]
        self._ended = None

    def strip(self, seq: int) -> str:
        """The recent stays as `cluster:readings`, oldest first. Text, so that a listing's row is flat."""
        if self._ended is None:
            self._ended = "".join(f"{stay[2]}:{then[0] - stay[0]} " for stay, then in pairwise(self.recent))
        return f"{self._ended}{self.cluster}:{seq + 1 - self.recent[-1][0]}" if self.recent else ""
