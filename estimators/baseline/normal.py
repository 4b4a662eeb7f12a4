"""The arrays of a baseline, and their plain and stored forms."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from estimators.baseline.signs import WHOLE
from estimators.online.layout import MAX_CLUSTERS, Floats, Ints

MOST_MODES = 2 * MAX_CLUSTERS


class Normal(NamedTuple):
    """It is replaced, and never changed in place. Centres, spreads and floors are in the readings' units."""

    ids: Floats  # (modes,)
    centers: Floats  # (modes, features)
    spreads: Floats
    precisions: Floats  # (modes, features, features), of deviations in spreads
    used: Floats  # (features,): 1, or 0 for one of which too little was seen
    floors: Floats  # the least spread
    shared: Floats  # (features, features): the correlations within all modes
    doubt: Floats  # and what is added to them along slow directions
    usual: Floats  # (2,): the median squared distance, and the most that one reading adds to its average
    limits: Floats  # (WHOLE,): by how much each of those signs may exceed that median
    level_limits: Floats  # (features,)

    def without(self, *clusters: int) -> "Normal":
        kept = ~np.isin(self.ids, clusters)
        return Normal._make([*(array[kept] for array in self[:4]), *self[4:]])

    def with_columns(self, sources: Ints) -> "Normal":
        """`sources` has the column that each new one had here, or -1 for one that is not judged."""
        known = (sources >= 0) & (self.used[sources] > 0)

        def each(array: Floats, blank: float) -> Floats:
            return np.where(known, array[..., sources], blank).copy()

        def square(array: Floats, diagonal: float) -> Floats:
            kept = array[..., sources, :][..., sources]
            return np.where(known & known[:, None], kept, diagonal * np.eye(len(known))).copy()

        return self._replace(
            centers=each(self.centers, 0),
            spreads=each(self.spreads, 1),
            precisions=np.asarray(
                np.linalg.inv(square(np.asarray(np.linalg.inv(self.precisions)), 1)), float
            ),
            used=each(self.used, 0),
            floors=each(self.floors, 1),
            shared=square(self.shared, 1),
            doubt=square(self.doubt, 0),
            level_limits=each(self.level_limits, 1),
        )

    def to_bytes(self) -> bytes:
        head = json.dumps(self.centers.shape).encode().ljust(16)
        return head + b"".join(array.tobytes() for array in self)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        shapes = _shapes(*json.loads(data[:16]))
        flat = np.frombuffer(bytearray(data[16:]))
        pieces = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return cls(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> Self:
        """Trusts nothing in the data, and raises ValueError for whatever is wrong with it."""
        try:
            normal = cls(*(np.array(data[name], np.float64) for name in cls._fields))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ValueError("baseline: an array is missing, or holds something other than numbers") from None
        if normal.centers.ndim != 2 or [each.shape for each in normal] != _shapes(*normal.centers.shape):
            raise ValueError("baseline: its arrays differ in size")
        positive = (normal.spreads, normal.floors, normal.limits, normal.level_limits, normal.ids)
        if not (
            0 < len(normal.ids) <= MOST_MODES
            and all(np.isfinite(each).all() for each in normal)
            and all((each > 0).all() for each in positive)
            and all(
                np.abs(each).max() < 1e30
                for each in (normal.precisions, normal.shared, normal.doubt, normal.ids)
            )
            and (np.linalg.eigvalsh(normal.precisions) > 0).all()
        ):
            raise ValueError("baseline: a value is out of range")
        return normal


def _shapes(modes: int, width: int) -> list[tuple[int, ...]]:
    each, square = (modes, width), (width, width)
    return [
        (modes,),
        each,
        each,
        (modes, *square),
        (width,),
        (width,),
        square,
        square,
        (2,),
        (WHOLE,),
        (width,),
    ]
