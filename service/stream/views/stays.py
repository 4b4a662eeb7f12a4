"""A stream's episodes as stretches of time."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from service.stream.episodes import EPISODE
from service.stream.status import Episode
from service.stream.stream import Stream
from service.stream.window import Window

Column = NDArray[np.int64]


class Stays(NamedTuple):
    """One ends when the next begins, or before a gap; the present one, at the current reading."""

    cluster: Column
    start: Column
    end: Column
    first_seq: Column
    last_seq: Column
    readings: Column

    @classmethod
    def of(cls, stream: Stream) -> Self:
        """One for each episode, which must be loaded."""
        episodes = stream.episodes.log.rows()
        beyond = Episode(stream.seq + 1, stream.latest.time or 0, late=stream.history.late.count)
        following = np.concatenate([episodes, np.array([beyond], EPISODE)])[1:]
        ends = np.maximum(following["time"] - following["gap"], episodes["time"])
        readings = following["seq"] - following["late"] - (episodes["seq"] - episodes["late"])
        return cls(
            episodes["cluster"], episodes["time"], ends, episodes["seq"], following["seq"] - 1, readings
        )

    @classmethod
    def in_todays_modes(cls, stream: Stream) -> Self:
        """An id that was merged counts as its survivor, and neighbours that then agree are one stay."""
        stays, learner = cls.of(stream), stream.learner
        if learner is None or not len(stays.cluster):
            return stays
        heirs = {old: new for old, new in learner.model.merged().items() if old not in learner.legend.former}
        clusters = np.array([heirs.get(each, each) for each in stays.cluster.tolist()], np.int64)
        is_first = np.append(True, (clusters[1:] != clusters[:-1]) | (stays.start[1:] != stays.end[:-1]))
        first, last = np.flatnonzero(is_first), np.flatnonzero(np.append(is_first[1:], True))
        readings = np.add.reduceat(stays.readings, first)
        return cls(
            clusters[first],
            stays.start[first],
            stays.end[last],
            stays.first_seq[first],
            stays.last_seq[last],
            readings,
        )

    def within(self, window: Window) -> Self:
        """Those that reach into it, whole."""
        starts, ends = {"seq": self.first_seq, "time": self.start}, {"seq": self.last_seq, "time": self.end}
        picked = window.picked(starts, ends)
        return type(self)(*(column[picked] for column in self))
