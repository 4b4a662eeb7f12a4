"""The learner of a shape stream: it sees only the angles, and names a cluster after its manoeuvre."""

import numpy as np

from estimators.health import Codes
from estimators.online.layout import Floats
from service.config.stream_settings import StreamSettings
from service.phrases import manoeuvre
from service.stream.admit.schema import Schema
from service.stream.learner import Learner
from service.stream.record.rows import Rows
from service.stream.tracks.rows import ANGLES, angles_to_learn
from service.stream.views.names import made_distinct

_DEGREES = 15  # to which a turn is rounded, so that a name seldom changes


class TrackLearner(Learner):
    def _columns(self, settings: StreamSettings, schema: Schema) -> tuple[list[str], list[int]]:
        return schema.features[:ANGLES], list(range(ANGLES))

    def values(self, rows: Rows) -> Floats:
        return np.asarray(angles_to_learn(rows["values"], self._settings.ignore_rotation), np.float64)

    def _health(self, values: Floats, moving: bool, learning: bool = True) -> Codes:
        """Angles have no sensor of their own."""
        return np.zeros(values.shape, np.int8)

    def _revision(self) -> int:
        return self.model.seq

    def _name_living(self, given: dict[int, str]) -> dict[int, str]:
        described = {
            cluster.id: manoeuvre(
                cluster.figures["center"].tolist(), self._settings.ignore_rotation, _DEGREES
            )
            for cluster in self.model.clusters()
        }
        return made_distinct(described, given)
