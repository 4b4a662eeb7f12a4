"""The baseline: says which readings are unusual, and why."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.baseline import fitting, signs
from estimators.baseline.normal import MOST_MODES, Normal
from estimators.online.layout import Floats, Ints
from estimators.plain import checked_array

UNUSUAL_SCORE = 0.9  # the score at the limit
MOST_BLAMED = 4  # features

_TELLING = 4.0  # deviations; a feature that is this far out by itself needs no other explanation
STRETCHES = 2**31  # added to the number of an accepted stretch, it gives an id that no cluster has
_ROUNDS = 4  # in which modes are added for such a stretch


class Verdicts(NamedTuple):
    """An entry for each reading."""

    unusual: NDArray[np.bool_]
    score: Floats  # from 0 to 1; above 0.9 it is unusual
    features: list[list[int]]  # the columns to blame, worst first; empty unless it is unusual


class Sampled(Protocol):
    """What a baseline needs of an `OnlineMixture`."""

    def sample(self) -> tuple[Floats, Ints, int]: ...
    def moments(self) -> dict[int, tuple[Floats, Floats]]: ...


class Baseline:
    """The modes that are normal. They do not drift, and to move between them is not unusual."""

    def __init__(self, normal: Normal, last: Floats | None = None) -> None:
        """Use `of`, `fit` or `from_plain`."""
        self.normal = normal
        self.last = self._at_rest() if last is None else last  # the signs of the reading before

    @classmethod
    def of(cls, model: Sampled) -> Self:
        """All that the model knows now. Raises ValueError if that is too little."""
        rows, labels, consecutive = model.sample()
        return cls(fitting.fit(rows, labels, model.moments(), consecutive))

    @classmethod
    def fit(cls, readings: ArrayLike, clusters: ArrayLike | None = None) -> Self:
        """From (n, features) readings in their order, and the mode of each; 0 leaves one out."""
        rows = np.array(readings, np.float64, order="C")
        labels = np.ones(len(rows), np.int64) if clusters is None else np.array(clusters, np.int64)
        if rows.ndim != 2 or labels.shape != (len(rows),) or len(np.unique(labels)) > MOST_MODES:
            raise ValueError(
                f"readings must have the shape (n, features), and n clusters of at most {MOST_MODES} ids"
            )
        return cls(fitting.fit(rows, labels, {}, len(rows)))

    @classmethod
    def from_bytes(cls, normal: bytes, last: Floats) -> Self:
        return cls(Normal.from_bytes(normal), last)

    def normal_bytes(self) -> bytes:
        return self.normal.to_bytes()

    @property
    def used(self) -> Floats:
        """1 for each feature that it judges."""
        return self.normal.used

    @property
    def held_bytes(self) -> int:
        return 3 * self.normal.precisions.nbytes

    def copy(self) -> Self:
        return type(self)(self.normal, self.last)

    def at_rest(self) -> Self:
        """A copy that has had no readings."""
        return type(self)(self.normal)

    def modes(self) -> dict[int, tuple[Floats, Floats]]:
        """The centre and spread of each, by its id. They are NaN for a feature that is not judged."""
        ids, centers, spreads = self.normal[:3]
        unused = np.where(self.normal.used > 0, 0, np.nan)
        return {
            int(each): (center + unused, spread + unused)
            for each, center, spread in zip(ids, centers, spreads, strict=True)
            if each < STRETCHES
        }

    @np.errstate(over="ignore")
    def nearest(self, reading: Floats) -> tuple[Floats, Floats]:
        """The centre and spread of the mode that a reading is the fewest spreads from."""
        _, centers, spreads = self.normal[:3]
        place = np.nansum(((reading - centers) / spreads * self.normal.used) ** 2, axis=1).argmin()
        return centers[place], spreads[place]

    def widened(self, values: Floats) -> Floats:
        """With NaN in the last columns, if the readings have fewer features than the baseline."""
        lacking = len(self.normal.used) - values.shape[-1]
        return (
            np.append(values, np.full((*values.shape[:-1], lacking), np.nan), axis=-1) if lacking else values
        )

    def add(self, model: Sampled, cluster: int) -> None:
        """Take one of the model's clusters as normal, as it is now. The limits stay."""
        if cluster not in (known := model.moments()):
            raise ValueError(f"the model has no cluster {cluster}")
        rows, labels, _ = model.sample()
        center, spread = map(self.widened, known[cluster])
        self._add(
            self.normal.without(cluster), cluster, self.widened(rows[labels == cluster]), center, spread
        )

    def accept(self, stretch: int, readings: Floats, clusters: Ints) -> None:
        """Add modes for consecutive readings, until they are usual. `stretch` is a number to know them by.

        Those that are unusual by themselves come first: the others may only have followed them.
        """
        flagged, self.last = self.predict(readings, alone=True).unusual, self._at_rest()
        for _ in range(_ROUNDS):
            for cluster in np.unique(clusters[flagged]).tolist():
                own = readings[flagged & (clusters == cluster)]
                unknown = np.full(own.shape[1], np.nan)
                self._add(self.normal, STRETCHES + stretch, own, fitting.mean_of(own), unknown)
            flagged = type(self)(self.normal).follow(readings).unusual

    def reject(self, stretch: int) -> None:
        """Undo `accept`."""
        self.remove(STRETCHES + stretch)

    def remove(self, *clusters: int) -> None:
        if not len((others := self.normal.without(*clusters)).ids):
            raise ValueError("a baseline needs at least one mode")
        self.normal = others

    def follow(self, readings: ArrayLike) -> Verdicts:
        """Judge the (n, features) readings that come next. NaN is a missing value."""
        return self._judge(readings, self.last, moving=True)

    def predict(self, readings: ArrayLike, alone: bool = False) -> Verdicts:
        """Judge each as if it were the next, or with `alone` as if none had come before. Nothing changes."""
        return self._judge(readings, self._at_rest() if alone else self.last, moving=False)

    def to_plain(self) -> dict[str, Any]:
        """As data that JSON can hold."""
        return {name: array.tolist() for name, array in self.normal._asdict().items()} | {
            "last": self.last.tolist()
        }

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> Self:
        """Trusts nothing in the data, and raises ValueError for whatever is wrong with it."""
        self = cls(Normal.from_plain(data))
        self.last = checked_array(data.get("last"), self.last.shape, "baseline: last")
        return self

    def _add(self, others: Normal, mode: int, rows: Floats, center: Floats, spread: Floats) -> None:
        """Where its centre or spread is NaN, that of the nearest mode stands in."""
        if len(others.ids) >= MOST_MODES:
            raise ValueError(f"a baseline holds at most {MOST_MODES} modes")
        near_center, near_spread = self.nearest(center)
        known = (
            np.where(np.isnan(center), near_center, center),
            np.where(np.isnan(spread), near_spread, spread),
        )
        self.normal = fitting.with_mode(others, mode, rows, {mode: known})
        self.last = self._at_rest()

    def _at_rest(self) -> Floats:
        last = signs.blank_signs(len(self.normal.used))
        last[[signs.SMOOTHED, -2, -1]] = self.normal.usual[0]
        return last

    def _judge(self, readings: ArrayLike, last: Floats, moving: bool) -> Verdicts:
        normal, rows = self.normal, np.asarray(readings, np.float64)
        if rows.ndim != 2 or rows.shape[1] != len(normal.used):
            raise ValueError(f"readings must have the shape (n, {len(normal.used)}), not {rows.shape}")
        rows = np.ascontiguousarray(np.where(normal.used > 0, rows, np.nan))
        found = np.empty((len(rows), len(last)))
        signs.measure(
            rows, normal.centers, normal.spreads, normal.precisions, normal.usual[1], last, moving, found
        )
        whole = (found[:, : signs.WHOLE] - normal.usual[0]) / normal.limits
        levels = (signs.block(found, signs.LEVEL) / normal.level_limits) ** 2
        excess = np.maximum(whole.max(axis=1), levels.max(axis=1))
        score = 1 - (1 - UNUSUAL_SCORE) ** excess
        unusual = score > UNUSUAL_SCORE
        features: list[list[int]] = [[] for _ in rows]
        if len(at := np.flatnonzero(unusual)):
            for row, columns in zip(at.tolist(), _blamed(found[at], whole[at], levels[at]), strict=True):
                features[row] = columns[columns >= 0].tolist()
        return Verdicts(unusual, score, features)


def _blamed(found: Floats, whole: Floats, levels: Floats) -> Ints:
    """A jump is blamed on the features that are far out, and a broken correlation on those out of line."""
    alone, given, level, misfit = (np.abs(signs.block(found, number)) for number in range(signs.BLOCKS))
    now = np.where(alone.max(axis=1, keepdims=True) > _TELLING, alone, given)
    lasting = np.where(levels.max(axis=1, keepdims=True) > 1, level, np.sqrt(misfit))
    guilt = np.where(whole[:, [signs.DISTANCE]] > 1, now, lasting)
    worst = np.argsort(-guilt, axis=1, kind="stable")[:, :MOST_BLAMED]
    ranked = np.take_along_axis(guilt, worst, axis=1)
    return np.where(ranked >= 0.6 * ranked[:, :1], worst, -1)
