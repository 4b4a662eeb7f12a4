"""Runs a table's rows through streams, and keeps a bounded record of it for the summary and the plot."""

import random
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from service.intake import Reading
from service.intake.spool import batches
from service.intake.table import Row, Table
from service.settings import StreamSettings
from service.stream import BadReading, Stream
from service.stream.outcome import Event
from service.stream.status import is_unusual
from service.tables.order import TimeOrder
from service.tables.rows import Screen, block_size, refusal

_TROUBLE, _MOST_TROUBLE = ("novel", "unusual", "health"), 2000


class Answer(NamedTuple):
    """All None for a row that was not learnt; during warm-up, all but a rule's name."""

    cluster: int | None = None
    probability: float | None = None
    outlier: bool | None = None
    unusual_score: float | None = None
    name: str | None = None


class Sampled(NamedTuple):
    stream: str
    seq: int
    reading: Reading
    answer: Answer


@dataclass
class Tally:
    clusters: Counter[int | None] = field(default_factory=Counter)
    outliers: int = 0
    late: int = 0
    gaps: int = 0
    judged: int = 0  # against a baseline
    unusual: int = 0
    trouble: list[Event] = field(default_factory=list)  # the first events of the kinds in _TROUBLE


class Labeller:
    def __init__(
        self, table: Table, settings: StreamSettings, stream_column: str | None, keeps_readings: bool = False
    ) -> None:
        # A file is one request to new streams, so it has no duplicates.
        self.settings = settings.model_copy(
            update={"dedupe": False, "history": sys.maxsize if keeps_readings else 1}
        )
        self.order = TimeOrder(table, settings, "file", stream_column)
        self.streams: dict[str, Stream] = {}
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.sample: list[Sampled] = []  # of the readings learnt, each equally likely to be in it
        self.stream_column = stream_column
        self._table = table
        self._screen = Screen(table, settings, stream_column)
        self._sample_size = min(20_000, 10 * block_size(table))
        self._learnt = 0
        self._draw = random.Random(0).random

    def label(self) -> Iterator[tuple[Row, Answer]]:
        """Every row, oldest first, with the answer that it got on arrival."""
        blocks = batches(self.order, block_size(self._table))
        return chain.from_iterable(map(self._label_block, blocks))

    def _label_block(self, block: list[tuple[str, Row]]) -> Iterator[tuple[Row, Answer]]:
        rows, answers = [row for _, row in block], [Answer()] * len(block)
        places: defaultdict[str, list[int]] = defaultdict(list)
        for place, ((stream, _), admitted) in enumerate(
            zip(block, self._screen.admits_each(rows), strict=True)
        ):
            if admitted:
                places[stream].append(place)
            else:
                self.tallies[stream].gaps += 1
        for stream, its in places.items():
            for place, answer in zip(its, self._learn(stream, [rows[place] for place in its]), strict=True):
                answers[place] = Answer(name=answer.name) if answer.cluster is None else answer
        return zip(rows, answers, strict=True)

    def _learn(self, stream: str, rows: list[Row]) -> list[Answer]:
        if stream not in self.streams:
            self.streams[stream] = Stream(stream, self.settings)
        try:
            outcome = self.streams[stream].learn([row.reading for row in rows], time.time_ns())
        except BadReading as bad:
            raise refusal(self._table, rows[bad.index], bad.cause) from None
        tally = self.tallies[stream]
        tally.late += sum(outcome.answers.late)
        if scores := list(filter(None, outcome.answers.unusual_score)):
            tally.judged += len(scores)
            tally.unusual += sum(map(bool, map(is_unusual, scores)))
        if outcome.marks and len(tally.trouble) < _MOST_TROUBLE:
            tally.trouble += [event for event in outcome.events() if event.kind in _TROUBLE]
        tally.clusters.update(outcome.answers.cluster)
        tally.outliers += sum(outcome.answers.outlier)
        answers = list(
            map(
                Answer._make,
                zip(
                    outcome.cluster,
                    outcome.probability,
                    outcome.outlier,
                    outcome.unusual_score,
                    outcome.name,
                    strict=True,
                ),
            )
        )
        for row, seq, answer in zip(rows, outcome.seq, answers, strict=True):  # reservoir sampling
            assert seq is not None
            self._learnt += 1
            if len(self.sample) < self._sample_size:
                self.sample.append(Sampled(stream, seq, row.reading, answer))
            elif (place := int(self._draw() * self._learnt)) < self._sample_size:
                self.sample[place] = Sampled(stream, seq, row.reading, answer)
        return answers
