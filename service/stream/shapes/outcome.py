"""The outcome for a shape stream, whose rows are tracks while its readings may be their points."""

from dataclasses import dataclass
from typing import Any

from service.stream.outcome import Fates, Outcome

_NO_ANSWER: dict[str, Any] = {"changed": False, "outlier": False, "probabilities": {}} | dict.fromkeys(
    ("cluster", "name", "probability", "outlier_score")
)


@dataclass(kw_only=True)
class TrackOutcome(Outcome):
    fates: Fates

    @property
    def accepted(self) -> int:
        return len(self.fresh) - self.duplicates

    @property
    def duplicates(self) -> int:
        return len(self.fates.duplicates)

    def reply_to_one(self) -> dict[str, Any]:
        reply, name = super().reply_to_one(), self.fates.names[-1]
        if self.fates.rows[-1] is None and not self.duplicates:  # the stream's cluster is another track's
            reply = {key: value for key, value in reply.items() if key != "outlier_features"}
            reply |= _NO_ANSWER | {"time": None, "pending": name not in self.fates.skipped}
        return reply | {"track": name or None} | self._skipped()

    def reply_to_many(self, backwards: bool = False) -> dict[str, Any]:
        return super().reply_to_many(backwards) | self._skipped()

    def _skipped(self) -> dict[str, Any]:
        return {"skipped": self.fates.skipped} if self.fates.skipped else {}

    def _for_each_reading(self, column: list[Any]) -> list[Any]:
        return [None if row is None else column[row] for row in self.fates.rows]
