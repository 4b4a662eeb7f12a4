"""What a request's readings came to: an answer for each, and the events that they caused."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from estimators import Change
from estimators.baseline.model import UNUSUAL_SCORE
from service.fields.readings import Column
from service.fields.values import BadReading
from service.stream.record.rows import Ints, Rows, stacked, widened
from service.stream.status import Answer
from service.stream.views.answers import answer_body
from service.stream.watch import Mark

ASSIGNMENTS = {
    "seq": int,
    "cluster": int,
    "name": str,
    "probability": float,
    "outlier": bool,
    "outlier_score": float,
    "late": bool,
    "novel": bool,
    "unusual": bool,
    "unusual_score": float,
}
NOTHING: dict[str, Any] = {name: None if kind is str else np.nan for name, kind in ASSIGNMENTS.items()}

Assignments = dict[str, Column]  # by those names: floats or text, with NOTHING where there is none

_DERIVED = ("name", "unusual")
_OF_AN_EVENT = ("seq", "time", "cluster", "label", "outlier_score")


class Event(NamedTuple):
    seq: int
    kind: str
    time: int
    cluster: int
    detail: Any  # see coordinator/events.py
    name: str | None = None  # of the reading; without one, it is the cluster's


@dataclass(slots=True)
class Outcome:
    stream: str
    last_seq: int
    is_ready: bool
    last: Answer  # in full, to the last reading that was no duplicate
    rows: Rows  # with their answers, in the order in which they were taken
    names: dict[int, str | None]  # by their labels
    sources: Sequence[int] | Ints  # the index of each row's reading, among those sent
    sent: int
    moves: Sequence[tuple[int, int]] = ()  # each row whose cluster has changed, and the one before or 0
    changes: Sequence[Change] = ()
    marks: Sequence[Mark] = ()
    by_time: int = 0  # duplicates that were judged on their time alone
    empty: int = 0  # readings that were passed over because they have no value

    @property
    def accepted(self) -> int:
        return len(self.rows)

    @property
    def duplicates(self) -> int:
        return self.sent - len(self.rows) - self.empty

    def extend(self, later: "Outcome") -> None:
        """With the outcome of the rest of the request. The caller sets `sources`."""
        rows, dtype = len(self.rows), later.rows.dtype
        self.last_seq, self.last = later.last_seq, later.last if len(later.rows) else self.last
        self.rows = stacked([widened(self.rows, dtype), later.rows], dtype)
        self.names = self.names | later.names
        self.moves = [*self.moves, *((rows + row, left) for row, left in later.moves)]
        self.changes = [*self.changes, *(each._replace(row=rows + each.row) for each in later.changes)]
        self.marks = [*self.marks, *((rows + row, kind, detail) for row, kind, detail in later.marks)]

    def assignments(self) -> Assignments:
        """For each reading sent. One that was not taken has nothing, and one in warm-up has no figures."""
        places, rows = self._places(), self.rows
        columns: Assignments = {
            name: rows[name].astype(float) for name in ASSIGNMENTS if name not in _DERIVED
        }
        for name in ("cluster", "probability", "outlier_score"):
            columns[name][rows["cluster"] == 0] = np.nan
        scores = columns["unusual_score"]
        scores[scores == 0] = np.nan
        columns["unusual"] = np.where(np.isnan(scores), np.nan, scores > UNUSUAL_SCORE)
        labels = sorted(self.names)
        names = np.array([self.names[each] for each in labels], object)
        columns["name"] = names[np.searchsorted(labels, rows["label"])]
        if len(places) == len(rows) and (places == np.arange(len(rows))).all():
            return {name: columns[name] for name in ASSIGNMENTS}
        return {name: np.append(columns[name], none)[places] for name, none in NOTHING.items()}

    def reply_to_one(self) -> dict[str, Any]:
        """An empty reading has no answer, so it is refused. It has changed nothing."""
        if self.empty:
            raise BadReading(0, "no usable feature: the setting `missing` names all its numbers")
        reply = answer_body(self.stream, self.last_seq, self.is_ready, self.last)
        if self.duplicates:
            reply |= {"changed": False, "duplicate": True} | ({"skipped_by_time": 1} if self.by_time else {})
        return reply

    def reply_to_many(self, backwards: bool = False) -> dict[str, Any]:
        if self.sent == len(self.rows) == 1 and self.last.cluster:  # as a gateway sends, and much quicker
            answer = self.reply_to_one()
            assignments = {name: [answer[name]] for name in ASSIGNMENTS}
        else:
            found, step = self.assignments(), -1 if backwards else 1
            assignments = {name: as_listed(name, its[::step]) for name, its in found.items()}
        return {
            "stream": self.stream,
            "accepted": self.accepted,
            "duplicates": self.duplicates,
            "skipped_by_time": self.by_time,
            "empty": self.empty,
            "seq": self.last_seq,
            "status": "ready" if self.is_ready else "warming_up",
            "assignments": assignments,
        }

    def events(self) -> list[Event]:
        """In order: the gap before a reading comes first, and a cluster is born before it is entered."""
        rows = self.rows
        outliers = np.flatnonzero(rows["outlier"]).tolist() if len(rows) != 1 else [0] * self.last.outlier
        if not (self.changes or self.moves or self.marks or outliers):
            return []
        seqs, times, clusters, labels, scores = (rows[name] for name in _OF_AN_EVENT)
        marks = [(row, "changed", left or None) for row, left in self.moves]
        marks += [(row, "outlier", scores.item(row)) for row in outliers]
        found = [Event(seqs.item(c.row), c.kind, times.item(c.row), c.cluster, c.into) for c in self.changes]
        for row, kind, detail in (*marks, *self.marks):
            name = self.names[labels.item(row)]
            found.append(Event(seqs.item(row), kind, times.item(row), clusters.item(row), detail, name))
        return sorted(found, key=lambda event: (event.seq, event.kind != "gap"))

    def _places(self) -> Ints:
        """Of each reading's row, or -1."""
        places = np.full(self.sent, -1)
        places[self.sources] = np.arange(len(self.rows))
        return places


def no_assignments(count: int) -> Assignments:
    return {name: np.full(count, none) for name, none in NOTHING.items()}


def as_listed(name: str, column: Column) -> list[Any]:
    """One of the assignments, with the types that JSON has."""
    kind = ASSIGNMENTS[name]
    if kind is str or not (is_missing := np.isnan(column)).any():
        column = column.astype(object if kind is str else kind, copy=False)
    elif is_missing.all():
        return [None] * len(column)
    else:
        column = np.where(is_missing, np.array(None), np.where(is_missing, 0, column).astype(kind))
    listed: list[Any] = column.tolist()
    return listed
