"""The newest rows, which a usual reading appends to a log in the store without loading it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from service.errors import Incomplete
from service.stream.record.rows import Rows, seldom_used, widened

SHORT = 1 << 31  # in the size of a row, with which an entry begins
_NAN = np.array([np.nan], "<f8").tobytes()


class Head:
    """Rows are numbered by `seq`. An entry of the log leaves out the seldom used columns if all are 0."""

    __slots__ = ("_held", "_stored", "dtype", "last", "sealed")

    def __init__(self, dtype: np.dtype[Any], sealed: int = 0, last: int = 0) -> None:
        self.dtype = dtype
        self.sealed, self.last = sealed, last  # it has the rows after the one, up to the other
        self._held = bytearray()  # the last of them
        self._stored = last

    def __len__(self) -> int:
        return self.last - self.sealed

    @property
    def held_bytes(self) -> int:
        return len(self._held)

    @property
    def is_loaded(self) -> bool:
        return len(self._held) == len(self) * self.dtype.itemsize

    def rows(self) -> Rows:
        assert self.is_loaded
        return np.frombuffer(self._held.copy(), self.dtype)

    def append(self, rows: bytes) -> None:
        self._held += rows
        self.last += len(rows) // self.dtype.itemsize

    def clear(self) -> None:
        self.sealed, self._held = self.last, bytearray()

    def widen(self, dtype: np.dtype[Any]) -> None:
        self._held = bytearray(widened(np.frombuffer(self._held, self.dtype), dtype).tobytes())
        self.dtype = dtype

    def flush(self) -> list[tuple[int, bytes]]:
        """An entry with the rows that are new, and the number of its last. They are then no longer held."""
        size, skipped = self.dtype.itemsize, seldom_used(self.dtype)
        rows = self._held[len(self._held) - (self.last - max(self._stored, self.sealed)) * size :]
        self._stored, self._held = self.last, bytearray()
        starts = range(0, len(rows), size)
        if all(rows.count(0, start, start + skipped) == skipped for start in starts):
            rows = bytearray().join([rows[start + skipped : start + size] for start in starts])
            size += SHORT - skipped
        return [(self.last, size.to_bytes(4, "little") + rows)] if rows else []

    def load(self, entries: Iterable[bytes]) -> None:
        """Take what is stored, before any rows that are yet to be flushed."""
        self._held[:0] = rows_in(entries, self.dtype)
        if not self.is_loaded:
            raise Incomplete("its newest readings are missing")


def rows_in(entries: Iterable[bytes], dtype: np.dtype[Any]) -> bytes:
    pieces: list[bytes] = []
    zeros = bytes(seldom_used(dtype))
    for entry in entries:
        size = int.from_bytes(entry[:4], "little")
        before, size = (zeros, size - SHORT) if size >= SHORT else (b"", size)
        after = _NAN * ((dtype.itemsize - size - len(before)) // len(_NAN))
        for start in range(4, len(entry), size):
            pieces += before, entry[start : start + size], after
    return b"".join(pieces)
