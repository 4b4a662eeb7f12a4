"""One stretch of trouble. This is a stored format."""

from typing import Any, Literal, NamedTuple, Self

from service.times import format_time

Kind = Literal["unusual", "unhealthy", "silent", "novel"]

CALM = 30  # readings in turn without its trouble, after which an incident has ended
MOST_BLAMED = 8  # features


class Blame(NamedTuple):
    feature: str
    value: float | None
    normal: float | None
    problem: str | None = None  # with its health, or "rhythm"


class Incident(NamedTuple):
    """From its first reading in trouble to its last so far. A silence has the readings on its two sides."""

    kind: Kind
    first_seq: int
    start: int
    last_seq: int
    end: int
    score: float | None = None
    blamed: tuple[Blame, ...] = ()
    acknowledged: bool = False
    note: str | None = None
    normal: bool = False

    @property
    def id(self) -> str:
        """It follows from the readings, so it is the same however they were sent."""
        return f"{self.kind}-{self.first_seq}"

    @property
    def features(self) -> list[str]:
        return [each.feature for each in self.blamed]

    @property
    def is_annotated(self) -> bool:
        return self.acknowledged or self.note is not None

    @classmethod
    def from_list(cls, stored: list[Any]) -> Self:
        incident = cls(*stored)
        return incident._replace(blamed=tuple(map(Blame._make, incident.blamed)))

    def news(self, is_open: bool) -> dict[str, Any]:
        """The detail of its event."""
        start, end = format_time(self.start), None if is_open else format_time(self.end)
        return {"id": self.id, "kind": self.kind, "start": start, "end": end, "features": self.features}


class Open(NamedTuple):
    incident: Incident
    turn: int  # the number of its last reading, among those in turn
    is_live: bool  # whether a reading was in trouble as it came. Only then do alerts follow it.
