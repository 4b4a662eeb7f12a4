"""From readings to checked rows for the estimator. Every refusal is made here, before anything changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators import MAX_CONTEXTS
from service.errors import shown
from service.limits import NUMBER_TYPES, Limits
from service.settings import StreamSettings
from service.stream.admit import arrivals, fields
from service.stream.admit.duplicates import Duplicates, Verdict
from service.stream.admit.fields import BadReading, Reading, bad_field
from service.stream.admit.late_fields import count_late_fields, may_adopt
from service.stream.admit.own_time import own_time
from service.stream.admit.rewriting import rewritten
from service.stream.admit.schema import Schema
from service.stream.admit.time_choice import PROOF, choose_time
from service.stream.record.rows import Rows, row_type
from service.stream.timeline import Timeline

_COLUMNS_PAY_FROM = 16  # readings


class Asked(NamedTuple):
    """How a request's readings are to be taken."""

    now: int
    seq: int  # the stream's
    timeline: Timeline  # a copy, for the check to move
    duplicates: Duplicates | None = None  # unless they are to be taken too
    to_warm_up: int = 0
    learning: bool = True
    is_table: bool = False


@dataclass(slots=True)
class Checked:
    schema: Schema  # as these readings leave it, and so is the timeline
    timeline: Timeline
    rows: Rows  # which lack their answers, in the order to learn them in; duplicates are left out
    places: list[int]  # of each in the stream's time
    sources: Sequence[int]  # the index of each among the readings sent
    by_time: int  # as in `Verdict`
    # If fields are due to be adopted: after so many of the rows, and which.
    adoption: tuple[int, list[str]] | None = field(default=None, kw_only=True)
    # If another field has turned out to be the time: the own times of the stream's earlier readings.
    earlier: arrivals.Times | None = field(default=None, kw_only=True)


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

    def run(self, asked: Asked) -> Checked:
        schema, settings, timeline = self._schema, self._settings, asked.timeline
        readings = rewritten(self._readings, self._names, schema, settings, asked.to_warm_up > 0)
        if readings is not self._readings:
            self._readings, self._names = readings, set().union(*readings)
        is_young = schema.time is None and (asked.to_warm_up > 0 or asked.seq < PROOF)
        earlier = None
        if settings.time is None and (is_young or schema.clocks):
            earlier = choose_time(readings, asked.seq, schema, settings)
        if earlier is not None:
            timeline = Timeline()
            arrivals.placed(earlier, [asked.now] * len(earlier), timeline, settings.gap_seconds)
        known = list(schema.contexts)
        (times, others), contexts = arrivals.resolved(self._times(), timeline), self._contexts()

        verdict = Verdict(set(), 0, timeline.rival)
        if asked.duplicates and schema.time is not None:
            verdict = asked.duplicates.find(times, others, lambda at: (contexts[at], self._numbers(at)))
        order = arrivals.in_time_order(times, asked.is_table, settings.gap_seconds) or range(len(times))
        sources = [at for at in order if at not in verdict.duplicates] if verdict.duplicates else order
        if sources != range(len(times)):
            self._readings, schema.contexts = [readings[at] for at in sources], known
            times, contexts = [times[at] for at in sources], self._contexts()
        try:
            values = self._values(min(asked.to_warm_up, len(times)))
        except BadReading as bad:
            raise BadReading(sources[bad.index], bad.cause) from None

        rows, arrival = (
            np.zeros(len(times), row_type(len(schema.features))),
            arrivals.arrival_time(asked.now, timeline),
        )
        rows["own_time"] = [time is not None for time in times]
        rows["time"] = [arrival if time is None else time for time in times]
        rows["context"], rows["values"], timeline.rival = contexts, values, verdict.rival
        places = arrivals.placed(times, [arrival] * len(times), timeline, settings.gap_seconds)
        adoption = self._adoption(min(asked.to_warm_up, len(times)), asked.seq) if asked.learning else None
        return Checked(
            schema, timeline, rows, places, sources, verdict.by_time, adoption=adoption, earlier=earlier
        )

    def _values(self, warming: int) -> NDArray[np.float64]:
        early = [self._warmup_row(index) for index in range(warming)]
        rest = self._matrix(warming)
        self._schema.note_unused(self._readings[warming:], self._names, self._settings)
        padded = [row + [math.nan] * (rest.shape[1] - len(row)) for row in early]
        return np.vstack([padded, rest]) if early else rest

    def _adoption(self, start: int, seq: int) -> tuple[int, list[str]] | None:
        schema, room = self._schema, self._limits.features - len(self._schema.features)
        names = {
            name
            for name in self._names.difference(schema.features)
            if may_adopt(name, schema, self._settings)
        }
        if not names or room <= 0:
            return None
        taken, due = count_late_fields(schema, names, self._readings[start:], seq + start)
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
        if all(map(math.isnan, row := self._numbers(index))):
            raise BadReading(index, f"no usable feature: {self._what_is_wanted(self._readings[index])}")
        return row

    def _numbers(self, index: int) -> list[float]:
        return [self._number(index, name) for name in self._schema.features]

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
