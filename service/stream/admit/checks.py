"""From readings to checked rows for the estimator. Every refusal is made here, before anything changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators import MAX_CONTEXTS
from service.errors import shown
from service.limits import NUMBER_TYPES, Limits
from service.settings import StreamSettings
from service.stream.admit import fields
from service.stream.admit.arrivals import Arrivals
from service.stream.admit.fields import BadReading, Reading, bad_field
from service.stream.admit.late_fields import count_late_fields, may_adopt
from service.stream.admit.own_time import own_time
from service.stream.admit.rewriting import rewritten
from service.stream.admit.schema import Schema
from service.stream.admit.time_choice import PROOF, choose_time
from service.stream.history import History, row_type
from service.stream.log import Rows

_COLUMNS_PAY_FROM = 16  # readings


@dataclass(slots=True)
class Checked:
    schema: Schema  # as these readings leave it
    rows: Rows  # history rows that lack their answers; duplicates are left out
    fresh: list[bool]  # for each reading sent, whether it is among the rows
    arrivals: Arrivals
    # If fields are due to be adopted: after so many of the readings, and which. Only those readings count.
    adoption: tuple[int, list[str]] | None = field(default=None, kw_only=True)


class Checker:
    """Checks the readings of one request, against a copy of the stream's schema."""

    def __init__(
        self, readings: Sequence[Reading], schema: Schema, settings: StreamSettings, limits: Limits
    ) -> None:
        self._readings = fields.flatten(readings, limits)
        self._names: set[str] = set().union(*self._readings)
        self._schema = schema.copy()
        self._settings = settings
        self._limits = limits

    def run(self, history: History, now_ns: int, dedupe: bool, to_warm_up: int, learning: bool) -> Checked:
        readings = rewritten(self._readings, self._names, self._schema, self._settings, to_warm_up > 0)
        if readings is not self._readings:
            self._readings, self._names = readings, set().union(*readings)
        is_young = self._schema.time is None and (to_warm_up > 0 or history.count < PROOF)
        restarts = False
        if self._settings.time is None and (is_young or self._schema.clocks):
            restarts = choose_time(readings, history.count, self._schema, self._settings)
        times, contexts = self._times(), self._contexts()
        own = [time for time in times if time is not None]
        arrivals = Arrivals(history, self._settings, own, dedupe, self._schema.partial_until)
        if restarts:
            arrivals.restart()

        early: list[list[float]] = []
        fresh: list[bool] = []
        while to_warm_up > 0 and (index := len(early)) < len(times):
            early.append(self._warmup_row(index))
            fresh.append(arrivals.admit(times[index], now_ns, contexts[index], early[index]))
            to_warm_up -= fresh[index]

        start = len(early)
        rest = self._matrix(start)
        self._schema.note_unused(self._readings[start:], self._names, self._settings)
        if own:
            fresh += map(arrivals.admit, times[start:], repeat(now_ns), contexts[start:], rest.tolist())
        else:
            fresh += arrivals.admit_untimed(len(rest), now_ns)

        width = len(self._schema.features)
        rows = np.zeros(len(times), row_type(width))
        if own:
            rows["own_time"] = [time is not None for time in times]
        if self._settings.context is not None:
            rows["context"] = contexts
        rows["values"][start:] = rest
        if early:
            rows["values"][:start] = [row + [math.nan] * (width - len(row)) for row in early]
        rows = rows if all(fresh) else rows[fresh]
        rows["time"] = arrivals.times
        adoption = self._adoption(start, fresh, history.count) if learning else None
        return Checked(self._schema, rows, fresh, arrivals, adoption=adoption)

    def _adoption(self, start: int, fresh: list[bool], seq: int) -> tuple[int, list[str]] | None:
        schema, room = self._schema, self._limits.features - len(self._schema.features)
        names = {
            name
            for name in self._names.difference(schema.features)
            if may_adopt(name, schema, self._settings)
        }
        if not names or room <= 0:
            return None
        seq += sum(fresh[:start])
        taken, due = count_late_fields(schema, names, self._readings[start:], fresh[start:], seq)
        return (start + taken, due[:room]) if due else None

    def _times(self) -> list[int | None]:
        """Each reading's own time, if it has one."""
        schema, start = self._schema, 0
        if schema.time is None:
            start = schema.find_time(self._readings, self._names, self._settings)
        times: list[int | None] = [None] * start
        for reading in self._readings[start:]:
            try:
                times.append(own_time(reading, schema, self._settings))
            except ValueError as error:
                name = schema.time or ""
                raise bad_field(len(times), name, reading[name], error) from None
        return times

    def _contexts(self) -> list[int]:
        name = self._settings.context
        if name is None:
            return [0] * len(self._readings)
        known = self._schema.contexts
        most = min(self._limits.contexts, MAX_CONTEXTS)
        codes: list[int] = []
        for reading in self._readings:
            value = reading.get(name)
            try:
                context = fields.to_context(value)
                if context not in known:
                    if context is not None and len(known) - (None in known) >= most:
                        raise ValueError(f"is one more than the limit of {most} context values")
                    known.append(context)
            except ValueError as error:
                raise bad_field(len(codes), name, value, error) from None
            codes.append(known.index(context))
        return codes

    def _warmup_row(self, index: int) -> list[float]:
        known = len(self._schema.features)
        try:
            self._schema.discover(self._readings[index], self._settings, self._limits.features)
        except ValueError as error:
            raise BadReading(index, str(error)) from None
        for name in self._schema.features[known:]:
            for earlier in range(index):  # it has turned out to be a feature, so text there was a mistake
                self._number(earlier, name)
        return self._row(index)

    def _matrix(self, start: int) -> NDArray[np.float64]:
        count = len(self._readings) - start
        if count >= _COLUMNS_PAY_FROM and (values := self._by_columns(self._readings[start:])) is not None:
            return values
        rows = [self._row(index) for index in range(start, len(self._readings))]
        return np.array(rows, np.float64).reshape(count, len(self._schema.features))

    def _by_columns(self, readings: Sequence[Reading]) -> NDArray[np.float64] | None:
        """The quick way. None if anything is wrong, which `_row` will then find and name."""
        values = np.empty((len(readings), len(self._schema.features)))
        try:
            for place, name in enumerate(self._schema.features):
                column: list[Any] = [reading.get(name) for reading in readings]
                plain = NUMBER_TYPES.issuperset(map(type, column))
                values[:, place] = column if plain else list(map(fields.to_number, column))
        except (ValueError, OverflowError):
            return None
        if self._settings.missing:
            values[np.isin(values, self._settings.missing)] = np.nan
        return None if np.isinf(values).any() or np.isnan(values).all(axis=1).any() else values

    def _row(self, index: int) -> list[float]:
        row = [self._number(index, name) for name in self._schema.features]
        if all(map(math.isnan, row)):
            raise BadReading(index, f"no usable feature: {self._what_is_wanted(self._readings[index])}")
        return row

    def _number(self, index: int, name: str) -> float:
        value = self._readings[index].get(name)
        try:
            number = fields.to_number(value)
        except ValueError as error:
            if self._schema.is_lenient(name):
                return math.nan
            raise bad_field(index, name, value, error) from None
        return math.nan if number in self._settings.missing else number

    def _what_is_wanted(self, reading: Reading) -> str:
        if self._schema.features:
            return f"it has no number in {_some(self._schema.used)}"
        return f"there is no number to cluster in {_some(list(reading))}" if reading else "it has no fields"


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:8])) + (", …" if len(names) > 8 else "")
