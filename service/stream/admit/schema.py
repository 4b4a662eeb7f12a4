"""What a stream has found out about its fields: its features, its time, and why it ignores the rest."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from service.config.limits import LONGEST_NAME
from service.config.stream_settings import StreamSettings
from service.errors import shown
from service.fields.bursts import burst_of
from service.fields.names import (
    TIME_NAMES,
    about_the_answer,
    about_the_device,
    about_the_past,
    is_a_things_number,
    is_in_a_link_object,
    time_rank,
)
from service.fields.readings import Reading, Readings
from service.fields.values import is_blank, kind_of

_IN_IGNORE, _NOT_IN_FEATURES = "named in ignore", "not named in features"
BY_SETTINGS = (_IN_IGNORE, _NOT_IN_FEATURES)  # the reasons to ignore a field that the user gave
MOST_IGNORED = 256  # fields listed; a sensor that invents a name for each reading must not grow its stream

NO_CLOCK = "its values do not move like a clock's"
ABOUT_THE_DEVICE = "about the link or the device"
ABOUT_THE_PAST = "about an earlier period"
NO_VALUE = "no value during warm-up"
_A_LABEL = "a label, not a measurement"
RAGGED = "a list whose length varies"
# By reason, what finds the features that their names set aside.
ASIDE_BY_NAME = {
    ABOUT_THE_DEVICE: about_the_device,
    ABOUT_THE_PAST: about_the_past,
    _A_LABEL: about_the_answer,
}

# "NO" is a gas, and a "target" is often a set point, so those stay features.
_IDENTIFIER = re.compile(
    r"(?i:index|idx|id|.*[_ -]id|uuid|row|#|seq|unnamed: \d+|__index_level_\d+__)|No\.?|.*[a-z]I[dD]"
)
_ROOM = 32  # features, that lists leave for other fields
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
    clocks: dict[str, list[int]] = field(default_factory=dict)  # see time_choice.py
    day: str | None = None  # the field with the date, if `time` has only the time of day
    units: dict[str, str] = field(default_factory=dict)  # by feature, where its values came with one
    angles: list[str] = field(default_factory=list)  # features that wrap at 360
    sample_rate: float | None = None  # of a waveform or of bursts, as the readings show it
    may_be_samples: bool = False  # whether the readings come quickly enough to be a waveform's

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

    def may_be_time(self, name: str) -> bool:
        return (
            time_rank(name) is not None
            and self.ignored.get(name) != NO_CLOCK
            and not is_in_a_link_object(name)
        )

    def reason_against(self, name: str, settings: StreamSettings) -> str | None:
        """Of a field that comes after warm-up."""
        if self.ignored.get(array_of(name) or "") == "list":
            return "list"
        reasons = (
            why for why, find in ASIDE_BY_NAME.items() if find([name]) and name in find([name, *self.used])
        )
        return ruled_out(name, settings) or next(reasons, None)

    def set_aside(self, names: Sequence[str], reason: str) -> None:
        """These features, and no others for that reason, are only recorded; unless nothing else is left."""
        others = [name for name in self.unused if self.ignored.get(name) != reason]
        names = [name for name in names if name not in others]
        self.ignored = {
            name: why for name, why in self.ignored.items() if why != reason or name not in self.features
        }
        self.unused = others
        if len(names) < len(self.used):
            self.unused = [name for name in self.features if name in {*others, *names}]
            for name in names:
                self.leave_out(name, reason)

    def find_time(self, readings: Readings, settings: StreamSettings) -> int:
        """Adopt the first field that is named like a time. Returns the index of the reading that has it."""
        free = set(readings.names).difference(self.features, settings.ignore, [settings.context])
        if not free:
            return len(readings)
        candidates = list(filter(self.may_be_time, time_fields(free)))
        for index, reading in enumerate(readings if candidates else ()):
            for name in candidates:
                if holds_time(name, reading.get(name)):
                    self.time = name
                    self.ignored.pop(name, None)
                    return index
        return len(readings)

    def discover(self, reading: Reading, settings: StreamSettings, most_features: int) -> None:
        """Make features of the numeric fields of a warm-up reading."""
        used, known = {*self.features, self.time, self.day, settings.context}, len(self.features)
        for name, value in reading.items():
            if name in used or self.ignored.get(name) == NO_CLOCK:
                continue
            kind = kind_of(value)
            if reason := ruled_out(name, settings):
                self.leave_out(name, reason)
            elif kind == "number" and array_of(name) and len(self.features) >= most_features - _ROOM:
                self.leave_out(name, "there is no room for more of a list")
            elif kind == "number":
                self._count_number(name)
            elif kind != "blank":
                self.leave_out(name, kind)
                if name in self.ignored:
                    self.doubts[name] = self.doubts.get(name, 0) + 1
            elif name not in self.ignored:
                self.leave_out(name, NO_VALUE)
        if len(self.features) > known and settings.features is None:
            for reason, find in ASIDE_BY_NAME.items():
                self.set_aside(find(self.features), reason)
        if len(self.features) > most_features:
            raise ValueError(
                f"{len(self.features)} numeric fields are more than the limit of {most_features} features;"
                " choose some with the `features` setting"
            )

    def note_unused(self, readings: Readings, settings: StreamSettings) -> None:
        """List the fields that have come after warm-up."""
        new = set(readings.names).difference(
            self.features, self.ignored, (self.time, self.day, settings.context)
        )
        for reading in readings if new else ():
            if not new or len(self.ignored) >= MOST_IGNORED:
                return
            for name in [name for name in reading if name in new]:
                new.remove(name)
                kind = kind_of(reading[name])
                reason = "first seen after warm-up" if kind in ("number", "blank") else kind
                self.leave_out(name, self.reason_against(name, settings) or reason)

    def note_reason(self, names: set[str], reason: str, settings: StreamSettings) -> None:
        """List fields that are all unused for one reason."""
        for name in sorted(names.difference(self.ignored, (self.time, settings.context))):
            self.leave_out(name, reason)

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

    def leave_out(self, name: str, reason: str) -> None:
        if len(name) <= LONGEST_NAME and (name in self.ignored or len(self.ignored) < MOST_IGNORED):
            self.ignored[name] = reason


def time_fields(names: Iterable[str]) -> list[str]:
    """Those that are named like a time, the best first."""
    return sorted(
        (name for name in names if time_rank(name) is not None), key=lambda name: (time_rank(name), name)
    )


def holds_time(name: str, value: object) -> bool:
    """A date alone would make duplicates of a day's equal readings."""
    return not is_blank(value) and (time_rank(name) != TIME_NAMES.index("date") or ":" in str(value))


def array_of(name: str) -> str | None:
    """The field that it may be a place in."""
    array, _, place = name.rpartition(".")
    return array if array and place.isdigit() else None


def list_of(name: str) -> str | None:
    """The same, or the burst that it may be a figure of."""
    return array_of(name) or burst_of(name)


def ruled_out(name: str, settings: StreamSettings) -> str | None:
    if name in settings.ignore or list_of(name) in settings.ignore:
        return _IN_IGNORE
    if settings.features is not None:
        return _NOT_IN_FEATURES
    return _reason_in_name(name) if len(name) <= LONGEST_NAME else None


def is_no_measurement(name: str) -> bool:
    """By its name, unless a reading has nothing else."""
    return _reason_in_name(name) is not None or any(find([name]) for find in ASIDE_BY_NAME.values())


@lru_cache(maxsize=1024)
def _reason_in_name(name: str) -> str | None:
    last = name.rstrip(".").rpartition(".")[2]
    if _IDENTIFIER.fullmatch(last) or is_a_things_number(name):
        return "named like an id or a row number"
    if last.lower() in _LABELS:
        return _A_LABEL
    return None if time_rank(name) is None else "named like a time"
