"""How the user wants a stream's clusters shown."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self, TypeVar

from estimators import Change

T = TypeVar("T")

FORMER_KEPT = 256


class Legend(NamedTuple):
    """By cluster. It is replaced, and never changed in place."""

    names: dict[int, str] = {}  # noqa: RUF012
    colors: dict[int, str] = {}  # noqa: RUF012
    former: dict[int, str] = {}  # noqa: RUF012  # the names under which past rows show clusters that are gone

    def with_name(self, cluster: int, name: str | None) -> Self:
        return self._replace(names=_with(self.names, cluster, name))

    def with_color(self, cluster: int, color: str | None) -> Self:
        return self._replace(colors=_with(self.colors, cluster, color))

    def after(self, changes: Sequence[Change], former: Mapping[int, str]) -> Self:
        """A cluster that is merged hands on its name and colour, where the survivor has none."""
        names, colors = {**self.names}, {**self.colors}
        for _, kind, cluster, into in changes:
            for table in (names, colors) if kind != "born" else ():
                if (its := table.pop(cluster, None)) and into:
                    table.setdefault(into, its)
        return type(self)(names, colors, dict(list({**self.former, **former}.items())[-FORMER_KEPT:]))


def _with(table: dict[int, T], cluster: int, value: T | None) -> dict[int, T]:
    others = {each: its for each, its in table.items() if each != cluster}
    return others if value is None else others | {cluster: value}
