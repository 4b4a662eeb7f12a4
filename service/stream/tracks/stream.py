"""The stream of `model: shape`. Its readings are tracks or their points, and its rows are finished tracks."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from service.stream.admit.checks import Checked
from service.stream.admit.fields import Reading
from service.stream.history import row_type
from service.stream.outcome import Answers, Outcome
from service.stream.status import Answer
from service.stream.stream import READINGS, Stream
from service.stream.tracks.checks import CheckedTracks, TrackChecker
from service.stream.tracks.learner import TrackLearner
from service.stream.tracks.outcome import TrackOutcome
from service.stream.tracks.paths import describe_tracks
from service.stream.tracks.rows import COLUMNS, TRACK_NAME_BYTES
from service.stream.tracks.unfinished import Tracks, changed_groups, from_groups

_PART = "tracks."
_POINT_BYTES = 160


class TrackStream(Stream):
    is_paged = False  # any point may end any of the unfinished tracks
    needs_to_describe: ClassVar[tuple[str, ...]] = (READINGS,)  # the retained tracks say where each path lies
    _learner_type = TrackLearner

    tracks: Tracks = {}  # noqa: RUF012  # the unfinished ones; replaced, and never changed in place
    _stored_tracks = tracks

    @property
    def is_blank(self) -> bool:
        return not (self.seq or self.tracks)

    @property
    def held_bytes(self) -> int:
        return super().held_bytes + _POINT_BYTES * sum(
            len(track.points) + 2 for track in self.tracks.values()
        )

    @property
    def cost_of_a_reading(self) -> int:
        return 100

    def row_type(self) -> np.dtype[Any]:
        return row_type(len(COLUMNS), TRACK_NAME_BYTES)

    def is_slow(self, readings: int) -> bool:
        return True

    def current_plan(self) -> None:
        return None

    def check(
        self, readings: Sequence[Reading], now_ns: int, dedupe: bool = False, learning: bool = True
    ) -> Checked:
        checker = TrackChecker(readings, self.schema, self.settings, self.limits, self.tracks)
        return checker.run(self.history, now_ns, dedupe)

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

    def _may_be_duplicates(self, readings: Sequence[Reading]) -> bool:
        """An unfinished track may end too, at the time of its latest point."""
        times = [track.time for track in self.tracks.values() if track.time is not None]
        return any(self.history.may_hold(time) for time in times) or super()._may_be_duplicates(readings)

    def _admit(self, checked: Checked) -> None:
        assert isinstance(checked, CheckedTracks)
        super()._admit(checked)
        self.tracks = checked.tracks

    def _outcome(self, checked: Checked, last: Answer) -> Outcome:
        assert isinstance(checked, CheckedTracks)
        is_ready, columns = bool(self.learner or last.cluster), Answers.of(checked.rows)
        return TrackOutcome(
            self.id, self.seq, is_ready, last, columns, checked.fresh, results=checked.results
        )

    def _describe_clusters(self) -> dict[str, Any]:
        rows = self.history.last(self.settings.history)
        return describe_tracks(self.learner, self.schema, self.settings, rows, len(self.tracks))


Stream.kinds["shape"] = TrackStream
