"""A list of fixed-size rows that grows at its end and is trimmed at its start, and is never rewritten."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.void]

SHORT = 1 << 31  # in the size of a row, with which a block begins

_BLOCK_BYTES = 4096  # a store drops whole blocks, so they are small
_NAN = np.array([np.nan], "<f8").tobytes()


class Log:
    """Rows are numbered from 1. Most readings need none of the earlier rows, so only a tail may be held.

    The columns before `seq` are seldom used. A block leaves them out if they are all 0, and is marked SHORT.
    """

    __slots__ = ("_saved", "_tail", "count", "dtype", "first")

    def __init__(self, dtype: np.dtype[Any], count: int = 0, first: int = 1) -> None:
        self.dtype = dtype
        self.count = count  # rows ever appended
        self.first = first  # the oldest that is retained
        self._tail = bytearray()
        self._saved = count

    @property
    def held_bytes(self) -> int:
        return len(self._tail)

    @property
    def has_news(self) -> bool:
        return self._saved < self.count

    @property
    def is_loaded(self) -> bool:
        return len(self._tail) >= self._retained_bytes()

    def rows(self) -> Rows:
        """All that are retained."""
        assert self.is_loaded, "the log was not asked for"
        return self.held()

    def held(self) -> Rows:
        """The last rows, as many as were loaded."""
        return np.frombuffer(bytes(self._tail), self.dtype)

    def append(self, rows: bytes) -> None:
        self._tail += rows
        self.count += len(rows) // self.dtype.itemsize

    def keep(self, most: int) -> None:
        if self.count - most >= self.first:
            self.first = self.count - most + 1
            del self._tail[: max(0, len(self._tail) - self._retained_bytes())]

    def widen(self, dtype: np.dtype[Any]) -> None:
        """Add float columns at the right, which earlier rows lack."""
        self._tail = bytearray(_padded(bytes(self._tail), self.dtype.itemsize, dtype.itemsize))
        self.dtype = dtype

    def flush(self) -> list[tuple[int, bytes]]:
        """The retained rows that are new since the last flush, in blocks, each with its last row's number."""
        size = self.dtype.itemsize
        if self._saved + 1 == self.count and self._tail:
            self._saved = self.count
            return [(self.count, _block(self._tail[-size:], self.dtype))]
        step = max(1, _BLOCK_BYTES // size)
        before_tail = self.count - len(self._tail) // size
        blocks = []
        for done in range(max(self._saved, before_tail), self.count, step):
            last = min(done + step, self.count)
            rows = self._tail[(done - before_tail) * size : (last - before_tail) * size]
            blocks.append((last, _block(rows, self.dtype)))
        self._saved = self.count
        return blocks

    def release(self) -> None:
        """Free the memory of the rows, once they are flushed."""
        self._tail.clear()

    def load(self, blocks: Iterable[bytes]) -> None:
        """Take what is stored, before any rows that are yet to be flushed."""
        size = self.dtype.itemsize
        rows = joined(blocks, self.dtype)
        rows += self._tail[max(0, len(self._tail) - (self.count - self._saved) * size) :]
        wanted = self._retained_bytes()
        if len(rows) % size or len(rows) < wanted:
            raise ValueError("retained rows are missing")
        self._tail = bytearray(rows[len(rows) - wanted :])

    def _retained_bytes(self) -> int:
        return (self.count - self.first + 1) * self.dtype.itemsize


def joined(blocks: Iterable[bytes], dtype: np.dtype[Any]) -> bytes:
    """The rows in blocks from `flush`."""
    return b"".join(_rows(block, dtype) for block in blocks)


def _seldom_used(dtype: np.dtype[Any]) -> int:
    return dtype.fields["seq"][1] if dtype.fields else 0


def _block(rows: bytearray, dtype: np.dtype[Any]) -> bytes:
    size, skipped = dtype.itemsize, _seldom_used(dtype)
    if len(rows) == size and rows.count(0, 0, skipped) == skipped:
        return (SHORT + size - skipped).to_bytes(4, "little") + rows[skipped:]
    table = np.frombuffer(rows, np.uint8).reshape(-1, size)
    if table[:, :skipped].any():
        return size.to_bytes(4, "little") + rows
    return (SHORT + size - skipped).to_bytes(4, "little") + table[:, skipped:].tobytes()


def _rows(block: bytes, dtype: np.dtype[Any]) -> bytes:
    rows, size = block[4:], int.from_bytes(block[:4], "little")
    if size >= SHORT:
        size, zeros = size - SHORT, bytes(_seldom_used(dtype))
        rows = b"".join([zeros + rows[start : start + size] for start in range(0, len(rows), size)])
        size += len(zeros)
    return _padded(rows, size, dtype.itemsize)


def _padded(rows: bytes, size: int, wanted: int) -> bytes:
    if size == wanted:
        return rows
    padding = _NAN * ((wanted - size) // len(_NAN))
    return b"".join(rows[start : start + size] + padding for start in range(0, len(rows), size))
