"""What a stream has found out about its fields: its features, its time, and why it ignores the rest."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from service.settings import LONGEST_NAME, StreamSettings
from service.stream.admit.fields import Reading, is_blank, kind_of, shown

MOST_IGNORED = 256  # fields listed; a sensor that invents a name for each reading must not grow its stream

# Best first. Not every name that ends in "time": a cycle_time or an uptime is a measurement.
_TIME_NAMES = ("time", "timestamp", "time_stamp", "datetime", "date_time", "ts", "date")
# "NO" is a gas, and a "target" is often a set point, so those stay features.
_IDENTIFIER = re.compile(
    r"(?i:index|idx|id|.*[_ -]id|uuid|row|#|seq|unnamed: \d+|__index_level_\d+__)|No\.?|.*[a-z]I[dD]"
)
_LABELS = ("label", "class", "cluster")


@dataclass(slots=True)
class Schema:
    features: list[str] = field(default_factory=list)  # in the order of the history's columns
    time: str | None = None
    contexts: list[str | None] = field(default_factory=list)  # by code; None is "the reading had none"
    ignored: dict[str, str] = field(default_factory=dict)  # the reason for each field
    doubts: dict[str, int] = field(default_factory=dict)  # in warm-up: a field's texts less its numbers
    # The rest are replaced, and never changed in place.
    unused: list[str] = field(default_factory=list)  # features that are still recorded, and no longer learnt
    adopted: list[str] = field(default_factory=list)  # features that came after warm-up
    coming: dict[str, list[int]] = field(default_factory=dict)  # see late_fields.py
    partial_until: int = 0  # rows up to this seq may lack what is recorded now
    context_since: int = 0  # rows after this seq have a code from `contexts`
    earlier_contexts: list[dict[str, Any]] = field(default_factory=list)  # see contexts.py

    @property
    def used(self) -> list[str]:
        return [name for name in self.features if name not in self.unused]

    def copy(self) -> "Schema":
        other = copy(self)
        other.features, other.contexts = [*self.features], [*self.contexts]
        other.ignored, other.doubts = {**self.ignored}, {**self.doubts}
        return other

    def is_lenient(self, name: str) -> bool:
        """Whether text in that feature is only a missing value. It was never refused before."""
        return name in self.unused or name in self.adopted

    def find_time(self, readings: Sequence[Reading], names: set[str], settings: StreamSettings) -> int:
        """Adopt the first field that is named like a time. Returns the index of the reading that has it."""
        free = names.difference(self.features, settings.ignore, [settings.context])
        if not free:
            return len(readings)
        candidates = time_fields(free)
        for index, reading in enumerate(readings if candidates else ()):
            for name in candidates:
                if holds_time(name, reading.get(name)):
                    self.time = name
                    self.ignored.pop(name, None)
                    return index
        return len(readings)

    def discover(self, reading: Reading, settings: StreamSettings, most_features: int) -> None:
        """Make features of the numeric fields of a warm-up reading."""
        used = {*self.features, self.time, settings.context}
        for name, value in reading.items():
            if name in used:
                continue
            kind = kind_of(value)
            if reason := ruled_out(name, settings):
                self._ignore(name, reason)
            elif kind == "number":
                self._count_number(name)
            elif kind != "blank":
                self._ignore(name, kind)
                if name in self.ignored:
                    self.doubts[name] = self.doubts.get(name, 0) + 1
            elif name not in self.ignored:
                self._ignore(name, "no value during warm-up")
        if len(self.features) > most_features:
            raise ValueError(
                f"{len(self.features)} numeric fields are more than the limit of {most_features} features;"
                " choose some with the `features` setting"
            )

    def note_unused(self, readings: Sequence[Reading], names: set[str], settings: StreamSettings) -> None:
        """List the fields that have come after warm-up."""
        new = names.difference(self.features, self.ignored, (self.time, settings.context))
        for reading in readings:
            if not new or len(self.ignored) >= MOST_IGNORED:
                return
            for name in [name for name in reading if name in new]:
                new.remove(name)
                kind = kind_of(reading[name])
                reason = "first seen after warm-up" if kind in ("number", "blank") else kind
                self._ignore(name, ruled_out(name, settings) or reason)

    def note_reason(self, names: set[str], reason: str, settings: StreamSettings) -> None:
        """List fields that are all unused for one reason."""
        for name in sorted(names.difference(self.ignored, (self.time, settings.context))):
            self._ignore(name, reason)

    def _count_number(self, name: str) -> None:
        # One "n/a" at the start must not cost a feature, nor one "1.2" among versions make one.
        if self.doubts.get(name, 0) > 0:
            self.doubts[name] -= 1
            return
        if not 0 < len(name) <= LONGEST_NAME:
            raise ValueError(f"field {shown(name)}: a feature's name has 1 to {LONGEST_NAME} characters")
        self.features.append(name)
        self.ignored.pop(name, None)
        self.doubts.pop(name, None)

    def _ignore(self, name: str, reason: str) -> None:
        if len(name) <= LONGEST_NAME and (name in self.ignored or len(self.ignored) < MOST_IGNORED):
            self.ignored[name] = reason


def may_be_time(name: str) -> bool:
    return _time_rank(name) is not None


def time_fields(names: Iterable[str]) -> list[str]:
    """Those that are named like a time, the best first."""
    return sorted(filter(may_be_time, names), key=lambda name: (_time_rank(name), name))


def holds_time(name: str, value: object) -> bool:
    """A date alone would make duplicates of a day's equal readings."""
    return not is_blank(value) and (_time_rank(name) != _TIME_NAMES.index("date") or ":" in str(value))


def _time_rank(name: str) -> int | None:
    last = name.rpartition(".")[2].strip("@_ ").lower()
    return _TIME_NAMES.index(last) if last in _TIME_NAMES and len(name) <= LONGEST_NAME else None


def ruled_out(name: str, settings: StreamSettings) -> str | None:
    if name in settings.ignore:
        return "named in ignore"
    if settings.features is not None:
        return "not named in features"
    return _telling_name(name) if len(name) <= LONGEST_NAME else None


@lru_cache(maxsize=1024)
def _telling_name(name: str) -> str | None:
    last = name.rstrip(".").rpartition(".")[2]
    if _IDENTIFIER.fullmatch(last):
        return "named like an id or a row number"
    if last.lower() in _LABELS:
        return "a label, not a measurement"
    return None if _time_rank(name) is None else "named like a time"
