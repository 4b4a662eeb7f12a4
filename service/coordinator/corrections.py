"""The operations by which an operator corrects a stream's modes, and says what is normal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service.coordinator.operations import Operation, SlowOperation
from service.coordinator.working_copy import WorkingCopy
from service.stream import corrections
from service.stream.baseline import describe_baseline, drop_baseline, take_stretch


@dataclass(slots=True)
class Amend(SlowOperation[dict[str, Any]]):
    """`changes` may have a cluster's `name` and `color`, and either `normal` or `merge_into`."""

    cluster: int
    changes: Mapping[str, Any]

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        before, asked = copy.stream.latest, self.changes
        reply, changes = corrections.amend(copy.stream, self.cluster, asked)
        if "normal" in asked:
            copy.announce("baseline", True)
        if "name" in asked:
            copy.announce("renamed", cluster=reply["id"])
        if "color" in asked:
            copy.announce("recolored", asked["color"], reply["id"])
        copy.announce_changes(before, changes)
        return reply


@dataclass(slots=True)
class Forget(SlowOperation[None]):
    cluster: int

    def apply(self, copy: WorkingCopy) -> None:
        before = copy.stream.latest
        copy.announce_changes(before, corrections.forget(copy.stream, self.cluster))


@dataclass(slots=True)
class Teach(SlowOperation[dict[str, Any]]):
    since: str | None
    until: str | None
    name: str | None
    color: str | None

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        before = copy.stream.latest
        reply, changes = corrections.give_lesson(copy.stream, self.since, self.until, self.name, self.color)
        copy.announce_changes(before, changes)
        copy.announce("taught", cluster=reply["id"])
        return reply


@dataclass(slots=True)
class TakeBaseline(SlowOperation[dict[str, Any]]):
    since: str | None
    until: str | None

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        stream, before = copy.stream, copy.stream.latest
        take_stretch(stream, self.since, self.until)
        copy.announce("baseline", True)
        copy.announce_changes(before)
        return describe_baseline(stream)


class DropBaseline(Operation[None]):
    def apply(self, copy: WorkingCopy) -> None:
        before = copy.stream.latest
        drop_baseline(copy.stream)
        copy.announce("baseline", False)
        copy.announce_changes(before)
