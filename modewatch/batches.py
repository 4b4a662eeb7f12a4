"""Takes any number of readings to a stream, in requests of a size that it accepts."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from modewatch.errors import BadInput, Problem, problem, public_errors
from modewatch.values import plain
from service.intake.body import is_long_table
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit.fields import is_blank, kind_of
from service.stream.admit.schema import Schema
from service.stream.outcome import ASSIGNMENTS

Reading = dict[str, Any]

_GLANCE = 200  # readings, from which their fields are judged


class Readings(Protocol):
    is_newest_first: bool

    def __len__(self) -> int: ...

    def take(self, places: range) -> list[Reading]: ...


class ListedReadings:
    is_newest_first = False

    def __init__(self, readings: Sequence[Any]) -> None:
        for number, reading in enumerate(readings, 1):
            if not isinstance(reading, Mapping):
                raise BadInput(f"row {number}: a reading is a dict, not {type(reading).__name__}")
        self._readings = readings

    def __len__(self) -> int:
        return len(self._readings)

    def take(self, places: range) -> list[Reading]:
        return [plain(self._readings[place]) for place in places]


class Batches:
    """`send` makes one request. `features` are the stream's, if it has any yet."""

    def __init__(
        self, send: Callable[[list[Reading]], Any], settings: StreamSettings, features: list[str], values: int
    ) -> None:
        self._send, self._settings, self._features, self._values = send, settings, features, values
        self._size = Limits().readings
        self._accepted = 0

    def answers(self, readings: Readings) -> dict[str, list[Any]]:
        """By column, in the readings' order. One with no value is passed over, and has None throughout."""
        answers: dict[str, list[Any]] = {name: [None] * len(readings) for name in ASSIGNMENTS}
        places = range(len(readings))[:: -1 if readings.is_newest_first else 1]
        if not (first := readings.take(places[:_GLANCE])):
            return answers
        if self._settings.features is None and is_long_table(first):
            raise BadInput(
                "this is a long table, with a row for each quantity; pivot it into a column for each"
            )
        self._size = min(self._size, self._values // max(1, len(first[0])) + 1)
        is_gap = self._gap_test(first)
        while some := places[: self._size]:
            places = places[len(some) :]
            kept = [pair for pair in zip(some, readings.take(some), strict=True) if not is_gap(pair[1])]
            self._answer(kept, answers)
        return answers

    def _gap_test(self, first: list[Reading]) -> Callable[[Reading], bool]:
        settings, missing = self._settings, self._settings.missing
        if settings.model == "shape":
            return lambda _: False
        schema = Schema(list(settings.features or self._features))
        if not self._features:  # as warm-up will find them, and those that have no value yet
            kinds = {name: [kind_of(each.get(name)) for each in first] for name in first[0]}
            numbers = {name: 0.0 for name, its in kinds.items() if "number" in its or {*its} == {"blank"}}
            with public_errors():
                schema.discover(numbers, settings, len(numbers) + len(schema.features))

        def is_gap(reading: Reading) -> bool:
            """Not one that lacks the very fields, which the stream should refuse."""
            values = [reading[name] for name in schema.used if name in reading]
            return bool(values) and all(is_blank(value) or value in missing for value in values)

        return is_gap

    def _answer(self, rows: list[tuple[int, Reading]], answers: dict[str, list[Any]]) -> None:
        if not rows:
            return
        try:
            reply = self._send([reading for _, reading in rows])
        except Problem as refusal:
            if refusal.status != 413 or len(rows) == 1:
                raise self._placed(refusal, rows) from None
            self._size = half = len(rows) // 2  # the service, or a proxy, takes smaller requests
            self._answer(rows[:half], answers)
            self._answer(rows[half:], answers)
            return
        self._accepted += reply["accepted"]
        for name, column in answers.items():
            for (place, _), value in zip(rows, reply["assignments"][name], strict=True):
                column[place] = value

    def _placed(self, refusal: Problem, rows: list[tuple[int, Reading]]) -> Problem:
        """With its row counted among all the readings, from 1."""
        detail = re.sub(r"^row (\d+)", lambda row: f"row {rows[int(row[1]) - 1][0] + 1}", refusal.detail)
        done = f"; the {self._accepted:,} readings of earlier batches were taken" if self._accepted else ""
        return problem(refusal.status, detail + done)
