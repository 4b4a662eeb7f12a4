"""From readings to checked rows for the estimator. Every refusal is made here, before anything changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators import MAX_CONTEXTS
from estimators.online.layout import Floats
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import shown
from service.fields.readings import Reading
from service.fields.values import BadReading, bad_field, flatten, numbers_in, to_context
from service.stream.admit import arrivals
from service.stream.admit.duplicates import Duplicates, Verdict
from service.stream.admit.empty_rows import to_pass_over
from service.stream.admit.late_fields import ENOUGH, count_late_fields, new_numbers
from service.stream.admit.own_time import own_times
from service.stream.admit.rewriting import rewritten
from service.stream.admit.schema import Schema
from service.stream.admit.time_choice import PROOF, choose_time
from service.stream.record.rows import Ints, Rows, row_type
from service.stream.timeline import Timeline
from service.times.columns import NO_TIME, plain_values


class Asked(NamedTuple):
    """How a request's readings are to be taken."""

    now: int
    seq: int  # the stream's
    timeline: Timeline  # a copy, for the check to move
    duplicates: Duplicates | None = None  # unless they are to be taken too
    to_warm_up: int = 0
    learning: bool = True
    is_table: bool = False
    is_part: bool = False  # of a request that has passed as a whole, so that none may be refused


@dataclass(slots=True)
class Checked:
    schema: Schema  # as these readings leave it, and so is the timeline
    timeline: Timeline
    rows: Rows  # which lack their answers, in the order to learn them in; duplicates are left out
    places: NDArray[np.int8]  # of each in the stream's time
    sources: Ints  # the index of each among the readings sent
    by_time: int  # as in `Verdict`
    empty: int = field(default=0, kw_only=True)  # readings that were left out because they have no value
    # If fields are due to be adopted: after so many of the rows, and which.
    adoption: tuple[int, list[str]] | None = field(default=None, kw_only=True)
    # If another field has turned out to be the time: the own times of the stream's earlier readings.
    earlier: Ints | None = field(default=None, kw_only=True)


