"""Episodes: runs of readings in one cluster, with no gap. They outlast the retained readings."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from service.stream.log import Log, Rows
from service.stream.status import Answer, Episode

EPISODE = np.dtype([("seq", "<i8"), ("time", "<i8"), ("cluster", "<i4"), ("late", "<i8"), ("gap", "<i8")])
EPISODES_KEPT = 2000
RECENT = 24


@dataclass(slots=True)
class Episodes:
    log: Log = field(default_factory=lambda: Log(EPISODE))
    # The last few again, so that a reading need not load the log.
    present: Episode = field(default_factory=Episode)
    ended: str = ""
    kept: int = EPISODES_KEPT

    def follow(
        self, rows: Rows, after_gap: NDArray[np.bool_], before: Answer, late: int
    ) -> list[tuple[int, int]]:
        """Take in answered readings, after one with the answer `before` and so many that were out of turn.

        Returns the index of each whose cluster has changed, and the cluster that it has left.
        """
        clusters, times = rows["cluster"], rows["time"]
        left = np.concatenate(([self.present.cluster], clusters[:-1]))
        starts = np.flatnonzero((clusters != left) | after_gap)
        episodes = np.empty(len(starts), EPISODE)
        for name in ("seq", "time", "cluster"):
            episodes[name] = rows[name][starts]
        episodes["late"] = late
        episodes["gap"] = np.where(after_gap, np.diff(times, prepend=before.time or 0), 0)[starts]
        self.add(episodes)
        left[0] = before.cluster or 0  # which a correction may have changed since the episode began
        return [(row, int(left[row])) for row in np.flatnonzero(left != clusters).tolist()]

    def recent(self, timely: int) -> str:
        """For `Status`, once the stream has had so many readings in turn."""
        seq, _, cluster, late, _ = self.present
        return f"{self.ended}{cluster}:{timely + 1 - (seq - late)}" if cluster else ""

    def begin(self, episode: Episode) -> None:
        gap = (episode.gap + 2**63) % 2**64 - 2**63  # it wraps, as in `follow`, and is unwrapped in use
        self.add(np.array([episode._replace(gap=gap)], EPISODE))

    def add(self, episodes: Rows) -> None:
        self.log.append(episodes.tobytes())
        self.log.keep(self.kept)
        self.note([Episode(*each) for each in episodes[-RECENT:].tolist()])

    def note(self, latest: list[Episode]) -> None:
        """Bring the last few up to date."""
        if latest:
            every = [self.present, *latest] if self.present.cluster else latest
            ended = self.ended.split() + [
                f"{a.cluster}:{b.seq - b.late - (a.seq - a.late)}" for a, b in pairwise(every)
            ]
            self.present, self.ended = latest[-1], "".join(f"{each} " for each in ended[1 - RECENT :])
