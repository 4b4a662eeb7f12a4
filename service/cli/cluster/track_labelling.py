"""`cluster` on a file of tracks. Each point's row gets the answer to its track."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from service.cli.terminal import say
from service.config.stream_ids import id_for
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.intake.chunk import Chunk
from service.intake.grid import listed as cells_in
from service.intake.tables.cells import as_text
from service.intake.tables.table import Table
from service.intake.track_file import track_columns
from service.intake.whole_tracks import WholeTrack, whole_tracks
from service.phrases import aligned, counted, listed
from service.stream import Stream
from service.stream.outcome import Assignments
from service.stream.views.model import living_id
from service.times.columns import plain_values

_MOST_STREAMS = 30


class Answer(NamedTuple):
    cluster: int | None = None
    probability: float | None = None
    outlier: bool | None = None


class TrackLabeller:
    def __init__(self, table: Table, settings: StreamSettings, track: str | None, column: str | None) -> None:
        self._table, self._settings, self._column = table, settings, column and table.name(column)
        self._track = track_columns(table, track, settings.features)[0]
        self._file = whole_tracks(table, track, settings, "file", column)
        self._models: dict[str, dict[str, Any]] = {}
        self._answers = {stream: self._learn(stream, its) for stream, its in self._file.streams.items()}

    def label(self, chunk: Chunk) -> Assignments:
        position = next(column.position for column in self._table.columns if column.name == self._track)
        tracks, streams = map(as_text, cells_in(chunk.cells[position])), ["file"] * len(chunk.places)
        if self._column:
            streams = [id_for(as_text(name)) for name in plain_values(chunk.readings.column(self._column))]
        answers = [
            self._answers[stream].get(track, Answer()) for stream, track in zip(streams, tracks, strict=True)
        ]
        return dict(zip(Answer._fields, np.array(answers, float).T, strict=True))

    def summary(self) -> str:
        lines = [line for stream in list(self._models)[:_MOST_STREAMS] for line in self._shapes(stream)]
        if len(self._models) > _MOST_STREAMS:
            lines.append(f"and {counted(len(self._models) - _MOST_STREAMS, 'more stream')}")
        return "\n".join(lines + [f"Note: {note}." for note in self._file.notes])

    def plot(self, path: str, title: str) -> None:
        from service.reports.plots.tracks import plot_tracks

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
        with self._table.refusing(np.array([track.last.number for track in tracks])):
            outcome = stream.learn([track.reading for track in tracks], time.time_ns())
        found = outcome.reply_to_many()["assignments"]
        self._models[stream_id] = stream.describe()
        answers = map(Answer, *(found[name] for name in Answer._fields))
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
