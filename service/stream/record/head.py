"""The newest rows, which a usual reading appends to a log in the store without loading it."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from service.errors import Incomplete
from service.stream.record.blocks import block_rows
from service.stream.record.rows import Ints, Rows, seldom_used, widened

SHORT = 1 << 31  # in the size of a row, with which an entry begins


class Head:
    """Rows are numbered by `seq`. An entry of the log leaves out the seldom used columns if all are 0."""

    __slots__ = ("_held", "_layout", "_stored", "checksum", "dtype", "last", "sealed")

    def __init__(self, dtype: np.dtype[Any], sealed: int = 0, last: int = 0, checksum: int = 0) -> None:
        self.dtype = dtype
        self.sealed, self.last = sealed, last  # it has the rows after the one, up to the other
        self.checksum = checksum  # of all its entries together
        self._held = bytearray()  # the last of its rows
        self._stored, self._layout = last, _layout(dtype)

    def __len__(self) -> int:
        return self.last - self.sealed

    @property
    def held_bytes(self) -> int:
        return len(self._held)

    def room(self, share: float) -> float:
        """For rows, before it has that share of a block."""
        return share * self._layout.block_rows - (self.last - self.sealed)

    def rows(self, after: bytes = b"") -> Rows:
        """Once it is loaded: a copy, after any other rows."""
        assert len(self._held) == len(self) * self.dtype.itemsize
        return np.frombuffer(bytearray().join([after, self._held]), self.dtype)

    def rises_from(self, earlier: Ints) -> bool:
        """Whether its times never fall, after those. Once it is loaded."""
        times = np.append(earlier, np.frombuffer(self._held, self.dtype)["time"])
        return bool((times[1:] >= times[:-1]).all())

    def append(self, rows: bytes | memoryview) -> None:
        self._held += rows
        self.last += len(rows) // self.dtype.itemsize

    def clear(self) -> None:
        self.sealed, self._stored, self.checksum, self._held = self.last, self.last, 0, bytearray()

    def widen(self, dtype: np.dtype[Any]) -> None:
        self._held = bytearray(widened(np.frombuffer(self._held, self.dtype), dtype).tobytes())
        self.dtype, self._layout = dtype, _layout(dtype)

    def flush(self, keep: bool) -> list[tuple[int, bytes]]:
        """An entry with the rows that are new, and the number of its last. Unless kept, none is then held."""
        held, count, self._stored = self._held, self.last - self._stored, self.last
        self._held = held if keep else bytearray()
        if not count:
            return []
        size, _, zeros, short = self._layout
        rows = held[-count * size :]
        if count == 1:  # which is quicker without NumPy
            is_usual, rest = rows.startswith(zeros), bytes(rows[len(zeros) :])
        else:
            cells = np.frombuffer(rows, np.uint8).reshape(count, size)
            is_usual, rest = not cells[:, : len(zeros)].any(), cells[:, len(zeros) :].tobytes()
        entry = short + rest if is_usual else size.to_bytes(4, "little") + rows
        self.checksum = crc32(entry, self.checksum)
        return [(self.last, entry)]

    def load(self, entries: Sequence[bytes]) -> None:
        """Take what is stored, before any rows that are yet to be flushed."""
        if crc32(b"".join(entries)) != self.checksum:
            raise Incomplete("its newest readings do not match their checksum")
        self._held[:0] = rows_in(entries, self.dtype)


def rows_in(entries: Iterable[bytes], dtype: np.dtype[Any]) -> bytes:
    """Those that were written before a feature was added lack its value."""
    pieces = []
    for label, alike in groupby(entries, lambda entry: entry[:4]):
        size = int.from_bytes(label, "little")
        start, size = seldom_used(dtype) * (size >= SHORT), size % SHORT
        stored = np.frombuffer(b"".join([entry[4:] for entry in alike]), np.uint8).reshape(-1, size)
        rows = np.zeros((len(stored), dtype.itemsize), np.uint8)
        rows[:, start : start + size] = stored
        rows[:, start + size :].view("<f8")[:] = np.nan
        pieces.append(rows.tobytes())
    return b"".join(pieces)


class _Layout(NamedTuple):
    size: int  # of a row
    block_rows: int
    zeros: bytes  # the seldom used columns, when they are unused
    short: bytes  # how an entry without them begins


@lru_cache(maxsize=512)
def _layout(dtype: np.dtype[Any]) -> _Layout:
    size, skipped = dtype.itemsize, seldom_used(dtype)
    short = (SHORT + size - skipped).to_bytes(4, "little")
    return _Layout(size, block_rows(dtype), bytes(skipped), short)
