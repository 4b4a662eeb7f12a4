"""What the user has said of a stream's clusters: their names and colours, and which are one."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Self, TypeVar

from estimators import Change
from service.stream.record.rows import MODE

T = TypeVar("T")

FORMER_KEPT = 256


class Legend(NamedTuple):
    """By cluster. It is replaced, and never changed in place. The last three are of those gone."""

    names: dict[int, str] = {}  # noqa: RUF012
    colors: dict[int, str] = {}  # noqa: RUF012
    former: dict[int, str] = {}  # noqa: RUF012  # the user's names
    described: dict[int, str] = {}  # noqa: RUF012  # the last descriptions
    joined: dict[int, int] = {}  # noqa: RUF012  # the cluster into which the user has merged each

    def given(self, label: int) -> str | None:
        """The user's name for the readings with that label."""
        mode = self.joined.get(label // MODE, label // MODE)
        return self.names.get(mode) or self.former.get(mode)

    def counted(self, label: int) -> int:
        """One label for all that the user has made alike."""
        return self.joined.get(label // MODE, label // MODE) * MODE + label % MODE * (not self.given(label))

    def with_name(self, cluster: int, name: str | None, absorbed: Collection[int]) -> Self:
        """It also goes to the ids that the model has merged into it so far, unless they have their own."""
        former = self.former
        for old in absorbed:
            if old not in self.joined and former.get(old) in (None, self.names.get(cluster)):
                former = _with(former, old, name)
        return self._replace(names=_with(self.names, cluster, name), former=_latest(former))

    def with_color(self, cluster: int, color: str | None) -> Self:
        return self._replace(colors=_with(self.colors, cluster, color))

    def with_merges(self, changes: Sequence[Change]) -> Self:
        """Which the user has asked for."""
        joined = self.joined
        for _, _, cluster, into in changes:
            if into:
                joined = {old: into if new == cluster else new for old, new in joined.items()}
                joined[cluster] = into
        return self._replace(joined=joined)

    def after(self, changes: Sequence[Change], described: Mapping[int, str]) -> Self:
        """One that is gone keeps its name in the past. If merged, it also hands on its name and colour."""
        names, colors, former = {**self.names}, {**self.colors}, {**self.former}
        for _, kind, cluster, into in changes:
            if kind != "born" and cluster in names and cluster not in self.joined:
                former[cluster] = names[cluster]
            for table in (names, colors) if kind != "born" else ():
                if (its := table.pop(cluster, None)) and into:
                    table.setdefault(into, its)
        return type(self)(
            names, colors, _latest(former), _latest({**self.described, **described}), self.joined
        )


NO_LEGEND = Legend()


def _with(table: dict[int, T], cluster: int, value: T | None) -> dict[int, T]:
    others = {each: its for each, its in table.items() if each != cluster}
    return others if value is None else others | {cluster: value}


def _latest(table: dict[int, T]) -> dict[int, T]:
    return dict(list(table.items())[-FORMER_KEPT:])
