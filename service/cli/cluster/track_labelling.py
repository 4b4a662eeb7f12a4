"""`cluster` on a file of tracks. Each point's row gets the answer to its track."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from service.cli.cluster.labelling import Answer
from service.cli.terminal import say
from service.errors import Problem
from service.intake.cells import as_text
from service.intake.stream_ids import id_for
from service.intake.table import Row, Table
from service.reporting.phrases import aligned, counted, listed
from service.settings import StreamSettings
from service.stream import BadReading, Stream
from service.stream.views.model import living_id
from service.tables.rows import refusal
from service.tables.track_file import track_columns, track_of
from service.tables.whole_tracks import WholeTrack, whole_tracks

_MOST_STREAMS = 30


class TrackLabeller:
    def __init__(self, table: Table, settings: StreamSettings, track: str | None, column: str | None) -> None:
        self._table, self._settings, self._column = table, settings, column and table.name(column)
        self._track = track_columns(table, track, settings.features)[0]
        self._file = whole_tracks(table, track, settings, "file", column)
        self._models: dict[str, dict[str, Any]] = {}
        self._answers = {stream: self._learn(stream, its) for stream, its in self._file.streams.items()}

    def label(self) -> Iterator[tuple[Row, Answer]]:
        """In the file's order."""
        for row in self._table.rows():
            stream = id_for(as_text(row.reading[self._column])) if self._column else "file"
            yield row, self._answers[stream].get(track_of(self._table, row, self._track), Answer())

    def summary(self) -> str:
        lines = [line for stream in list(self._models)[:_MOST_STREAMS] for line in self._shapes(stream)]
        if len(self._models) > _MOST_STREAMS:
            lines.append(f"and {counted(len(self._models) - _MOST_STREAMS, 'more stream')}")
        return "\n".join(lines + [f"Note: {note}." for note in self._file.notes])

    def plot(self, path: str, title: str) -> None:
        from service.analysis.plot_tracks import plot_tracks

        stream = next((stream for stream, model in self._models.items() if model["clusters"]), None)
        if stream is None:
            raise Problem(422, "--plot: there are no shapes to draw")
        if self._column:
            say(f"The plot shows the stream {stream}.")
        model, answers = self._models[stream], self._answers[stream].values()
        labels = [living_id(model, answer.cluster) for answer in answers]
        result = {
            "clusters": [each | {"size": labels.count(each["id"])} for each in model["clusters"]],
            "labels": labels,
            "outliers": [place for place, answer in enumerate(answers) if answer.outlier],
            "ignore_rotation": self._settings.ignore_rotation,
            "geographic": self._file.geographic,
        }
        tracks = {track.name: np.array(track.points) for track in self._file.streams[stream]}
        plot_tracks(path, result, tracks, title)

    def _learn(self, stream_id: str, tracks: list[WholeTrack]) -> dict[str, Answer]:

        stream = Stream(stream_id, self._settings)
        try:
            outcome = stream.learn([track.reading for track in tracks], time.time_ns())
        except BadReading as bad:
            raise refusal(self._table, tracks[bad.index].last, bad.cause) from None
        self._models[stream_id] = stream.describe()
        answers = map(Answer, outcome.cluster, outcome.probability, outcome.outlier)
        return {t.name: each if each.cluster else Answer() for t, each in zip(tracks, answers, strict=True)}

    def _shapes(self, stream: str) -> Iterator[str]:
        model, answers = self._models[stream], self._answers[stream]
        lead, tracks = f"{stream}: " if self._column else "", counted(len(answers), "track")
        if not model["clusters"]:
            yield f"{lead}No shapes yet: {tracks} do not outlast the warm-up."
            yield "  --warmup sets a shorter one, and `modewatch analyze shapes` needs none."
            return
        counts = Counter(living_id(model, answer.cluster) for answer in answers.values())
        yield f"{lead}{counted(len(model['clusters']), 'shape')} in {tracks}; {counts[None]:,} in warm-up"
        rows = [[str(each["id"]), f"{counts[each['id']]:,}", each["name"]] for each in model["clusters"]]
        yield from aligned([["cluster", "tracks", "typical path"], *rows])
        if odd := [name for name, answer in answers.items() if answer.outlier]:
            yield f"Tracks that fit no common shape: {listed(odd)}"
