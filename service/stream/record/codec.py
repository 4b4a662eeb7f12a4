"""A table as few bytes, with no loss. This is a stored format.

Each column of numbers becomes small integers where it can: decimals are scaled, and then the differences
from row to row are divided by their common factor. The table is cut into planes, one for each byte of a
row, and zlib takes those that are not all zero.
"""

import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.stream.record.rows import Ints, Rows

_MOST_DECIMALS = 9
_TENS = np.array([10**decimals for decimals in range(_MOST_DECIMALS + 1)], np.float64)
_RAW = -1  # in place of the decimals of a column that is stored bit for bit
_LARGEST = 2.0**53
_LONG_PLANE = 200  # bytes, from which a plane is worth a Huffman code of its own


class _Layout(NamedTuple):
    words: Ints  # (columns, 8): where the bytes of each column of 64 bits are in a row; integers first
    integers: int
    others: Ints  # where the other bytes are


def encode(table: Rows) -> bytes:
    count, layout = len(table), _layout(table.dtype)
    if not count:
        return b""
    cells = np.ascontiguousarray(table).view(np.uint8).reshape(count, -1)
    words = np.ascontiguousarray(cells.take(layout.words.ravel(), axis=1).view("<i8").T)
    head = np.zeros((4, len(words)), "<i8")  # by column: the decimals, what stands for NaN, first, and factor
    head[:2, layout.integers :] = _scale(words[layout.integers :])
    steps = np.diff(exact := words[is_whole := head[0] != _RAW], axis=1, prepend=exact[:, :1])
    factors = np.maximum(np.gcd.reduce(steps, axis=1), 1)
    steps //= factors[:, None]
    head[2:, is_whole], words[is_whole] = (exact[:, 0], factors), (steps << 1) ^ (steps >> 63)

    planes = words.view(np.uint8).reshape(-1, count, 8).transpose(0, 2, 1).reshape(-1, count)
    planes = np.vstack([planes, cells.T[layout.others]])
    is_used = planes.any(axis=1)
    packer = zlib.compressobj(6, zlib.DEFLATED, -15, 8, zlib.Z_RLE)
    pieces = [count.to_bytes(4, "little"), packer.compress(head.tobytes() + np.packbits(is_used).tobytes())]
    for plane in planes[is_used] if count >= _LONG_PLANE else [planes[is_used].ravel()]:
        pieces += packer.flush(zlib.Z_BLOCK), packer.compress(plane.tobytes())
    return b"".join([*pieces, packer.flush()])


def decode(data: bytes, dtype: np.dtype[Any], most: int = 1 << 24) -> Rows:
    """Raises ValueError unless it is a table of that type, with at most so many rows."""
    count, layout = int.from_bytes(data[:4], "little"), _layout(dtype)
    if not count:
        return np.zeros(0, dtype)
    if count > most:
        raise ValueError("a table has too many rows")
    columns, size = len(layout.words), dtype.itemsize
    start = 32 * columns + (size + 7) // 8
    try:
        flat = np.frombuffer(zlib.decompressobj(-15).decompress(data[4:], start + count * size), np.uint8)
    except zlib.error as error:
        raise ValueError(f"a table cannot be unpacked: {error}") from None
    decimals, gaps, firsts, factors = flat[: 32 * columns].view("<i8").reshape(4, columns)
    used = np.flatnonzero(np.unpackbits(flat[32 * columns : start]))
    if not len(used) * count == len(flat) - start >= 0 or used.max(initial=0) >= size:
        raise ValueError("a table is cut short")
    planes, split = flat[start:].reshape(len(used), count), int(np.searchsorted(used, 8 * columns))

    words = np.zeros((columns, count), "<i8")
    words.view(np.uint8).reshape(columns, count, 8)[used[:split] >> 3, :, used[:split] & 7] = planes[:split]
    steps = words[is_whole := decimals != _RAW]
    steps = ((steps.view("<u8") >> 1).view("<i8") ^ -(steps & 1)) * factors[is_whole, None]
    words[is_whole] = steps.cumsum(axis=1) + firsts[is_whole, None]
    is_whole[: layout.integers] = False
    scaled = words[is_whole]
    floats = scaled / _TENS.take(decimals[is_whole, None], mode="clip")
    floats[scaled == gaps[is_whole, None]] = np.nan
    words[is_whole] = floats.view("<i8")

    cells = np.zeros((count, size), np.uint8)
    for column, offset in enumerate(layout.words[:, 0].tolist()):
        cells[:, offset : offset + 8].view("<i8")[:, 0] = words[column]
    cells[:, layout.others[used[split:] - 8 * columns]] = planes[split:].T
    return cells.view(dtype).reshape(count)


def _scale(words: Ints) -> Ints:
    """Makes integers of each line of floats that allows it. Gives their decimals, and what stands for NaN."""
    floats, found = words.view("<f8"), np.full((2, len(words)), _RAW)
    known = np.where(is_missing := np.isnan(floats), 0.0, floats)
    tens = _TENS[:, None, None]
    fit = _fits(known[:, :: 1 + known.shape[1] // 16], tens)  # a glance rules out most
    while len(lines := np.flatnonzero(fit.any(axis=0))):
        decimals = fit[:, lines].argmax(axis=0)
        is_exact = _fits(known[lines], tens[decimals, 0])
        fit[decimals, lines], fit[:, done := lines[is_exact]] = False, False
        whole = np.rint(known[done] * tens[decimals[is_exact], 0]).astype(np.int64)
        found[:, done] = decimals[is_exact], whole.min(axis=1) - 1
        words[done] = np.where(is_missing[done], found[1, done, None], whole)
    return found


def _fits(floats: NDArray[np.float64], tens: NDArray[np.float64]) -> NDArray[np.bool_]:
    """By their bits, since -0.0 has no integer."""
    with np.errstate(over="ignore"):
        whole = np.rint(floats * tens).clip(-_LARGEST, _LARGEST) + 0.0
    return np.asarray(((whole / tens).view("<i8") == floats.view("<i8")).all(axis=-1))


@lru_cache(maxsize=256)
def _layout(dtype: np.dtype[Any]) -> _Layout:
    starts: dict[str, list[int]] = {"<i8": [], "<f8": []}
    for kind, offset, *_ in (dtype.fields or {}).values():
        starts.get(kind.base.str, []).extend(range(offset, offset + kind.itemsize, 8))
    words = np.array(starts["<i8"] + starts["<f8"])[:, None] + np.arange(8)
    return _Layout(words, len(starts["<i8"]), np.setdiff1d(np.arange(dtype.itemsize), words))
