"""The part of a table that can be analysed, and the way back to the user's rows, names and units."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints
from service.errors import Problem
from service.phrases import counted, listed
from service.stream.angles import cut_open

_FEWEST_ROWS = 10
_FEWEST_VALUES = 5  # in a column


@dataclass(frozen=True)
class Sheet:
    rows: Floats  # each has a value, and each column varies
    names: list[str]
    ignored: dict[str, str]  # the reason for each column left out
    kept: Flags  # of the user's rows
    angles: Collection[str]  # in `rows`, these are cut open

    @classmethod
    def of(
        cls, rows: Floats, names: Sequence[str], clusters: int | None, angles: Collection[str] = ()
    ) -> "Sheet":
        rows = np.array(rows, np.float64).reshape(len(rows), len(names))
        fewest = max(_FEWEST_ROWS, 2 * (clusters or 0))
        _need(fewest, int((~np.isnan(rows)).any(axis=1).sum()), clusters)
        for row, column in np.argwhere(np.isinf(rows))[:1]:
            raise Problem(422, f"row {row + 1}: field {names[column]!r} is infinite")
        for column, name in enumerate(names):
            if name in angles:
                rows[:, column] = cut_open(rows[:, column])
        flaws = {name: _flaw(column) for name, column in zip(names, rows.T, strict=True)}
        ignored = {name: flaw for name, flaw in flaws.items() if flaw}
        if len(ignored) == len(names):
            reasons = listed([f"{name} ({flaw})" for name, flaw in ignored.items()])
            raise Problem(422, f"there is nothing to analyse, since no feature varies: {reasons}")
        rows = rows[:, [name not in ignored for name in names]]
        kept = np.asarray(~np.isnan(rows).all(axis=1))
        _need(fewest, int(kept.sum()), clusters)
        return cls(rows[kept], [name for name in names if name not in ignored], ignored, kept, angles)

    def labels(self, labels: Ints) -> list[int | None]:
        """One for each of the user's rows, from 1; None for a row that has none."""
        every = np.zeros(len(self.kept), np.intp)
        every[self.kept] = labels + 1
        return [label or None for label in every.tolist()]

    def positions(self, chosen: Flags) -> list[int]:
        """Among the user's rows, from 0."""
        return [int(position) for position in np.flatnonzero(self.kept)[chosen]]

    def by_name(self, figures: Floats) -> dict[str, float]:
        return dict(zip(self.names, figures.tolist(), strict=True))

    def describe(self, members: Flags | Ints, features: Iterable[int] | None = None) -> dict[str, Any]:
        """The size of a set of rows, and each feature's mean and standard deviation in it."""
        rows = self.rows[members]
        moments = {
            self.names[feature]: _moments(rows[:, feature])
            for feature in (range(len(self.names)) if features is None else features)
        }
        return {
            "size": len(rows),
            "weight": len(rows) / len(self.rows),
            "center": {name: self._as_given(name, center) for name, (center, _) in moments.items()},
            "spread": {name: spread for name, (_, spread) in moments.items()},
        }

    def _as_given(self, name: str, center: float | None) -> float | None:
        return center % 360 if center is not None and name in self.angles else center


def _need(fewest: int, rows: int, clusters: int | None) -> None:
    if rows < fewest:
        what = f"{clusters} clusters need" if fewest > _FEWEST_ROWS else "an analysis needs"
        raise Problem(422, f"too few rows: {what} at least {fewest} that have a value, and there are {rows}")


def _flaw(column: Floats) -> str | None:
    values = column[~np.isnan(column)]
    if len(values) < _FEWEST_VALUES:
        return f"only {counted(len(values), 'value')}" if len(values) else "no value"
    return "constant" if values.min() / 2 == values.max() / 2 else None


def _moments(column: Floats) -> tuple[float | None, float | None]:
    values = column[~np.isnan(column)]
    if not len(values):
        return None, None
    unit = 2.0 ** (int(np.frexp(np.abs(values).max())[1]) - 1)  # exact, and keeps huge squares finite
    return float((values / unit).mean()) * unit, float((values / unit).std()) * unit
