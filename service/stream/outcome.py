"""What a request's readings came to: an answer for each, and the events that they caused."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from estimators import Change
from service.stream.log import Table


class Happening(NamedTuple):
    seq: int
    kind: str
    time: int
    cluster: int
    detail: float | None  # changed: the cluster before; merged: the survivor; outlier: the score


class Fates(NamedTuple):
    """What became of a shape stream's readings, most of which may be points that end no track."""

    rows: list[int | None]  # for each reading, the row of the track that it ended
    duplicates: set[int]
    skipped: dict[str, str]  # the reason for each track that ended with no shape
    names: list[str]  # of each reading's track


@dataclass(slots=True)
class Outcome:
    """The columns have one entry for each reading sent, which is None for a duplicate."""

    rows: Table  # answered, without the duplicates
    fresh: list[bool]
    seqs: Sequence[int]  # of the rows
    last: dict[str, Any]  # the full answer to the last of the rows
    cluster_before: int = 0
    changes: Sequence[Change] = ()

    @property
    def accepted(self) -> int:
        return len(self.rows)

    @property
    def duplicates(self) -> int:
        return len(self.fresh) - len(self.rows)

    @property
    def seq(self) -> list[int | None]:
        return self._for_each_reading(list(self.seqs))

    @property
    def cluster(self) -> list[int | None]:
        return self._answers("cluster")

    @property
    def probability(self) -> list[float | None]:
        return self._answers("probability")

    @property
    def outlier(self) -> list[bool | None]:
        return self._for_each_reading(self.rows["outlier"].tolist())

    @property
    def outlier_score(self) -> list[float | None]:
        return self._answers("outlier_score")

    def reply_to_one(self) -> dict[str, Any]:
        return {**self.last, "changed": False, "duplicate": True} if self.duplicates else self.last

    def reply_to_many(self, backwards: bool = False) -> dict[str, Any]:
        step = -1 if backwards else 1
        columns = ("seq", "cluster", "probability", "outlier", "outlier_score")
        return {
            "stream": self.last["stream"],
            "accepted": self.accepted,
            "duplicates": self.duplicates,
            "seq": self.last["seq"],
            "status": self.last["status"],
            "assignments": {column: getattr(self, column)[::step] for column in columns},
        }

    def happenings(self) -> list[Happening]:
        """In order. Of one reading's, the life cycle's come first: a cluster is born before it is entered."""
        if len(self.rows) == 1 and not (self.changes or self.last["changed"] or self.last["outlier"]):
            return []
        seqs, times, clusters = self.seqs, self.rows["time"].tolist(), self.rows["cluster"].tolist()
        found = [Happening(seqs[c.row], c.kind, times[c.row], c.cluster, c.into) for c in self.changes]
        found += [
            Happening(seq, "changed", time, cluster, before or None)
            for seq, time, cluster, before in zip(
                seqs, times, clusters, [self.cluster_before, *clusters], strict=False
            )
            if cluster != before
        ]
        found += [
            Happening(seqs[row], "outlier", times[row], clusters[row], float(self.rows["outlier_score"][row]))
            for row in np.flatnonzero(self.rows["outlier"]).tolist()
        ]
        return sorted(found, key=lambda happening: happening.seq)

    def _answers(self, column: str) -> list[Any]:
        warming = len(self.rows) - np.count_nonzero(self.rows["cluster"])  # which are always the first
        return self._for_each_reading([None] * warming + self.rows[column][warming:].tolist())

    def _for_each_reading(self, column: list[Any]) -> list[Any]:
        if not self.duplicates:
            return column
        entries = iter(column)
        return [next(entries) if fresh else None for fresh in self.fresh]
