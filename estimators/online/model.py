"""All that an online mixture is: its settings, its arrays, and where its merged ids lead."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple, Self

from estimators.families import BY_NAME
from estimators.families.protocol import Family
from estimators.online.layout import MAX_CLUSTERS, State

MAX_FEATURES = 4096
MERGES_KEPT = 256


class Settings(NamedTuple):
    features: int
    family: str
    clusters: int | None
    warmup: int
    skip_counters: bool

    def checked(self) -> Self:
        if self.family not in BY_NAME:
            raise ValueError(f"family must be one of {', '.join(BY_NAME)}")
        features = _whole("features", self.features, 1, MAX_FEATURES)
        warmup = _whole("warmup", self.warmup, 2, 10**9)
        most = min(MAX_CLUSTERS, warmup)
        clusters = None if self.clusters is None else _whole("clusters", self.clusters, 1, most)
        return type(self)(features, self.family, clusters, warmup, bool(self.skip_counters))


@dataclass(slots=True)
class Model:
    settings: Settings
    state: State
    merged: dict[int, int] = field(default_factory=dict)

    @property
    def family(self) -> Family:
        return BY_NAME[self.settings.family]


def _whole(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}")
    return int(value)
