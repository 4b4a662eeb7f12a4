"""What can be done to a stream. An operation is run again, on a fresh copy, if another worker wrote first."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from pydantic_core import to_json

from service.config.limits import Limits, has_more_values
from service.coordinator.receipts import Key, Reply
from service.coordinator.working_copy import WorkingCopy
from service.fields.readings import count_values
from service.stream import BadReading, Outcome, Reading, Stream
from service.stream.stored.snapshot import from_snapshot

Result = TypeVar("Result")

_ALL_USED = Reply(b"")
_FEW = 16  # readings, which are quick at any width
_QUICK_VALUES, _LONG_VALUES = 6000, 30_000


class Operation(Generic[Result]):
    __slots__ = ()

    writes: ClassVar[bool] = True
    readings: Sequence[Reading] = ()
    key: Key | None = None  # with one, the result is a `Reply`

    def needs_sample(self, stream: Stream) -> bool:
        """Whether the model's sample must be loaded before `apply`."""
        return False

    def template(self, copy: WorkingCopy) -> str | None:
        """The stream that must be loaded into `copy.template` before `apply`."""
        return copy.default_settings.template if self.readings and not copy.exists else None

    def is_slow(self, copy: WorkingCopy) -> bool:
        """Then it runs on a thread. One that turns out to need the store is run again there."""
        count = len(self.readings)
        is_slow = copy.stream.is_slow(count) if copy.is_sound else count > _FEW
        return is_slow or has_more_values(self.readings, _QUICK_VALUES)

    def is_long(self, copy: WorkingCopy) -> bool:
        """Of one that is slow: whether it could take a second or more."""
        count = len(self.readings)
        has_many_rows = copy.is_sound and count * copy.stream.cost_of_a_reading > _LONG_VALUES
        return has_many_rows or count > _LONG_VALUES or count_values(self.readings) > _LONG_VALUES

    def apply(self, copy: WorkingCopy) -> Result:
        """If it raises `Problem`, it has changed nothing."""
        raise NotImplementedError

    def apply_if_usual(self, copy: WorkingCopy) -> Result | None:
        """A write that is quick and needs nothing loaded. None, with nothing changed, for any other."""
        return None


class SlowOperation(Operation[Result]):
    """One that always runs on a thread, as it may read much of the stream's past."""

    __slots__ = ()

    def is_slow(self, copy: WorkingCopy) -> bool:
        return True


@dataclass(slots=True)
class Observe(Operation[Reply]):
    readings: Sequence[Reading] = field()
    now: int
    single: bool = False
    newest_first: bool = False
    key: Key | None = None
    learning: bool = True
    is_table: bool = False

    def needs_sample(self, stream: Stream) -> bool:
        return stream.needs_sample(self.readings, self.learning)

    def apply(self, copy: WorkingCopy) -> Reply:
        return self._reply(self._learn(copy, self.readings))

    def apply_if_usual(self, copy: WorkingCopy) -> Reply | None:
        if len(self.readings) != 1 or self.key or not self.learning:
            return None
        if (outcome := copy.stream.learn_if_usual(self.readings[0], self.now)) is None:
            return None
        copy.pending.changed = True
        copy.note(outcome)
        return self._reply(outcome)

    def _reply(self, outcome: Outcome) -> Reply:
        return Reply(_rendered(outcome, self.single, self.newest_first))

    def _learn(self, copy: WorkingCopy, readings: Sequence[Reading]) -> Outcome:
        stream = copy.stream_or_new()
        schema = stream.schema
        outcome = stream.learn(readings, self.now, self.learning, self.is_table)
        if not copy.is_sound and outcome.accepted:
            copy.replace(stream)
        if copy.is_sound:
            copy.pending.changed |= bool(len(outcome.rows) or outcome.accepted) or stream.schema is not schema
            copy.note(outcome)
        return outcome


class ObserveUsable(Observe):
    """Passes over readings that `Observe` would refuse. Its reply is empty, or their count and a cause."""

    __slots__ = ()

    def apply(self, copy: WorkingCopy) -> Reply:
        count, cause, usable = 0, "", list(self.readings)
        while usable:
            try:
                self._learn(copy, usable)  # as one request, whose rows are no duplicates of each other
                break
            except BadReading as bad:
                count, cause = count + 1, cause or bad.cause
                del usable[bad.index]
            if count == 1:
                rest = self._passing(copy, usable)
                count += len(usable) - len(rest)
                usable = rest
        return Reply(to_json([count, cause])) if count else _ALL_USED

    def _passing(self, copy: WorkingCopy, readings: list[Reading]) -> list[Reading]:
        """Checked a few at a time, since a check stops at the first that it refuses."""
        stream, passed = copy.stream_or_new(), []
        for start in range(0, len(readings), _FEW):
            some = readings[start : start + _FEW]
            while some:
                try:
                    stream.check(some, self.now, learning=self.learning)
                    break
                except BadReading as bad:
                    del some[bad.index]
            passed += some
        return passed

    def _reply(self, outcome: Outcome) -> Reply:
        return _ALL_USED


@dataclass(slots=True)
class Predict(Operation[bytes]):
    writes = False
    readings: Sequence[Reading] = field()
    now: int
    single: bool
    newest_first: bool

    def apply(self, copy: WorkingCopy) -> bytes:
        return _rendered(copy.stream.predict(self.readings, self.now), self.single, self.newest_first)


@dataclass(slots=True)
class Check(Operation[bool]):
    """Refuses what `Observe` would, and says whether the stream would be new."""

    writes = False
    readings: Sequence[Reading] = field()
    learning: bool = True
    is_table: bool = False

    def apply(self, copy: WorkingCopy) -> bool:
        stream = copy.stream_or_new()
        if not stream.surely_takes(self.readings):
            stream.check(self.readings, 0, stream.settings.dedupe, self.learning, self.is_table)
        return not copy.exists


@dataclass(slots=True)
class Restore(SlowOperation[tuple[dict[str, Any], bool]]):
    """Puts a snapshot in place of the stream. Gives its current cluster, and whether it is new."""

    snapshot: object
    limits: Limits

    def apply(self, copy: WorkingCopy) -> tuple[dict[str, Any], bool]:
        is_new = not copy.exists
        copy.replace_and_announce(from_snapshot(copy.id, self.snapshot, self.limits), "restored")
        return copy.stream.current(), is_new


def _rendered(outcome: Outcome, single: bool, newest_first: bool) -> bytes:
    return to_json(outcome.reply_to_one() if single else outcome.reply_to_many(newest_first))
