"""A table as few bytes, with no loss. This is a stored format.

Each column of numbers becomes small integers where it can: decimals are scaled, and then the differences
from row to row are divided by their common factor. The table is cut into planes, one for each byte of a
row, and zlib takes those that are not all zero.
"""

import zlib
from functools import lru_cache
from itertools import pairwise
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.stream.record.rows import Ints, Rows

_MOST_DECIMALS = 9
_TENS = np.array([10**decimals for decimals in range(_MOST_DECIMALS + 1)], np.float64)
_RAW = -1  # in place of the decimals of a column that is stored bit for bit
_LARGEST = 2.0**53
_LONG_PLANE = 200  # bytes, from which a plane is worth a Huffman code of its own
_GLANCE, _NOISE = 64, 53  # bytes, and how many of them differ; of random ones, 57 do
_PLAIN_BLOCK, _LONGEST_PLAIN = Struct("<xHH"), 0xFFFF  # what RFC 1951 puts before bytes that are not packed


class _Layout(NamedTuple):
    words: Ints  # (columns, 8): where the bytes of each column of 64 bits are in a row; integers first
    integers: int
    others: Ints  # where the other bytes are
    stretches: list[tuple[int, int, int]]  # of columns that are neighbours in a row, and where each begins


def encode(table: Rows) -> bytes:
    count, layout = len(table), _layout(table.dtype)
    if not count:
        return b""
    cells = np.ascontiguousarray(table).view(np.uint8).reshape(count, -1)
    words = np.ascontiguousarray(cells.take(layout.words.ravel(), axis=1).view("<i8").T)
    head = np.zeros((4, len(words)), "<i8")  # by column: the decimals, what stands for NaN, first, and factor
    if len(words) > layout.integers:
        head[:2, layout.integers :] = _scale(words[layout.integers :])
    steps = np.diff(exact := words[is_whole := head[0] != _RAW], axis=1, prepend=exact[:, :1])
    factors = np.maximum(np.gcd.reduce(steps, axis=1), 1)
    steps //= factors[:, None]
    head[2:, is_whole], words[is_whole] = (exact[:, 0], factors), (steps << 1) ^ (steps >> 63)

    planes = words.view(np.uint8).reshape(-1, count, 8).transpose(0, 2, 1).reshape(-1, count)
    planes = np.vstack([cells.T[layout.others], planes])  # the floats last, since a reader may not want them
    is_used = planes.any(axis=1)
    start = head.tobytes() + np.packbits(is_used).tobytes()
    return count.to_bytes(4, "little") + _deflated(start, planes[is_used])


def decode(
    data: bytes, dtype: np.dtype[Any], most: int = 1 << 24, wanted: np.dtype[Any] | None = None
) -> Rows:
    """Raises ValueError unless it is a table of that type, with at most so many rows.

    `wanted` is the same type less some columns of floats at its end.
    """
    count, stored, layout = (
        int.from_bytes(data[:4], "little"),
        _layout(dtype),
        _layout(wanted := wanted or dtype),
    )
    if not count:
        return np.zeros(0, wanted)
    if count > most:
        raise ValueError("a table has too many rows")
    columns, others, start = len(layout.words), len(layout.others), 32 * len(stored.words)
    try:
        unpacker = zlib.decompressobj(-15)
        head = np.frombuffer(unpacker.decompress(data[4:], start + (dtype.itemsize + 7) // 8), np.uint8)
        used = np.flatnonzero(np.unpackbits(head[start:], count=wanted.itemsize))
        flat = unpacker.decompress(unpacker.unconsumed_tail, count * len(used)) if len(used) else b""
    except zlib.error as error:
        raise ValueError(f"a table cannot be unpacked: {error}") from None
    decimals, gaps, firsts, factors = (
        head[:start].view("<i8").reshape(4, len(stored.words))[:, :columns, None]
    )
    planes, split = np.frombuffer(flat, np.uint8).reshape(len(used), count), int(used.searchsorted(others))
    cells, words = np.zeros((count, wanted.itemsize), np.uint8), np.zeros((columns, count), "<i8")
    cells[:, layout.others[used[:split]]] = planes[:split].T
    used = used[split:] - others
    words.view(np.uint8).reshape(columns, count, 8)[used >> 3, :, used & 7] = planes[split:]

    whole = (words.view("<u8") >> 1).view("<i8")  # and then in place, since a wide table is large
    whole ^= -(words & 1)
    whole *= factors
    whole.cumsum(axis=1, out=whole)
    whole += firsts
    if columns > (integers := layout.integers):
        floats = whole[integers:] / _TENS.take(decimals[integers:], mode="clip")
        floats[whole[integers:] == gaps[integers:]] = np.nan
        whole[integers:] = floats.view("<i8")
        np.copyto(whole[integers:], words[integers:], where=decimals[integers:] == _RAW)
    for first, last, offset in layout.stretches:
        cells[:, offset : offset + 8 * (last - first)].view("<i8")[:] = whole[first:last].T
    return cells.view(wanted).reshape(count)


def _deflated(start: bytes, planes: NDArray[np.uint8]) -> bytes:
    """A plane of noise is put in as it is, since zlib is slow to find that it cannot pack it."""
    packer, size = zlib.compressobj(6, zlib.DEFLATED, -15, 8, zlib.Z_RLE), planes.shape[1]
    pieces = [packer.compress(start)]
    for plane in map(np.ndarray.tobytes, planes if size >= _LONG_PLANE else [planes]):
        if _LONG_PLANE <= size <= _LONGEST_PLAIN and _is_noise(plane):
            pieces += packer.flush(zlib.Z_FULL_FLUSH), _PLAIN_BLOCK.pack(size, _LONGEST_PLAIN - size), plane
        else:
            pieces += packer.flush(zlib.Z_BLOCK), packer.compress(plane)
    return b"".join([*pieces, packer.flush()])


def _is_noise(plane: bytes) -> bool:
    """By its first bytes, which show any runs, and by some from all over it."""
    step = len(plane) // _GLANCE
    return len(set(plane[:_GLANCE])) >= _NOISE and len(set(plane[: _GLANCE * step : step])) >= _NOISE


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
    firsts = [0, *(np.flatnonzero(np.diff(words[:, 0]) != 8) + 1).tolist(), len(words)]
    stretches = [(first, last, int(words[first, 0])) for first, last in pairwise(firsts)]
    return _Layout(words, len(starts["<i8"]), np.setdiff1d(np.arange(dtype.itemsize), words), stretches)
