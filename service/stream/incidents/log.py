"""A stream's incidents, as parts: a hot one with those that are open, and a cold one for each that has ended.

So an incident ends without anything being fetched.
"""

from collections.abc import Iterable
from typing import Any

from pydantic_core import from_json, to_json

from service.stream.incidents.incident import CALM, Incident, Kind, Open
from service.stream.incidents.silences import Habits, Silence
from service.stream.record.parts import Source

PART = "incidents"
MOST_KEPT = 10_000  # that have ended; then the oldest go

_AT_ONCE = 500  # parts in one fetch


class IncidentLog:
    __slots__ = ("_dropped", "_first_unwritten", "_numbers", "_unwritten", "habits", "is_changed", "open")

    def __init__(self) -> None:
        self.open: dict[Kind, Open] = {}  # only to be read, like the next
        self.habits = Habits()
        self._numbers = range(0)  # of the cold parts
        self._unwritten: dict[int, Incident] = {}
        self._first_unwritten = 0  # the store has no part with this number, or a later one
        self._dropped: list[int] = []
        self.is_changed = False

    @property
    def next_number(self) -> int:
        """Of a cold part. The summary has it, so that most streams need no hot part."""
        return self._numbers.stop

    def live(self) -> dict[str, list[Any]]:
        """What alerts need to know of the open ones."""
        return {
            kind: [incident.start, incident.end, incident.id, incident.features]
            for kind, (incident, _, is_live) in self.open.items()
            if is_live
        }

    def needs_the_follower(self, turn: int, is_novel: bool) -> bool:
        """Whether a usual reading with that number could do more than make a novel incident longer."""
        if is_novel and not ("novel" in self.open and self.open["novel"].is_live):
            return True
        return any(kind == "silent" or each.turn + CALM <= turn for kind, each in self.open.items())

    def hold_open(self, incident: Incident, turn: int, is_live: bool) -> None:
        self.open[incident.kind], self.is_changed = Open(incident, turn, is_live), True

    def take_open(self, kind: Kind) -> Open | None:
        """It is then in the log no more."""
        self.is_changed |= kind in self.open
        return self.open.pop(kind, None)

    def close(self, kind: Kind) -> None:
        if taken := self.take_open(kind):
            self.add(taken.incident)

    def add(self, ended: Incident) -> None:
        self._unwritten[self._numbers.stop], self.is_changed = ended, True
        self._numbers = range(self._numbers.start, self._numbers.stop + 1)
        self._drop(self._numbers[:-MOST_KEPT])

    def take_habits(self, habits: Habits) -> None:
        self.habits, self.is_changed = habits, True

    def ended(self, source: Source | None) -> list[Incident]:
        found = dict(self._unwritten)
        lacking = [number for number in self._numbers if number not in found]
        for start in range(0, len(lacking), _AT_ONCE):
            assert source is not None
            stored = source.tables(list(map(_name_of, some := lacking[start : start + _AT_ONCE])))
            found |= {number: Incident.from_list(from_json(stored[_name_of(number)])) for number in some}
        return [found[number] for number in self._numbers]

    def replace_ended(self, incidents: Iterable[Incident]) -> None:
        self._drop(self._numbers)
        self.is_changed = True
        for each in sorted(incidents, key=lambda each: (each.last_seq, each.kind)):
            self.add(each)

    def update(self, incident: Incident, source: Source | None) -> None:
        """The one with its id."""
        self.is_changed = True
        if (current := self.open.get(incident.kind)) and current.incident.id == incident.id:
            self.open[incident.kind] = current._replace(incident=incident)
        else:
            place = [each.id for each in self.ended(source)].index(incident.id)
            self._unwritten[self._numbers[place]] = incident

    def flush(self) -> tuple[dict[str, bytes], list[str]]:
        """The parts that have changed, and those to drop."""
        parts = {_name_of(number): to_json(incident) for number, incident in self._unwritten.items()}
        dropped = list(map(_name_of, self._dropped))
        if any(hot := [list(self.open.values()), self._numbers.start, *self.habits]):
            parts[PART] = to_json(hot)
        else:
            dropped.append(PART)
        self._unwritten, self._dropped, self.is_changed = {}, [], False
        self._first_unwritten = self._numbers.stop
        return parts, dropped

    def load(self, next_number: int, hot: bytes | None) -> None:
        still_open, first, silences, accepted = from_json(hot) if hot else ([], 0, [], 0)
        self.open = {each[0]: Open(Incident.from_list(each), *rest) for each, *rest in still_open}
        self._numbers, self._first_unwritten = range(first, next_number), next_number
        self.habits = Habits(tuple(map(Silence._make, silences)), accepted)

    def _drop(self, oldest: range) -> None:
        for number in oldest:
            self._unwritten.pop(number, None)
            if number < self._first_unwritten:
                self._dropped.append(number)
        self._numbers = self._numbers[len(oldest) :]


def _name_of(number: int) -> str:
    return f"{PART}.{number}"
