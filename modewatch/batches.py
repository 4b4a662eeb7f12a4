"""Takes any number of readings to a stream, in requests of a size that it accepts."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from modewatch.errors import BadInput, Problem, problem, public_errors
from modewatch.values import plain
from service.errors import refusing
from service.intake.body import is_long_table
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit.arrivals import in_time_order, resolved
from service.stream.admit.schema import time_fields
from service.stream.outcome import ASSIGNMENTS
from service.stream.timeline import Timeline
from service.tables.gaps import GLANCE, is_gap, likely_schema
from service.tables.order import whole_ticks
from service.times import parse_time

Reading = dict[str, Any]


class Readings(Protocol):
    is_newest_first: bool
    is_table: bool

    def __len__(self) -> int: ...

    def take(self, places: Sequence[int]) -> list[Reading]: ...

    def column(self, name: str) -> Sequence[object]: ...


class ListedReadings:
    is_newest_first = is_table = False

    def __init__(self, readings: Sequence[Any]) -> None:
        for number, reading in enumerate(readings, 1):
            if not isinstance(reading, Mapping):
                raise BadInput(f"row {number}: a reading is a dict, not {type(reading).__name__}")
        self._readings = readings

    def __len__(self) -> int:
        return len(self._readings)

    def take(self, places: Sequence[int]) -> list[Reading]:
        return [plain(self._readings[place]) for place in places]

    def column(self, name: str) -> Sequence[object]:
        return [plain(reading.get(name)) for reading in self._readings]


class Batches:
    """`send` makes one request. `features` are the stream's, if it has any yet."""

    def __init__(
        self, send: Callable[[list[Reading]], Any], settings: StreamSettings, features: list[str], values: int
    ) -> None:
        self._send, self._settings, self._features, self._values = send, settings, features, values
        self._size = Limits().readings
        self._accepted = 0
        self._ticks: dict[int, int | None] = {}  # by place

    def answers(self, readings: Readings, time: str | None) -> dict[str, list[Any]]:
        """By column, in the readings' order. One with no value is passed over, and has None throughout."""
        answers: dict[str, list[Any]] = {name: [None] * len(readings) for name in ASSIGNMENTS}
        places: Sequence[int] = range(len(readings))[:: -1 if readings.is_newest_first else 1]
        if not (first := readings.take(places[:GLANCE])):
            return answers
        if self._settings.features is None and is_long_table(first):
            raise BadInput(
                "this is a long table, with a row for each quantity; pivot it into a column for each"
            )
        self._size = min(self._size, self._values // max(1, len(first[0])) + 1)
        features, missing = self._likely_features(first), self._settings.missing
        if time := time or next(iter(time_fields(first[0])), None):
            places = self._in_time_order(readings, places, time)
        for some in whole_ticks(places, self._size, self._ticks.get, Limits().readings):
            rows = zip(some, readings.take(some), strict=True)
            self._answer([row for row in rows if not is_gap(row[1], features, missing)], answers)
        return answers

    def _in_time_order(self, readings: Readings, places: Sequence[int], time: str) -> Sequence[int]:
        """As a stream would take them if they came in one request."""
        column, settings = readings.column(time), self._settings
        try:
            times = resolved([parse_time(column[place], settings.zone) for place in places], Timeline())[0]
        except ValueError:  # the stream will say what is wrong, if anything is
            return places
        self._ticks = dict(zip(places, times, strict=True))
        order = in_time_order(times, readings.is_table, settings.gap_seconds)
        return places if order is None or settings.model == "shape" else [places[at] for at in order]

    def _likely_features(self, first: list[Reading]) -> list[str]:
        if self._settings.model == "shape":
            return []
        with public_errors(), refusing(422):
            return self._features or likely_schema(first, self._settings).used

    def _answer(self, rows: list[tuple[int, Reading]], answers: dict[str, list[Any]]) -> None:
        for some in whole_ticks(rows, self._size, lambda row: self._ticks.get(row[0]), 2 * self._size - 1):
            self._request(some, answers)

    def _request(self, rows: list[tuple[int, Reading]], answers: dict[str, list[Any]]) -> None:
        try:
            reply = self._send([reading for _, reading in rows])
        except Problem as refusal:
            if refusal.status != 413 or len(rows) == 1:
                raise self._placed(refusal, rows) from None
            self._size = len(rows) // 2  # the service, or a proxy, takes smaller requests
            self._answer(rows, answers)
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
