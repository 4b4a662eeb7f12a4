"""What a stream will make of a table's columns, found by the stream's own steps on its first rows."""

from collections.abc import Sequence

import numpy as np

from estimators.online.layout import Floats
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem, refusing
from service.fields.readings import Reading, Readings
from service.fields.values import flatten, is_blank, numbers_in
from service.stream.admit.empty_rows import are_empty
from service.stream.admit.rewriting import rewritten
from service.stream.admit.schema import NO_VALUE, Schema
from service.stream.admit.time_choice import choose_time
from service.stream.record.rows import Mask

_SAMPLE_ROWS = 1000  # rows


class Roles:
    """`features` are those of a stream that has settled them. Bad values raise `BadReading`."""

    def __init__(
        self, first: Sequence[Reading], settings: StreamSettings, limits: Limits, features: Sequence[str] = ()
    ) -> None:
        self._settings, self._limits = settings, limits
        self.schema = schema = Schema(list(features or settings.features or ()), settings.time)
        readings = rewritten(flatten(first[:_SAMPLE_ROWS], limits), schema, settings, not features)
        find_time(readings, schema, settings)
        with refusing(422):
            for reading in () if features else readings[: settings.warmup]:
                schema.discover(reading, settings, limits.features)
            # A field that starts late is adopted. One that has had no value at all may yet be a number.
            late = [name for name, reason in schema.ignored.items() if reason == NO_VALUE]
            firsts = (
                (name, next((v for v in readings.column(name) if not is_blank(v)), 0.0)) for name in late
            )
            schema.discover(
                {name: its if isinstance(its, str | bool | list) else 0.0 for name, its in firsts},
                settings,
                limits.features,
            )

    def require_features(self, names: Sequence[str]) -> None:
        """Among columns with those names."""
        if not self.schema.features:
            some = ", ".join(map(repr, names[:20]))
            raise Problem(422, f"there is no column of measurements to cluster among {some}; see --features")

    def have_values(self, readings: Readings) -> Mask:
        """False where the sensor reported nothing."""
        names = [name for name in self.schema.used if name in readings.names]
        if not names or self._settings.model == "shape":
            return np.ones(len(readings), bool)
        return ~are_empty(readings, names, self.schema, self._settings)

    def values(self, readings: Readings) -> Floats:
        """Of the features that are used."""
        readings = rewritten(flatten(readings, self._limits), self.schema, self._settings, is_warming=False)
        return numbers_in(readings, self.schema.used, self._settings.missing, self.schema.is_lenient)


def find_time(first: Readings, schema: Schema, settings: StreamSettings) -> str | None:
    """The field that a new stream takes for the time. It is noted in the schema."""
    if schema.time is None:
        choose_time(first, 0, schema, settings)
    if schema.time is None:
        schema.find_time(first, settings)
    return schema.time