class Checker:
    """Checks the readings of one request, against a copy of the stream's schema."""

    def __init__(
        self, readings: Sequence[Reading], schema: Schema, settings: StreamSettings, limits: Limits
    ) -> None:
        self._readings = flatten(readings, limits)
        self._schema = schema.copy()
        self._settings = settings
        self._limits = limits

    def run(self, asked: Asked) -> Checked:
        schema, settings, timeline = self._schema, self._settings, asked.timeline
        self._readings = readings = rewritten(self._readings, schema, settings, asked.to_warm_up > 0)
        is_young = schema.time is None and (asked.to_warm_up > 0 or asked.seq < PROOF)
        earlier = unchosen = None
        if settings.time is None and (is_young or schema.clocks):
            unchosen = schema.copy()
            earlier = choose_time(readings, asked.seq, schema, settings)
        if earlier is not None:
            timeline = Timeline()
            timeline.place_all(earlier, asked.now, settings.gap_seconds)
        times, repeated = own_times(readings, schema, settings)
        known = list(schema.contexts)
        others, contexts = arrivals.resolve(times, repeated, timeline), self._contexts()

        verdict = Verdict(set(), 0, timeline.rival)
        if asked.duplicates and schema.time is not None:
            verdict = asked.duplicates.find(times, others, contexts, cache(self._matrix))
        sources = arrivals.in_time_order(times, asked.is_table, settings.gap_seconds)
        is_left_out = to_pass_over(readings, schema, settings, asked.is_table)
        is_left_out[list(verdict.duplicates)] = True
        empty = int(np.count_nonzero(is_left_out)) - len(verdict.duplicates)
        if unchosen and is_left_out.any():  # `clocks` has a value for each reading that the stream takes
            choose_time(readings.take(np.flatnonzero(~is_left_out)), asked.seq, unchosen, settings)
            if (unchosen.time, unchosen.day) == (schema.time, schema.day):
                schema.clocks = unchosen.clocks
        if is_left_out.any() or (sources[1:] < sources[:-1]).any():
            sources = sources[~is_left_out[sources]]
            self._readings, schema.contexts = readings.take(sources), known
            times, contexts = times[sources], self._contexts()
        warming = min(asked.to_warm_up, len(times))
        try:
            values = self._values(warming, asked)
        except BadReading as bad:
            raise BadReading(int(sources[bad.index]), bad.cause) from None

        rows = np.zeros(len(times), row_type(len(schema.features)))
        arrival, is_timed = arrivals.arrival_time(asked.now, timeline), times != NO_TIME
        rows["own_time"], rows["time"] = is_timed, np.where(is_timed, times, arrival)
        rows["context"], rows["values"] = contexts, values
        timeline.rival = verdict.rival
        places = timeline.place_all(times, arrival, settings.gap_seconds)
        found = (schema, timeline, rows, places, sources, verdict.by_time)
        return Checked(*found, empty=empty, adoption=self._adoption(values, warming, asked), earlier=earlier)

    def _values(self, warming: int, asked: Asked) -> Floats:
        """The first so many readings also show which fields are features."""
        schema, readings, widths = self._schema, self._readings, []
        for index, reading in enumerate(readings[:warming]):
            try:
                schema.discover(reading, self._settings, self._settings.most_features(self._limits))
            except ValueError as error:
                raise BadReading(index, str(error)) from None
            widths.append(len(schema.features))
        try:
            values = self._matrix()
        except BadReading as bad:  # the first fault is the one to name
            before = numbers_in(readings[: bad.index], schema.features, (), lambda _: True)
            self._refuse_the_empty(before, warming, asked)
            raise
        for index, width in enumerate(widths):
            values[index, width:] = np.nan
        self._refuse_the_empty(values, warming, asked)
        schema.note_unused(readings[warming:] if warming else readings, self._settings)
        return values

    def _refuse_the_empty(self, values: Floats, warming: int, asked: Asked) -> None:
        """Unless they bring a new field. But a table or batch with no feature at all is another sensor's."""
        readings, places = self._readings, np.flatnonzero(np.isnan(values).all(axis=1))
        if asked.is_part or not len(places):
            return
        is_foreign = (asked.is_table or len(readings) >= ENOUGH) and not any(
            name in readings.names for name in self._schema.features
        )
        for index, reading in zip(places.tolist(), readings.take(places), strict=True):
            if is_foreign or index < warming or not self._new_features(reading):
                raise BadReading(index, f"no usable feature: {self._what_is_wanted(reading)}")

    def _new_features(self, reading: Reading) -> list[str]:
        return new_numbers(reading, self._schema, self._settings)[: self._room]

    @property
    def _room(self) -> int:
        return max(0, self._limits.features - len(self._schema.features))

    def _matrix(self) -> Floats:
        schema = self._schema
        return numbers_in(self._readings, schema.features, self._settings.missing, schema.is_lenient)

    def _adoption(self, values: Floats, start: int, asked: Asked) -> tuple[int, list[str]] | None:
        readings = self._readings
        lone = int(np.flatnonzero(np.isnan(values).all(axis=1)).min(initial=len(values)))
        if asked.learning and self._room:
            counted = readings[start:lone] if lone - start < len(readings) else readings
            taken, due = count_late_fields(self._schema, self._settings, counted, asked.seq + start)
            if due:
                return start + taken, due[: self._room]
        due = self._new_features(readings[lone]) if lone < len(readings) else []
        return (lone, due) if due else None

    def _contexts(self) -> list[int] | Ints:
        if (name := self._settings.context) is None:
            return np.zeros(len(self._readings), np.int64)
        known, most = self._schema.contexts, min(self._limits.contexts, MAX_CONTEXTS)
        codes: list[int] = []
        before: object = self
        for value in plain_values(self._readings.column(name)):
            if value != before or type(value) is not type(before):
                try:
                    if (context := to_context(before := value)) not in known:
                        if context is not None and len(known) - (None in known) >= most:
                            raise ValueError(f"is one more than the limit of {most} context values")
                        known.append(context)
                except ValueError as error:
                    raise bad_field(len(codes), name, value, error) from None
                code = known.index(context)
            codes.append(code)
        return codes

    def _what_is_wanted(self, reading: Reading) -> str:
        if self._schema.features:
            return f"it has no number in {shown_names(self._schema.used)}"
        return (
            f"there is no number to cluster in {shown_names(list(reading))}"
            if reading
            else "it has no fields"
        )


def shown_names(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:8])) + (", …" if len(names) > 8 else "")
