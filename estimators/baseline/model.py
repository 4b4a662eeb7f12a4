"""The baseline: says which readings are unusual, and why."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.baseline import fitting, signs
from estimators.baseline.normal import MOST_MODES, Normal
from estimators.mixture import OnlineMixture
from estimators.online.layout import Floats, Ints
from estimators.plain import checked_array

UNUSUAL_SCORE = 0.9  # the score at the limit
MOST_BLAMED = 4  # features

_TELLING = 4.0  # deviations; a feature that is this far out by itself needs no other explanation


class Verdicts(NamedTuple):
    """An entry for each reading."""

    unusual: NDArray[np.bool_]
    score: Floats  # from 0 to 1; above 0.9 it is unusual
    features: list[list[int]]  # the columns to blame, worst first; empty unless it is unusual


class Baseline:
    """The modes that are normal. They do not drift, and to move between them is not unusual."""

    def __init__(self, normal: Normal, last: Floats | None = None) -> None:
        """Use `of`, `fit` or `from_plain`."""
        self.normal = normal
        self.last = self._at_rest() if last is None else last  # the signs of the reading before

    @classmethod
    def of(cls, model: OnlineMixture) -> Self:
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

    def modes(self) -> dict[int, tuple[Floats, Floats]]:
        """The centre and spread of each, by its id. They are NaN for a feature that is not judged."""
        ids, centers, spreads = self.normal[:3]
        unused = np.where(self.normal.used > 0, 0, np.nan)
        return {int(each): (c + unused, s + unused) for each, c, s in zip(ids, centers, spreads, strict=True)}

    def add(self, model: OnlineMixture, cluster: int) -> None:
        """Take one of the model's clusters as normal, as it is now. The limits stay."""
        others, known = self.normal.without(cluster), model.moments()
        if cluster not in known:
            raise ValueError(f"the model has no cluster {cluster}")
        if len(others.ids) >= MOST_MODES:
            raise ValueError(f"a baseline holds at most {MOST_MODES} modes")
        rows, labels, _ = model.sample()
        self.normal = fitting.with_mode(others, cluster, rows[labels == cluster], known)
        self.last = self._at_rest()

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

    def _at_rest(self) -> Floats:
        last = signs.blank_signs(len(self.normal.used))
        last[[signs.SMOOTHED, -2, -1]] = self.normal.usual[0]
        return last

    def _judge(self, readings: ArrayLike, last: Floats, moving: bool) -> Verdicts:
        normal, rows = self.normal, np.asarray(readings, np.float64)
        if rows.ndim != 2 or rows.shape[1] != len(normal.used):
            raise ValueError(f"readings must have the shape (n, {len(normal.used)}), not {rows.shape}")
        rows, found = (
            np.ascontiguousarray(np.where(normal.used > 0, rows, np.nan)),
            np.empty((len(rows), len(last))),
        )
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
