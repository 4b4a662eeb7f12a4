"""All that an online mixture is: its settings, its arrays, and what became of its ids."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from estimators.families import BY_NAME
from estimators.families.protocol import Family
from estimators.online.layout import MAX_CLUSTERS, Ints, State

MAX_FEATURES = 4096
MERGES_KEPT = 256

_NONE = np.empty(0, np.int64)


class Settings(NamedTuple):
    features: int
    family: str
    clusters: int | None
    warmup: int
    skip_counters: bool
    least_spreads: tuple[float, ...] = ()  # by feature, in the readings' units; or none
    skip_waves: bool = False

    def checked(self) -> Self:
        if self.family not in BY_NAME:
            raise ValueError(f"family must be one of {', '.join(BY_NAME)}")
        features = _whole("features", self.features, 1, MAX_FEATURES)
        warmup = _whole("warmup", self.warmup, 2, 10**9)
        most = min(MAX_CLUSTERS, warmup)
        clusters = None if self.clusters is None else _whole("clusters", self.clusters, 1, most)
        spreads = tuple(map(float, self.least_spreads))
        if len(spreads) not in (0, features) or not all(0 <= each < 1e30 for each in spreads):
            raise ValueError("least_spreads must have a number from 0 on for each feature")
        skips = bool(self.skip_counters), spreads, bool(self.skip_waves)
        return type(self)(features, self.family, clusters, warmup, *skips)


@dataclass(slots=True)
class Model:
    settings: Settings
    state: State
    merged: dict[int, int] = field(default_factory=dict)
    pinned: frozenset[int] = frozenset()  # clusters that the user merged or taught, which no review undoes
    # Those of them that overlap another. They do not learn, or stray readings would pull them into it.
    frozen: Ints = field(default_factory=lambda: _NONE)

    @property
    def family(self) -> Family:
        return BY_NAME[self.settings.family]

    def pin(self, pinned: Iterable[int], frozen: Iterable[int]) -> Self:
        self.pinned, self.frozen = frozenset(pinned), np.array(sorted(frozen), np.int64)
        return self


def _whole(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}")
    return int(value)
