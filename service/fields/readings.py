"""Readings by column. This is what every reader gives, and what a stream checks."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from service.config.limits import NUMBER_TYPES
from service.times.columns import Ints, plain_values

Reading = Mapping[str, object]
# Of floats with NaN for none, of integers, of LOCAL_TIME or UTC_TIME, or else of objects.
Column = NDArray[Any]
Places = Sequence[int] | Ints | slice

_AT_ONCE = 256  # rows
_FEW_FIELDS = 8


class Readings(Sequence[Reading]):
    """It is never changed. As a sequence it gives each reading as JSON would have it, which is slow."""

    def __init__(self, columns: Mapping[str, Column], count: int, units: Mapping[str, str] = {}) -> None:
        self._columns, self._count = columns, count
        self.units = units  # of the numbers in some columns

    @staticmethod
    def of(readings: Sequence[Reading]) -> "Readings":
        return readings if isinstance(readings, Readings) else Objects(readings)

    @staticmethod
    def joined(parts: Sequence["Readings"]) -> "Readings":
        """Of one table."""
        columns = {name: _joined([part.column(name) for part in parts]) for name in parts[0].names}
        return Readings(columns, sum(map(len, parts)), parts[0].units)

    @property
    def names(self) -> Collection[str]:
        return self._columns.keys()

    def column(self, name: str) -> Column:
        return self._columns[name] if name in self._columns else np.full(self._count, np.nan)

    def holding(self, types: Set[type]) -> set[str]:
        """The fields with a value of any of those types, which are not those of numbers."""
        mixed = [name for name in self.names if self.column(name).dtype == object]
        return {name for name in mixed if not types.isdisjoint(map(type, self.column(name)))}

    def take(self, places: Places) -> "Readings":
        count = len(range(self._count)[places] if isinstance(places, slice) else places)
        return Readings({name: its[places] for name, its in self._columns.items()}, count, self.units)

    def replace(self, columns: Mapping[str, Column | None]) -> "Readings":
        """None takes a column out."""
        kept = {name: its for name, its in {**self._columns, **columns}.items() if its is not None}
        return Readings(kept, self._count, {name: its for name, its in self.units.items() if name in kept})

    def with_units(self, units: Mapping[str, str]) -> "Readings":
        return Readings(self._columns, self._count, units) if units != self.units else self

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Reading]:
        for start in range(0, self._count, _AT_ONCE):
            some = [self._plain(name, slice(start, start + _AT_ONCE)) for name in self._columns]
            rows = zip(*some, strict=True) if some else [()] * min(_AT_ONCE, self._count - start)
            yield from (dict(zip(self._columns, row, strict=True)) for row in rows)

    @overload
    def __getitem__(self, at: int) -> Reading: ...
    @overload
    def __getitem__(self, at: slice) -> "Readings": ...
    def __getitem__(self, at: int | slice) -> "Reading | Readings":
        return self.take(at) if isinstance(at, slice) else self._reading(at)

    def _reading(self, at: int) -> Reading:
        return next(iter(self.take([at])))

    def _plain(self, name: str, rows: slice) -> list[Any]:
        values, unit = plain_values(self._columns[name][rows]), self.units.get(name)
        return (
            [f"{each!r} {unit}" if type(each) in (int, float) else each for each in values]
            if unit
            else values
        )


class Objects(Readings):
    """Readings that came as objects, whose fields may differ. A column is made when it is needed."""

    def __init__(self, objects: Sequence[Reading]) -> None:
        self._objects, self._count, self.units = objects, len(objects), {}
        self._made: dict[str, Column] = {}
        self._names: set[str] | None = None

    @property
    def names(self) -> Collection[str]:
        if self._names is None:
            self._names = set().union(*self._objects)
        return self._names

    def column(self, name: str) -> Column:
        if name not in self._made:
            self._made[name] = as_column([each.get(name) for each in self._objects])
        return self._made[name]

    def holding(self, types: Set[type]) -> set[str]:
        """Readings that each have their own fields would make far more cells than they have values."""
        if len(self.names) <= _FEW_FIELDS or len(self.names) * self._count <= 2 * count_values(self._objects):
            return super().holding(types)
        return {name for each in self._objects for name, value in each.items() if type(value) in types}

    def take(self, places: Places) -> Readings:
        objects = self._objects
        return Objects(objects[places] if isinstance(places, slice) else [objects[at] for at in places])

    def replace(self, columns: Mapping[str, Column | None]) -> Readings:
        objects = [dict(each) for each in self._objects]
        for name, column in columns.items():
            for each, value in zip(objects, () if column is None else plain_values(column), strict=False):
                if value is not None or name in each:
                    each[name] = value
            for each in objects if column is None else ():
                each.pop(name, None)
        return Objects(objects)

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._objects)

    def _reading(self, at: int) -> Reading:
        return self._objects[at]


def as_column(values: Sequence[object]) -> Column:
    """Of numbers, unless any value is none, or would lose a digit."""
    if (types := set(map(type, values))) <= NUMBER_TYPES:
        with suppress(OverflowError):
            column = np.array(values, np.int64 if types == {int} else np.float64)
            if types == {int} or int not in types or not (np.abs(column) > 2**53).any():
                return column
    return np.fromiter(values, object, len(values))


def count_values(readings: Sequence[Reading]) -> int:
    return len(readings) * len(readings.names) if type(readings) is Readings else sum(map(len, readings))


def groups(codes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each code with its places, in the order of their first."""
    order = np.argsort(codes, kind="stable")
    found = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []
    return ((int(codes[places[0]]), places) for places in sorted(found, key=lambda places: places[0]))


def _joined(columns: Sequence[Column]) -> Column:
    if len({column.dtype for column in columns}) > 1:
        return as_column([value for column in columns for value in plain_values(column)])
    return np.concatenate(columns)
