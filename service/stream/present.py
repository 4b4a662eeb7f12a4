"""The end of the record, as far as a usual reading and `GET /cluster` need it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from service.stream.record import gaps
from service.stream.record.edits import Rules
from service.stream.record.episodes import Grouping, find_episodes
from service.stream.record.record import Extent, Record
from service.stream.record.rows import MODE, Ints, Rows
from service.times import EARLIEST, LATEST

RECENT = 24  # episodes


@dataclass(slots=True)
class Present:
    seq: int = 0  # of the current reading, and so are the next two
    time: int = EARLIEST
    label: int = 0  # as the legend counts it
    since: int = 0  # of its episode, and so is the next
    readings: int = 0
    ended: str = ""  # the episodes before that, as in `recent`
    steps: str = ""  # the record's last, up to here
    ahead: int | None = None  # the next time in the record, which a wrong clock has put there

    @property
    def recent(self) -> str:
        """The last few episodes in a mode, as "cluster:readings"."""
        return f"{self.ended}{self.label // MODE}:{self.readings}" if self.label >= MODE else ""

    def is_followed_by(self, time: int) -> bool:
        """Whether a reading at that time would come next in the record."""
        return self.time <= time and (self.ahead is None or time < self.ahead)

    def follow(self, seq: int, time: int, label: int, gap_seconds: float | None) -> None:
        """Move on to such a reading."""
        silence = time - self.time if self.seq else 0
        if label != self.label or not self.seq or gaps.is_gap(silence, self.steps, gap_seconds):
            self._begin(label, time)
        self.seq, self.time, self.steps = seq, time, gaps.with_step(self.steps, silence)
        self.readings += 1

    def follow_all(self, rows: Rows, labels: Ints, gap_seconds: float | None) -> None:
        """The same for rows in order, with those labels."""
        times = np.append(self.time if self.seq else rows["time"][0], rows["time"])
        pace = gaps.Pace.after(self.steps, times)
        is_new = pace.gaps(gap_seconds) | (labels != np.append(self.label if self.seq else -1, labels[:-1]))
        starts = np.flatnonzero(is_new).tolist()
        self.readings += starts[0] if starts else len(rows)
        for start, end in pairwise([*starts[-RECENT:], len(rows)]):
            self._begin(int(labels[start]), int(times[start + 1]))
            self.readings = end - start
        self.seq, self.time, self.steps = int(rows["seq"][-1]), int(times[-1]), pace.text_at(len(rows))

    def read(self, record: Record, rules: Rules, counted: Callable[[int], int], label: int) -> None:
        """The rest from the sealed record, for a current reading with that label."""
        self.label, self.since, self.readings, self.ahead = counted(label), self.time, 1, None
        for block in record.around(rules, np.array([self.time, min(self.time + 1, LATEST)])):
            last = int(block["time"].searchsorted(self.time, "right")) - 1
            self.steps = gaps.Pace.of(block).text_at(last)
            if last + 1 < len(block):
                self.ahead = int(block["time"][last + 1])
                break
        episodes = find_episodes(record, rules, Grouping(counted), Extent(until=self.time), last=RECENT)
        found = episodes[["start", "end", "label", "readings"]].tolist()
        if found and found[-1][1] >= self.time and found[-1][2] == self.label:
            self.since, _, _, self.readings = found.pop()
        self.ended = "".join(
            f"{its // MODE}:{count} " for *_, its, count in found[1 - RECENT :] if its >= MODE
        )

    def _begin(self, label: int, time: int) -> None:
        ended = f"{self.recent} " if self.label >= MODE else ""
        self.ended = ended.partition(" ")[2] if ended.count(" ") == RECENT else ended
        self.label, self.since, self.readings = label, time, 0
