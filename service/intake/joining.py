"""Joins the values of single quantities into readings."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(slots=True)
class Joiner:
    """A reading has the latest value of every quantity, since many are sent only when they change."""

    values: dict[str, object] = field(default_factory=dict)
    fresh: set[str] = field(default_factory=set)  # the quantities that have come since the last reading

    def add(self, values: Mapping[str, object]) -> None:
        self.values.update(values)
        self.fresh.update(values)

    def repeats(self, values: Mapping[str, object]) -> bool:
        """And then they belong to the next reading."""
        return not self.fresh.isdisjoint(values)

    def finish(self) -> dict[str, object]:
        self.fresh = set()
        return {**self.values}
