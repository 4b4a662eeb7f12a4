"""The outcome for a shape stream, whose rows are tracks while its readings may be their points."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from service.stream.outcome import Outcome
from service.stream.record.rows import Ints

_NO_ANSWER: dict[str, Any] = {
    "changed": False,
    "outlier": False,
    "late": False,
    "novel": False,
    "probabilities": {},
} | dict.fromkeys(("cluster", "name", "probability", "outlier_score"))


class TrackResults(NamedTuple):
    """What became of the readings, most of which may be points that end no track."""

    rows: list[int | None]  # for each reading, the row of the track that it ended
    duplicates: set[int]
    skipped: dict[str, str]  # the reason for each track that ended with no shape
    names: list[str]  # of each reading's track


@dataclass(kw_only=True)
class TrackOutcome(Outcome):
    results: TrackResults

    @property
    def accepted(self) -> int:
        return self.sent - self.duplicates

    @property
    def duplicates(self) -> int:
        return len(self.results.duplicates)

    def reply_to_one(self) -> dict[str, Any]:
        reply, name = super().reply_to_one(), self.results.names[-1]
        if self.results.rows[-1] is None and not self.duplicates:  # the stream's cluster is another track's
            reply = {key: value for key, value in reply.items() if key != "outlier_features"}
            reply |= _NO_ANSWER | {"time": None, "pending": name not in self.results.skipped}
        return reply | {"track": name or None} | self._skipped()

    def reply_to_many(self, backwards: bool = False) -> dict[str, Any]:
        return super().reply_to_many(backwards) | self._skipped()

    def _skipped(self) -> dict[str, Any]:
        return {"skipped": self.results.skipped} if self.results.skipped else {}

    def _places(self) -> Ints:
        return np.array([-1 if row is None else row for row in self.results.rows], np.int64)
