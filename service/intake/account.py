"""How a table is read, for a preview and for the few lines that every entry says of it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimators.online.layout import Floats
from service.config.stream_settings import StreamSettings
from service.intake.roles import Roles
from service.intake.tables.counters import only_rises
from service.intake.tables.table import Table
from service.phrases import listed
from service.stream.admit.late_fields import ENOUGH
from service.stream.admit.schema import BY_SETTINGS, NO_VALUE
from service.stream.views.model import COUNTER

_LATEST = 4000  # readings, by which a stream judges whether a feature only rises


class Account(NamedTuple):
    time: str | None
    time_from: str | None  # the columns that it is read from, for a person
    features: list[str]
    ignored: dict[str, str]  # the reason for each column
    notes: list[str]

    @classmethod
    def of(cls, table: Table, models: Iterable[Mapping[str, Any]]) -> "Account":
        """From what the streams that it went to say of themselves, as in `GET /model`."""
        time, features, ignored = None, dict[str, None](), dict(table.left_out)
        copies = table.time.fields if table.time and table.time.exact else ()
        for model in models:
            time, features = time or model["time"], features | dict.fromkeys(model["features"])
            ignored |= {name: why for name, why in model["ignored"].items() if name not in copies}
        ignored = {name: why for name, why in ignored.items() if name not in features}
        is_the_tables = time and time in (table.time.fields if table.time else [table.time_field])
        return cls(
            time, table.time_source if is_the_tables else time, list(features), ignored, list(table.notes)
        )

    def lines(self) -> Iterator[str]:
        yield (
            f"Time: from {self.time_from}"
            if self.time
            else "Time: none, so the rows get that of their arrival"
        )
        if reasons := [f"{name} ({why})" for name, why in self.ignored.items() if why not in BY_SETTINGS]:
            yield f"Not clustered: {listed(reasons)}"
        yield from (f"Note: {note}." for note in self.notes)


class Preview:
    """What a new stream will say of itself once it has had some readings. It learns nothing."""

    def __init__(self, roles: Roles, settings: StreamSettings) -> None:
        self._schema, self._settings = roles.schema, settings
        self.readings, self._counts = 0, Counter[str]()
        self._latest = np.empty((0, len(roles.schema.used)))

    def add(self, values: Floats) -> None:
        """Of the features, in the order of their times."""
        for name, are_known in zip(self._schema.used, ~np.isnan(values.T), strict=True):
            is_early = are_known[: max(0, self._settings.warmup - self.readings)].any()
            self._counts[name] += int(are_known.sum()) + ENOUGH * bool(is_early)
        self.readings += len(values)
        self._latest = np.concatenate([self._latest, values])[-_LATEST:]

    def model(self) -> dict[str, Any]:
        names, ignored = self._schema.used, dict(self._schema.ignored)
        if self._settings.features is None:
            ignored |= {name: NO_VALUE for name in names if self._counts[name] < ENOUGH}
            rising = [name for name, its in zip(names, self._latest.T, strict=True) if only_rises(its)]
            if self.readings >= self._settings.warmup and set(names) - {*ignored, *rising}:
                ignored |= dict.fromkeys(rising, COUNTER)
        features = [name for name in names if name not in ignored]
        return {"time": self._schema.time, "features": features, "ignored": ignored}
