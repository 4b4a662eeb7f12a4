"""Late readings. The model labels them and does not move, but they may show it a mode that it has not met."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic_core import from_json, to_json

from estimators import MAX_CLUSTERS, Change
from estimators.paged import PagedMixture
from service.stream.learner import Learner
from service.stream.record.parts import TypeByWidth, decoded, encoded
from service.stream.record.rows import Ints, Rows, stacked, widened

PART = "backfill"
MOST_ROWS = 256
OUTLIERS_FOR_A_LOOK = 32

_FEWEST = 12  # outliers that make a mode
_MOSTLY = 0.75
_WARMUP = 30


@dataclass(slots=True)
class Backfill:
    rows: Rows  # the latest that came late
    chances: dict[int, float] = field(default_factory=dict)  # of the last, which the next one follows
    outliers: int = 0  # since the last look
    is_changed: bool = False

    def to_bytes(self) -> bytes:
        head = to_json([list(self.chances.items()), self.outliers])
        return len(head).to_bytes(4, "little") + head + encoded(self.rows)

    @classmethod
    def from_bytes(cls, data: bytes, type_by_width: TypeByWidth) -> Self:
        size = int.from_bytes(data[:4], "little")
        chances, outliers = from_json(data[4 : 4 + size])
        return cls(decoded(data[4 + size :], type_by_width), dict(chances), outliers)

    def until_a_look(self, rows: Rows) -> int:
        """How many of those answered rows it takes before one is due; or all."""
        counts = self.outliers + rows["outlier"].cumsum()
        return min(len(rows), int(counts.searchsorted(OUTLIERS_FOR_A_LOOK)) + 1)

    def add(self, rows: Rows, chances: dict[int, float], learning: bool) -> bool:
        """Returns whether a look is due."""
        if learning:
            self.rows = stacked([widened(self.rows, rows.dtype), rows[-MOST_ROWS:]], rows.dtype)[-MOST_ROWS:]
            self.outliers += int(rows["outlier"].sum())
        self.chances, self.is_changed = chances, True
        return self.outliers >= OUTLIERS_FOR_A_LOOK

    def look(self, learner: Learner) -> list[tuple[Change, Ints]]:
        """With the sample loaded. Gives the birth of each new mode, and the `seq` of its readings.

        A model of these readings alone says what belongs together. A group that is mostly outliers is new.
        """
        self.outliers, model, values = 0, learner.model, learner.values(self.rows)
        if not isinstance(model, PagedMixture):  # these are too few samples to know a waveform by
            return []
        values[:, model.counters()] = np.nan
        scout = PagedMixture(model.features, model.family, warmup=_WARMUP, memory=None, skip_counters=False)
        scout.learn(values)
        groups, is_strange = scout.follow(values, np.zeros(len(values)), {}), model.predict(values).outlier
        found = []
        for group in np.unique(groups.cluster).tolist():
            own = (groups.cluster == group) & ~groups.outlier
            is_new = np.count_nonzero(own & is_strange) >= max(_FEWEST, _MOSTLY * own.sum())
            if is_new and len(model.traits()) < MAX_CLUSTERS // 2:
                with suppress(ValueError):  # their number is fixed, or these readings are past the bounds
                    _, changes = model.teach(values[own & is_strange], keep=model.traits().keys())
                    found += [(change, self.rows["seq"][own & is_strange]) for change in changes]
        return found
