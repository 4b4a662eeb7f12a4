"""The record's tables as parts of the stored stream, each fetched when it is first needed.

A part is never changed: what replaces it gets a new key. So a reader that holds an earlier root finds either
what that root named, or nothing.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from service.stream.record import codec
from service.stream.record.rollups import with_features
from service.stream.record.rows import Rows, width_of

TypeByWidth = Callable[[int], np.dtype[Any]]

_AT_ONCE = 256  # parts in one fetch
_MOST_DECODED = 1 << 22  # bytes


class Source(Protocol):
    """The store, as a stream sees it. A call waits for the answer, which has been checked for damage."""

    def parts(self, names: Sequence[str]) -> Mapping[str, bytes]:
        """Those that there are, in the stream's own version."""

    def tables(self, names: Sequence[str]) -> Mapping[str, bytes]:
        """All of them."""

    def head(self) -> tuple[bytes | None, Sequence[bytes]]:
        """The record's root, and the entries of its head, which has its own checksum."""


class Parts:
    def __init__(self, source: Source | None, last_key: int) -> None:
        self.last_key = last_key
        self._source = source
        self._stored_keys = last_key  # later keys are yet to be flushed
        self._encoded: dict[int, bytes] = {}
        self._decoded: dict[int, Rows] = {}
        self._decoded_bytes = 0
        self._removed: list[int] = []

    @property
    def held_bytes(self) -> int:
        return self._decoded_bytes + sum(map(len, self._encoded.values()))

    def fetch(self, keys: Iterable[int]) -> None:
        """In as few calls as can be."""
        lacking = [key for key in keys if key not in self._encoded and key not in self._decoded]
        for start in range(0, len(lacking), _AT_ONCE):
            assert self._source is not None
            found = self._source.tables([name_of(key) for key in lacking[start : start + _AT_ONCE]])
            self._encoded.update({key: found[name_of(key)] for key in lacking[start : start + _AT_ONCE]})

    def get(self, key: int, type_by_width: TypeByWidth) -> Rows:
        """Only to be read."""
        if (table := self._decoded.get(key)) is None:
            self.fetch([key])
            self._hold(key, table := decoded(self._encoded[key], type_by_width))
        return table

    def without_features(self, key: int, type_by_width: TypeByWidth) -> Rows:
        """Of roll-ups, which are then much quicker to decode."""
        if key in self._decoded:
            return with_features(self._decoded[key], ())
        self.fetch([key])
        data = self._encoded[key]
        return codec.decode(data[2:], type_by_width(width_in(data)), wanted=type_by_width(0))

    def encoded(self, key: int) -> bytes:
        self.fetch([key])
        return self._encoded.get(key) or encoded(self._decoded[key])

    def add(self, table: Rows) -> int:
        self.last_key += 1
        self._hold(self.last_key, table)
        return self.last_key

    def remove(self, key: int) -> None:
        self._encoded.pop(key, None)
        if (table := self._decoded.pop(key, None)) is not None:
            self._decoded_bytes -= table.nbytes
        if key <= self._stored_keys:
            self._removed.append(key)

    def flush(self, source: Source) -> tuple[dict[str, bytes], list[str]]:
        """The parts to write, and those to drop. It goes on holding only the roll-ups that it had decoded."""
        new = sorted(key for key in {*self._encoded, *self._decoded} if key > self._stored_keys)
        changes = {name_of(key): self.encoded(key) for key in new}, list(map(name_of, self._removed))
        self._decoded = {
            key: table for key, table in self._decoded.items() if "start" in (table.dtype.names or ())
        }
        self._decoded_bytes = sum(table.nbytes for table in self._decoded.values())
        self._source, self._stored_keys, self._encoded, self._removed = source, self.last_key, {}, []
        return changes

    def shrink(self, most: int = 0) -> None:
        """Until it holds so many decoded bytes, the oldest first. What the store lacks is held encoded."""
        while self._decoded_bytes > most:
            if (oldest := next(iter(self._decoded))) > self._stored_keys:
                self._encoded[oldest] = self.encoded(oldest)
            else:
                self._encoded.pop(oldest, None)
            self._decoded_bytes -= self._decoded.pop(oldest).nbytes

    def _hold(self, key: int, table: Rows) -> None:
        self.shrink(max(0, _MOST_DECODED - table.nbytes))
        self._decoded[key] = table
        self._decoded_bytes += table.nbytes


def name_of(key: int) -> str:
    return f"record.{key}"


def encoded(table: Rows) -> bytes:
    return width_of(table.dtype).to_bytes(2, "little") + codec.encode(table)


def width_in(data: bytes) -> int:
    return int.from_bytes(data[:2], "little")


def decoded(data: bytes, type_by_width: TypeByWidth, most: int = 1 << 24) -> Rows:
    return codec.decode(data[2:], type_by_width(width_in(data)), most)
