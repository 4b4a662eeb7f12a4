"""The episodes of a stream: runs of readings in one cluster. They outlast the retained readings."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from service.stream.log import Log, Rows
from service.stream.status import Episode

EPISODE = np.dtype([("seq", "<i8"), ("time", "<i8"), ("cluster", "<i4")])
EPISODES_KEPT = 2000
RECENT = 24


@dataclass(slots=True)
class Episodes:
    log: Log = field(default_factory=lambda: Log(EPISODE))
    # The last few again, as in `Status`, so that a reading need not load the log.
    present: Episode = field(default_factory=Episode)
    ended: str = ""

    def follow(self, rows: Rows, first_seq: int) -> None:
        """Take in answered readings."""
        clusters = rows["cluster"]
        starts = np.flatnonzero(clusters != np.concatenate(([self.present.cluster], clusters[:-1])))
        episodes = np.empty(len(starts), EPISODE)
        episodes["seq"] = starts + first_seq
        episodes["time"] = rows["time"][starts]
        episodes["cluster"] = clusters[starts]
        self.add(episodes)

    def add(self, episodes: Rows) -> None:
        self.log.append(episodes.tobytes())
        self.log.keep(EPISODES_KEPT)
        self.note([Episode(*each) for each in episodes[-RECENT:].tolist()])

    def note(self, latest: list[Episode]) -> None:
        """Bring the last few up to date."""
        if latest:
            every = [self.present, *latest] if self.present.cluster else latest
            ended = self.ended.split() + [f"{a.cluster}:{b.seq - a.seq}" for a, b in pairwise(every)]
            self.present, self.ended = latest[-1], "".join(f"{each} " for each in ended[1 - RECENT :])
