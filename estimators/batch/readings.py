"""A table made ready for fitting: standardised, with its gaps marked and a floor on each feature's spread."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints, Random
from estimators.batch.em import C, Fit
from estimators.batch.levels import least_spread

_FINEST_SPREAD = 1e-3  # of the feature's own; keeps duplicate columns from a singular covariance
_FARTHEST = 1e4  # in spreads; squares of more would swamp the other rows in a sum
_BLOCK = 4096


@dataclass(frozen=True)
class Readings:
    values: Floats  # (features, rows), standardised; 0 where missing
    seen: Flags
    floor: Floats  # the least spread of a component, standardised
    offset: Floats
    scale: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Readings":
        columns = np.array(np.transpose(rows), np.float64, order="C")
        if columns.ndim != 2 or not columns.size or np.isinf(columns).any():
            raise ValueError("the rows must be a table of finite numbers, with NaN for a missing one")
        seen = ~np.isnan(columns)
        offset, scale, floor = np.array([_units(column[~np.isnan(column)]) for column in columns]).T
        with np.errstate(over="ignore"):
            values = np.clip((columns - offset[:, None]) / scale[:, None], -_FARTHEST, _FARTHEST)
        return cls(np.where(seen, values, 0.0), seen, floor, offset, scale)

    def __len__(self) -> int:
        return int(self.values.shape[1])

    @property
    def width(self) -> int:
        return len(self.values)

    @property
    def log_units(self) -> float:
        """What to take from a log likelihood to have it in the user's units."""
        return float(self.seen.sum(axis=1) @ np.log(self.scale))

    @cached_property
    def tamed(self) -> Floats:
        """The values with wild ones drawn in, for finding starts."""
        return np.clip(self.values, -6.0, 6.0)

    @cached_property
    def gaps(self) -> list[tuple[Ints, Ints]]:
        """For each number of missing features: the rows that lack so many, and which (rows, missing)."""
        lacking = self.width - self.seen.sum(axis=0)
        groups = (np.flatnonzero(lacking == count) for count in np.unique(lacking[lacking > 0]))
        return [(rows, np.nonzero(~self.seen[:, rows].T)[1].reshape(len(rows), -1)) for rows in groups]

    def take(self, rows: Ints) -> "Readings":
        return replace(self, values=self.values.take(rows, axis=1), seen=self.seen.take(rows, axis=1))

    def select(self, features: Sequence[int]) -> "Readings":
        at = list(features)
        return Readings(self.values[at], self.seen[at], self.floor[at], self.offset[at], self.scale[at])

    def sample(self, most: int, random: Random) -> "Readings":
        return self if len(self) <= most else self.take(np.sort(random.choice(len(self), most, False)))

    def blocks(self) -> Iterator["Readings"]:
        for start in range(0, len(self), _BLOCK):
            yield self.take(np.arange(start, min(start + _BLOCK, len(self))))

    def assign(self, fit: Fit[C]) -> Ints:
        """Each row's likeliest component, in bounded memory."""
        prior = np.log(fit.weights)[:, None]
        joints = (fit.components.expect(block)[0] + prior for block in self.blocks())
        return np.concatenate([joint.argmax(axis=0) for joint in joints])


def _units(column: Floats) -> tuple[float, float, float]:
    """The offset, the scale and the standardised floor of one feature."""
    if not len(column) or column.min() == column.max():
        raise ValueError("every column must have at least two different values")
    offset = float(np.quantile(column, 0.5, method="lower"))
    lower, upper = np.quantile(column, 0.01, method="higher"), np.quantile(column, 0.99, method="lower")
    core = (np.clip(column, lower, upper) if lower < upper else column) / 2 - offset / 2
    reach = float(np.abs(core).max())  # dividing by it first keeps the squares of 1e200 finite
    scale = float((core / reach).std()) * reach * 2
    with np.errstate(over="ignore"):
        standard = np.clip((column / 2 - offset / 2) / scale * 2, -_FARTHEST, _FARTHEST)
    return offset, scale, min(max(least_spread(standard), _FINEST_SPREAD), 1.0)
