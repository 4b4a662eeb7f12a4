"""All that a rhythm model is: its arrays, its two settings, and what became of its ids."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from estimators.online.layout import MAX_CLUSTERS, Floats, Ints, Mask
from estimators.online.model import MERGES_KEPT
from estimators.results import Change
from estimators.rhythm import bands, layout, rules
from estimators.rhythm.layout import CHANCE, ID, LIFE, PARENT, PART, FrontEnd, Parts
from estimators.rhythm.parts import is_known
from estimators.rhythm.windows import first_length


@dataclass(slots=True)
class State:
    front: FrontEnd
    parts: Parts
    clusters: int | None  # at most
    rate: float  # of forgetting, for each window
    last_id: int = 1
    merged: dict[int, int] = field(default_factory=dict)
    is_changed: bool = True  # by the life cycle or a correction, since it was stored

    @classmethod
    def blank(cls, channels: int, clusters: int | None, rate: float) -> Self:
        if type(channels) is not int or not 1 <= channels <= layout.MAX_CHANNELS:
            raise ValueError(
                f"the rhythm model takes from 1 to {layout.MAX_CHANNELS} features, not {channels}"
            )
        if clusters is not None and clusters not in range(1, MAX_CLUSTERS + 1):
            raise ValueError(f"clusters must be a whole number from 1 to {MAX_CLUSTERS}")
        self = cls(layout.blank_front(channels), layout.blank_parts(channels, 1), clusters, rate)
        self.parts.tallies[0, [ID, CHANCE]] = 1
        return self

    @property
    def is_blank(self) -> bool:
        return not self.parts.tallies[:, LIFE].any()

    @property
    def is_full(self) -> bool:
        return len(self.parts.tallies) >= MAX_CLUSTERS

    @property
    def ids(self) -> Ints:
        """Of each part's mode."""
        return self.parts.tallies[:, ID].astype(np.int64)

    @property
    def modes(self) -> list[int]:
        return sorted(set(self.ids.tolist()))

    @property
    def current(self) -> int:
        return int(self.parts.tallies[int(self.front.clock[PART]), ID])

    @property
    def first_length(self) -> int:
        return min(first_length(self.front, self.parts, rules.RULES), layout.LENGTHS - 1)

    def are_known(self) -> Mask:
        """Whether each part can judge windows of the shortest length in use."""
        first = self.first_length
        return np.array([is_known(self.parts, part, first, rules.RULES) for part in range(len(self.ids))])

    def chances(self) -> dict[int, float]:
        chances = dict.fromkeys(self.modes, 0.0)
        for mode, chance in self.parts.tallies[:, [ID, CHANCE]].tolist():
            chances[int(mode)] = min(chances[int(mode)] + chance, 1.0)
        return chances

    def sums(self) -> dict[int, Floats]:
        """Each mode's mean block."""
        ids, lives = self.ids, self.parts.tallies[:, LIFE] + 1e-9
        return {
            mode: np.average(self.parts.sums[ids == mode], axis=0, weights=lives[ids == mode])
            for mode in self.modes
        }

    def moments(self) -> dict[int, tuple[Floats, Floats]]:
        origin = self.front.past[layout.ORIGIN]
        return {
            mode: (
                origin + sums[:, bands.LEVEL],
                np.sqrt(np.abs(sums[:, bands.SQUARE] - sums[:, bands.LEVEL] ** 2)),
            )
            for mode, sums in self.sums().items()
        }

    def transition_matrix(self) -> Floats:
        """From one reading's mode to that of the next."""
        owners = (self.ids[:, None] == self.modes).astype(float)
        counts = owners.T @ self.parts.moves @ owners
        counts += np.diag(owners.T @ self.parts.tallies[:, LIFE] * layout.BLOCK + 1)
        return np.asarray(counts / counts.sum(axis=1, keepdims=True))

    def scratch(self) -> Self:
        """A copy that can follow readings, and leave this one as it is."""
        parts = self.parts._replace(tallies=self.parts.tallies.copy())
        return replace(self, front=FrontEnd._make(each.copy() for each in self.front), parts=parts)

    def rewound(self, part: int) -> Self:
        """Such a copy, in that part, for readings that do not follow on from the last."""
        copy = replace(self.scratch(), front=layout.blank_front(len(self.front.block)))
        copy.front.past[layout.ORIGIN] = self.front.past[layout.ORIGIN]
        copy.front.clock[[PART, PARENT, layout.FIRST]] = part, part, self.front.clock[layout.FIRST]
        copy.parts.tallies[:, CHANCE] = np.arange(len(self.ids)) == part
        return copy

    def move_origin(self, origin: Floats) -> None:
        """Of the parts, for another front end. It keeps what signatures and moments are made of."""
        shift, sums = np.nan_to_num(self.front.past[layout.ORIGIN] - origin), self.parts.sums
        sums[..., bands.SQUARE] += 2 * shift * sums[..., bands.LEVEL] + shift**2
        sums[..., bands.LEVEL] += shift
        self.parts.moments[:, :, 0, bands.OWN_LEVEL :: bands.SIGNATURE] += shift

    def next_id(self) -> int:
        self.last_id, self.is_changed = self.last_id + 1, True
        return self.last_id

    def merge(self, row: int, mode: int, into: int) -> Change:
        self.parts.tallies[self.ids == mode, ID] = into
        merged = {old: into if new == mode else new for old, new in self.merged.items()} | {mode: into}
        self.merged, self.is_changed = dict(list(merged.items())[-MERGES_KEPT:]), True
        return Change(row, "merged", mode, into)

    def add_parts(self, parts: Parts, mode: int) -> None:
        arrays = [np.concatenate(pair) for pair in zip(self.parts[:-1], parts[:-1], strict=True)]
        added = len(parts.tallies)
        self.parts, self.is_changed = Parts._make([*arrays, np.pad(self.parts.moves, (0, added))]), True
        self.parts.tallies[-added:, [ID, CHANCE]] = mode, 0

    def keep_parts(self, kept: Mask) -> None:
        """The current one is among them."""
        arrays, clock = [each[kept] for each in self.parts[:-1]], self.front.clock
        self.parts, self.is_changed = Parts._make([*arrays, self.parts.moves[np.ix_(kept, kept)]]), True
        self.parts.tallies[:, CHANCE] /= self.parts.tallies[:, CHANCE].sum()
        places = kept.cumsum() - 1
        clock[PARENT] = places[int(clock[PARENT] if kept[int(clock[PARENT])] else clock[PART])]
        clock[PART] = places[int(clock[PART])]
        self.merged = {old: new for old, new in self.merged.items() if new in self.modes}
