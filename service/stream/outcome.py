"""What a request's readings came to: an answer for each, and the events that they caused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import add
from typing import Any, NamedTuple, Self

import numpy as np

from estimators import Change
from service.stream.record.rows import Rows
from service.stream.status import Answer, is_unusual
from service.stream.views.answers import answer_body
from service.stream.watch import Mark

ASSIGNMENTS = (
    "seq",
    "cluster",
    "name",
    "probability",
    "outlier",
    "outlier_score",
    "late",
    "novel",
    "unusual",
    "unusual_score",
)


class Event(NamedTuple):
    seq: int
    kind: str
    time: int
    cluster: int
    detail: Any  # see coordinator/events.py
    name: str | None = None  # of the reading; without one, it is the cluster's


class Answers(NamedTuple):
    """The answers, without the duplicates. During warm-up a cluster and its figures are None."""

    seq: list[int]
    time: list[int]
    cluster: list[Any]
    probability: list[Any]
    outlier: list[bool]
    outlier_score: list[Any]
    late: list[bool]
    novel: list[bool]
    unusual_score: list[float | None]
    name: list[str | None]

    @classmethod
    def of(cls, rows: Rows, name_of: Callable[[int], str | None]) -> Self:
        warming = len(rows) - int(np.count_nonzero(rows["cluster"]))  # which are always the first
        cluster, probability, score = (
            [None] * warming + rows[name][warming:].tolist()
            for name in ("cluster", "probability", "outlier_score")
        )
        seq, time, outlier, late = (rows[name].tolist() for name in ("seq", "time", "outlier", "late"))
        unusual = [each or None for each in rows["unusual_score"].tolist()]
        novel, labels = rows["novel"].tolist(), rows["label"].tolist()
        names = list(map({label: name_of(label) for label in set(labels)}.__getitem__, labels))
        return cls(seq, time, cluster, probability, outlier, score, late, novel, unusual, names)


@dataclass(slots=True)
class Outcome:
    """Its properties have one entry for each reading sent, which is None for a duplicate."""

    stream: str
    last_seq: int
    is_ready: bool
    last: Answer  # in full, to the last reading that was no duplicate
    answers: Answers
    sources: Sequence[int]  # the index of each answer's reading, among those sent
    sent: int
    moves: Sequence[tuple[int, int]] = ()  # each row whose cluster has changed, and the one before or 0
    changes: Sequence[Change] = ()
    marks: Sequence[Mark] = ()
    by_time: int = 0  # duplicates that were judged on their time alone

    @property
    def accepted(self) -> int:
        return len(self.answers.seq)

    @property
    def duplicates(self) -> int:
        return self.sent - len(self.answers.seq)

    @property
    def seq(self) -> list[int | None]:
        return self._for_each_reading(self.answers.seq)

    @property
    def cluster(self) -> list[int | None]:
        return self._for_each_reading(self.answers.cluster)

    @property
    def name(self) -> list[str | None]:
        return self._for_each_reading(self.answers.name)

    @property
    def probability(self) -> list[float | None]:
        return self._for_each_reading(self.answers.probability)

    @property
    def outlier(self) -> list[bool | None]:
        return self._for_each_reading(self.answers.outlier)

    @property
    def outlier_score(self) -> list[float | None]:
        return self._for_each_reading(self.answers.outlier_score)

    @property
    def late(self) -> list[bool | None]:
        return self._for_each_reading(self.answers.late)

    @property
    def unusual_score(self) -> list[float | None]:
        return self._for_each_reading(self.answers.unusual_score)

    def extend(self, later: "Outcome") -> None:
        """With the outcome of the rest of the request. The caller sets `sources`."""
        rows = len(self.answers.seq)
        self.last_seq, self.last = later.last_seq, later.last if later.answers.seq else self.last
        self.answers = Answers._make(map(add, self.answers, later.answers))
        self.moves = [*self.moves, *((rows + row, left) for row, left in later.moves)]
        self.changes = [*self.changes, *(each._replace(row=rows + each.row) for each in later.changes)]
        self.marks = [*self.marks, *((rows + row, kind, detail) for row, kind, detail in later.marks)]

    def reply_to_one(self) -> dict[str, Any]:
        reply = answer_body(self.stream, self.last_seq, self.is_ready, self.last)
        if self.duplicates:
            reply |= {"changed": False, "duplicate": True} | ({"skipped_by_time": 1} if self.by_time else {})
        return reply

    def reply_to_many(self, backwards: bool = False) -> dict[str, Any]:
        seq, _, cluster, probability, outlier, score, late, novel, unusual, names = self.answers
        verdicts = list(map(is_unusual, unusual)) if any(unusual) else unusual
        columns: list[list[Any]] = [
            seq,
            cluster,
            names,
            probability,
            outlier,
            score,
            late,
            novel,
            verdicts,
            unusual,
        ]
        assignments = dict(zip(ASSIGNMENTS, columns, strict=True))
        if self._for_each_reading(seq) is not seq:
            assignments = {name: self._for_each_reading(column) for name, column in assignments.items()}
        return {
            "stream": self.stream,
            "accepted": self.accepted,
            "duplicates": self.duplicates,
            "skipped_by_time": self.by_time,
            "seq": self.last_seq,
            "status": "ready" if self.is_ready else "warming_up",
            "assignments": {name: its[::-1] for name, its in assignments.items()}
            if backwards
            else assignments,
        }

    def events(self) -> list[Event]:
        """In order. Of one reading's, the life cycle's come first: a cluster is born before it is entered."""
        seqs, times, clusters, _, outliers, scores, *_, names = self.answers
        if not (self.changes or self.moves or self.marks or True in outliers):
            return []
        marks = [(row, "changed", left or None) for row, left in self.moves]
        marks += [(row, "outlier", scores[row]) for row in compress(range(len(seqs)), outliers)]
        found = [Event(seqs[c.row], c.kind, times[c.row], c.cluster, c.into) for c in self.changes]
        for row, kind, detail in (*marks, *self.marks):
            found.append(Event(seqs[row], kind, times[row], clusters[row], detail, names[row]))
        return sorted(found, key=lambda event: event.seq)

    def _for_each_reading(self, column: list[Any]) -> list[Any]:
        if self.sources == range(self.sent):
            return column
        found = [None] * self.sent
        for source, entry in zip(self.sources, column, strict=True):
            found[source] = entry
        return found
