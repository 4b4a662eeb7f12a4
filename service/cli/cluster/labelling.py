"""Runs a table's rows through streams, and keeps a bounded record of it for the summary and the plot."""

import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from estimators.baseline.model import UNUSUAL_SCORE
from estimators.online.layout import Floats
from service.config.stream_settings import StreamSettings
from service.fields.readings import groups
from service.intake.chunk import Chunk
from service.intake.order import TimeOrder
from service.intake.tables.table import Table
from service.reports.groups import places_of
from service.stream import Stream
from service.stream.incidents.blame import LOOK_BACK
from service.stream.outcome import Assignments, Event, Outcome, no_assignments
from service.stream.record.rows import Rows, stacked, widened
from service.times import now_ns

_TROUBLE, _MOST_TROUBLE = ("novel", "unusual", "health"), 2000
_MOST_SAMPLED = 20_000  # readings


@dataclass
class Tally:
    clusters: Counter[int | None] = field(default_factory=Counter)
    outliers: int = 0
    late: int = 0
    empty: int = 0
    judged: int = 0  # against a baseline
    unusual: int = 0
    trouble: list[Event] = field(default_factory=list)  # the first events of the kinds in _TROUBLE
    sample: list[Rows] = field(default_factory=list)  # of the readings learnt

    def add(self, outcome: Outcome) -> None:
        rows = outcome.rows
        clusters, counts = np.unique(rows["cluster"], return_counts=True)
        self.clusters.update(
            {each or None: its for each, its in zip(clusters.tolist(), counts.tolist(), strict=True)}
        )
        self.outliers += int(np.count_nonzero(rows["outlier"]))
        self.late += int(np.count_nonzero(rows["late"]))
        self.judged += int(np.count_nonzero(rows["unusual_score"]))
        self.unusual += int(np.count_nonzero(rows["unusual_score"] > UNUSUAL_SCORE))
        if outcome.marks and len(self.trouble) < _MOST_TROUBLE:
            outcome.moves = ()  # which are many
            self.trouble += [event for event in outcome.events() if event.kind in _TROUBLE]


class Labeller:
    def __init__(
        self, table: Table, settings: StreamSettings, stream_column: str | None, keeps_readings: bool = False
    ) -> None:
        # A file is one request to new streams, so it has no duplicates.
        self.settings = settings.model_copy(
            update={"dedupe": False, "history": sys.maxsize if keeps_readings else LOOK_BACK}
        )
        self._roles = table.roles(settings, [table.name(stream_column)] if stream_column else [])
        self.order = TimeOrder(table, settings, "file", stream_column)
        self.streams: dict[str, Stream] = {}
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.stream_column = stream_column
        self._table = table
        self._random = np.random.default_rng(0)
        self._sampled, self._share = 0, 1.0  # each reading is in the sample with that chance

    def label(self, chunk: Chunk) -> Assignments:
        """Of a chunk from `order`: the answer that each row got on arrival."""
        answers, ids = no_assignments(len(chunk.places)), self.order.ids
        have_values = self._roles.have_values(chunk.readings)
        for code, its in groups(chunk.streams):
            self.tallies[ids[code]].empty += int(np.count_nonzero(~have_values[its]))
            its = its[have_values[its]]
            if len(its):
                for name, column in self._learn(ids[code], chunk._replace(cells=[]).take(its)).items():
                    answers[name][its] = column
        return answers

    def sample(self, stream: str) -> Rows:
        dtype = self.streams[stream].record.dtype
        return stacked([widened(rows, dtype) for rows in self.tallies[stream].sample], dtype)

    def sampled_values(self, stream: str, features: list[str]) -> Floats:
        """With NaN for a feature that the stream lacks."""
        values = np.pad(self.sample(stream)["values"], ((0, 0), (0, 1)), constant_values=np.nan)
        return values[:, places_of(features, self.streams[stream])]

    def _learn(self, stream: str, chunk: Chunk) -> Assignments:
        if stream not in self.streams:
            self.streams[stream] = Stream(stream, self.settings)
        with self._table.refusing(chunk.numbers):
            outcome = self.streams[stream].learn(chunk.readings, now_ns())
        self.tallies[stream].add(outcome)
        self.tallies[stream].sample.append(self._drawn(outcome.rows, self._share))
        while self._sampled > min(_MOST_SAMPLED, 10 * self._table.chunk_rows):
            self._sampled, self._share = 0, self._share * 0.75
            for each in self.streams:
                self.tallies[each].sample = [self._drawn(self.sample(each), 0.75)]
        return outcome.assignments()

    def _drawn(self, rows: Rows, share: float) -> Rows:
        rows = rows.compress(self._random.random(len(rows)) < share)
        self._sampled += len(rows)
        return rows
