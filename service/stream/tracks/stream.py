"""The stream of `model: shape`. Its readings are tracks or their points, and its rows are finished tracks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from service.fields.readings import Reading
from service.stream.admit.checks import Checked, Checker
from service.stream.outcome import Outcome
from service.stream.record.rows import row_type
from service.stream.status import Answer
from service.stream.stream import Stream
from service.stream.tracks.checks import CheckedTracks, TrackChecker
from service.stream.tracks.learner import TrackLearner
from service.stream.tracks.outcome import TrackOutcome
from service.stream.tracks.paths import describe_tracks
from service.stream.tracks.rows import COLUMNS, TRACK_NAME_BYTES
from service.stream.tracks.unfinished import GROUPS, Tracks, changed_groups, from_groups

_PART = "tracks."
TRACK_PARTS = tuple(f"{_PART}{group}" for group in range(GROUPS))

_POINT_BYTES = 160
_DESCRIBED = 2000  # the latest tracks, which say where each shape lies


class TrackStream(Stream):
    is_paged = False  # any point may end any of the unfinished tracks
    has_coarse_clocks = False
    _learner_type = TrackLearner

    tracks: Tracks = {}  # noqa: RUF012  # the unfinished ones; replaced, and never changed in place
    _stored_tracks = tracks

    @property
    def is_blank(self) -> bool:
        return not (self.seq or self.tracks)

    @property
    def held_bytes(self) -> int:
        points = sum(len(track.points) + 2 for track in self.tracks.values())
        return super().held_bytes + _POINT_BYTES * points

    @property
    def cost_of_a_reading(self) -> int:
        return 100

    def row_type(self) -> np.dtype[Any]:
        return row_type(len(COLUMNS), TRACK_NAME_BYTES)

    def is_slow(self, readings: int) -> bool:
        return True

    def current_plan(self) -> None:
        return None

    def flush_own_parts(self) -> dict[str, bytes]:
        changed, self._stored_tracks = changed_groups(self.tracks, self._stored_tracks), self.tracks
        return {_PART + group: data for group, data in changed.items()}

    def load_own_parts(self, parts: Mapping[str, bytes]) -> None:
        groups = (data for name, data in parts.items() if name.startswith(_PART))
        self.tracks = self._stored_tracks = from_groups(groups)

    def _first_features(self) -> list[str]:
        return list(COLUMNS)

    def _most_rows(self, readings: Sequence[Reading]) -> int:
        return len(readings) + len(self.tracks)

    def _checker(self, readings: Sequence[Reading]) -> Checker:
        return TrackChecker(readings, self.schema, self.settings, self.limits, self.tracks)

    def _admit(self, checked: Checked) -> None:
        assert isinstance(checked, CheckedTracks)
        super()._admit(checked)
        self.tracks = checked.tracks

    def _outcome(self, checked: Checked, sent: int, last: Answer) -> Outcome:
        assert isinstance(checked, CheckedTracks)
        is_ready, rows = bool(self.learner or last.cluster), checked.rows
        figures = (self.id, self.seq, is_ready, last, rows, self._names_in(rows), checked.sources, sent)
        return TrackOutcome(*figures, by_time=checked.by_time, results=checked.results)

    def _describe_clusters(self) -> dict[str, Any]:
        rows = self.last_rows(min(self.settings.history, _DESCRIBED))
        return describe_tracks(self.learner, self.schema, self.settings, rows, len(self.tracks))


Stream.kinds["shape"] = TrackStream
