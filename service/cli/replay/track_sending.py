"""`replay` of a file of tracks. Each is sent whole, in the order in which they ended."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.cli.replay.client import Client
from service.cli.replay.sending import Sender
from service.fields.readings import Readings
from service.intake.chunk import Chunk
from service.intake.tables.table import Table
from service.intake.whole_tracks import WholeTrack, whole_tracks
from service.stream.tracks.rows import short_name


class TrackSender(Sender):
    noun, unit = "track", "track"

    def __init__(
        self,
        client: Client,
        table: Table,
        flags: dict[str, Any],
        stream: str | None,
        column: str | None,
        track: str | None,
    ) -> None:
        super().__init__(client, table, flags | {"model": "shape"}, stream, column)
        settings = self._flagged_settings(stream)
        self._file = whole_tracks(table, track, settings, self._stream, column)
        self._time_field = table.time_field and (settings.time or "time")
        self._size, self._ids = 100, list(self._file.streams)

    def prepare(self, resume: bool) -> None:
        for stream, tracks in self._file.streams.items():
            self._settings[stream] = self._flagged_settings(stream).model_dump()
            self._counts["rows"] += len(tracks)
            self._learnt[stream] = self._tracks_learnt(stream, tracks) if resume else 0
        for stream in self._settings:
            self._configure(stream)

    def _how_it_was_read(self) -> Iterator[str]:
        return (f"Note: {note}." for note in self._file.notes)

    def _chunks(self) -> Iterator[Chunk]:
        items = [(code, track) for code, tracks in enumerate(self._file.streams.values()) for track in tracks]
        if all(track.time is not None for _, track in items):
            items.sort(key=lambda item: item[1].time or 0)
        numbers, streams = (
            np.array([(track.last.number, code) for code, track in items], np.int64).reshape(-1, 2).T
        )
        yield Chunk(
            np.arange(len(items)), numbers, streams, [], Readings.of([track.reading for _, track in items])
        )

    def _tracks_learnt(self, stream: str, tracks: list[WholeTrack]) -> int:
        """Up to the last one that the stream retains, known by its name and its start."""
        rows = self._client.get(stream, "/history", limit=max(2000, len(tracks))) or []
        retained = {(row.get("track"), row.get("x"), row.get("y")) for row in rows}
        marks = ((short_name(track.name), *track.points[0]) for track in tracks)
        return max((count for count, mark in enumerate(marks, 1) if mark in retained), default=0)
