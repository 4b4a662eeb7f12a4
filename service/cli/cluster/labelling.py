"""Runs a table's rows through streams, and keeps a bounded record of it for the summary and the plot."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from service.cli.tables.rows import Screen, block_size, refusal, stream_rows
from service.intake import Reading
from service.intake.spool import batches
from service.intake.table import Row, Table
from service.settings import StreamSettings
from service.stream import BadReading, Stream


class Answer(NamedTuple):
    """All None for a row that was not learnt, or that came during warm-up."""

    cluster: int | None = None
    probability: float | None = None
    outlier: bool | None = None


class Sampled(NamedTuple):
    stream: str
    seq: int
    reading: Reading
    answer: Answer


@dataclass
class Tally:
    clusters: Counter[int | None] = field(default_factory=Counter)
    outliers: int = 0
    duplicates: int = 0
    gaps: int = 0


class Labeller:
    def __init__(self, table: Table, settings: StreamSettings, stream_column: str | None) -> None:
        self.settings = settings
        self.streams: dict[str, Stream] = {}
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.sample: list[Sampled] = []  # of the readings learnt, each equally likely to be in it
        self.stream_column = stream_column
        self._table = table
        self._screen = Screen(table, settings, stream_column)
        self._sample_size = min(20_000, 10 * block_size(table))
        self._learnt = 0
        self._random = random.Random(0)

    def label(self) -> Iterator[tuple[Row, Answer]]:
        """Every row, oldest first, with the answer that it got on arrival."""
        for block in batches(stream_rows(self._table, "file", self.stream_column), block_size(self._table)):
            by_stream: defaultdict[str, list[Row]] = defaultdict(list)
            for stream, row in block:
                if self._screen.admits(row):
                    by_stream[stream].append(row)
                else:
                    self.tallies[stream].gaps += 1
            answers: dict[int, Answer] = {}
            for stream, rows in by_stream.items():
                answers.update(self._learn(stream, rows))
            yield from ((row, answers.get(row.number, Answer())) for _, row in block)

    def _learn(self, stream: str, rows: list[Row]) -> Iterator[tuple[int, Answer]]:
        if stream not in self.streams:
            self.streams[stream] = Stream(stream, self.settings)
        try:
            outcome = self.streams[stream].learn([row.reading for row in rows], time.time_ns())
        except BadReading as bad:
            raise refusal(self._table, rows[bad.index], bad.cause) from None
        tally = self.tallies[stream]
        tally.duplicates += outcome.duplicates
        answers = map(Answer, outcome.cluster, outcome.probability, outcome.outlier)
        for row, seq, answer in zip(rows, outcome.seq, answers, strict=True):
            if seq is not None:
                tally.clusters[answer.cluster] += 1
                tally.outliers += bool(answer.outlier)
                self._offer(Sampled(stream, seq, row.reading, answer))
            if answer.cluster is not None:
                yield row.number, answer

    def _offer(self, sampled: Sampled) -> None:
        """Reservoir sampling."""
        self._learnt += 1
        if len(self.sample) < self._sample_size:
            self.sample.append(sampled)
        elif (place := int(self._random.random() * self._learnt)) < self._sample_size:
            self.sample[place] = sampled
