"""The operations by which an operator corrects a stream's modes, and says what is normal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service.coordinator.operations import Operation, Result
from service.coordinator.working_copy import WorkingCopy
from service.stream import Stream, corrections
from service.stream.baseline import describe_baseline, drop_baseline, set_normal, take_baseline
from service.stream.stream import READINGS, SAMPLE
from service.stream.window import Window


class _OnThePast(Operation[Result]):
    __slots__ = ()

    def needs(self, stream: Stream) -> tuple[str, ...]:
        return SAMPLE, READINGS

    def is_slow(self, copy: WorkingCopy) -> bool:
        return bool(self.needs(copy.stream))


@dataclass(slots=True)
class Amend(_OnThePast[dict[str, Any]]):
    """`changes` may have a cluster's `name` and `color`, and either `normal` or `merge_into`."""

    cluster: int
    changes: Mapping[str, Any]

    def needs(self, stream: Stream) -> tuple[str, ...]:
        return (SAMPLE, READINGS) if "merge_into" in self.changes else (SAMPLE,) * ("normal" in self.changes)

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        stream, before, asked = copy.stream, copy.stream.latest, self.changes
        changes = (
            corrections.merge(stream, self.cluster, asked["merge_into"]) if "merge_into" in asked else []
        )
        learner, living = stream.living(self.cluster)
        if "normal" in asked:
            set_normal(stream, living, asked["normal"])
            copy.announce("baseline", True)
        if "name" in asked:
            corrections.rename(stream, living, asked["name"])
            copy.announce("renamed", cluster=living)
        if "color" in asked:
            corrections.recolor(stream, living, asked["color"])
            copy.announce("recolored", asked["color"], living)
        copy.announce_changes(before, changes)
        reply = {"stream": copy.id, "id": living, "name": learner.names()[living]}
        return reply | {key: asked[key] for key in ("normal", "color") if key in asked}


@dataclass(slots=True)
class Forget(_OnThePast[None]):
    cluster: int

    def apply(self, copy: WorkingCopy) -> None:
        before = copy.stream.latest
        copy.announce_changes(before, corrections.forget(copy.stream, self.cluster))


@dataclass(slots=True)
class Teach(_OnThePast[dict[str, Any]]):
    since: str | None
    until: str | None
    name: str | None
    color: str | None

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        stream, before = copy.stream, copy.stream.latest
        window = Window.parse(self.since, self.until, None, stream.settings.zone)
        cluster, changes = corrections.teach(stream, window, self.name)
        if self.color:
            corrections.recolor(stream, cluster, self.color)
        copy.announce_changes(before, changes)
        copy.announce("taught", cluster=cluster)
        return {"stream": copy.id, "id": cluster, "name": stream.names()[cluster]}


@dataclass(slots=True)
class TakeBaseline(_OnThePast[dict[str, Any]]):
    since: str | None
    until: str | None

    def needs(self, stream: Stream) -> tuple[str, ...]:
        return (SAMPLE, READINGS) if self.since or self.until else (SAMPLE,)

    def apply(self, copy: WorkingCopy) -> dict[str, Any]:
        stream, before = copy.stream, copy.stream.latest
        window = Window.parse(self.since, self.until, None, stream.settings.zone)
        take_baseline(stream, window if window.since or window.until else None)
        copy.announce("baseline", True)
        copy.announce_changes(before)
        return describe_baseline(stream)


class DropBaseline(Operation[None]):
    def apply(self, copy: WorkingCopy) -> None:
        before = copy.stream.latest
        drop_baseline(copy.stream)
        copy.announce("baseline", False)
        copy.announce_changes(before)
