"""A block: some hundreds of rows in the order of their times, and then of their `seq`.

Its first row is no reading of its own. That is the last row of the block before, with the `steps` that led
to it, so all that a block implies follows from the block alone. Before the first block, its `seq` is 0.

A row that has left the history is `dropped`. Of a stretch of such rows only the first and the last stay, so
that a reading which comes later can be placed in a gap. A row's `link` tells of the time before it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from service.stream.record.gaps import Pace
from service.stream.record.rows import Ints, Mask, Rows, copied, stacked
from service.times import DAY

LIVE = 0  # the roll-ups of the row, and of the time before it, are derived from the block
GAP = 1  # the row is in the roll-ups for good, as one that came after a gap
REOPENED = 2  # the same, but another reading has since been put in that gap
COVERED = 3  # the row and the time before it are in the roll-ups for good

MOST_ROWS = 1024

_WIDE = 512  # bytes of a row, from which a block has fewer
_WITNESSES = 4  # by which a resend is told from a clock that has started again
_LONG_GAP = DAY // 2
_OF_AN_EDGE = ("dropped", "link", "steps", "seq", "late", "time", "own_time", "context", "label", "values")


def block_rows(dtype: np.dtype[Any]) -> int:
    """Of a full block."""
    return MOST_ROWS if dtype.itemsize <= _WIDE else MOST_ROWS * _WIDE // dtype.itemsize


def blank(dtype: np.dtype[Any]) -> Rows:
    """The first block, before it has any row."""
    return np.zeros(1, dtype)


def gaps_in(block: Rows, gap_seconds: float | None) -> Mask:
    """For each of its own rows, whether one comes before it."""
    found: Mask = Pace.of(block).gaps(gap_seconds) | (block["link"][1:] == GAP)
    found[:1] |= block["seq"][0] == 0
    return found


def short_gaps(block: Rows) -> Ints:
    """For each of its own rows, the length of a hole or a short gap between dropped rows before it, or 0."""
    lengths = np.diff(block["time"]) * ((block["link"][1:] == GAP) | unkept(block))
    return np.asarray(lengths * ((lengths > 0) & (lengths < _LONG_GAP)))


def leads(block: Rows, places: list[int]) -> Rows:
    """For each of those rows, the first row of a block that goes on after it."""
    rows = _bare(block.take(places))
    rows["link"], rows["steps"] = LIVE, Pace.of(block).steps_at(np.array(places))
    return rows


def with_rows(block: Rows, rows: Rows) -> Rows:
    """They are in order, and have arrived after all that it has."""
    own = block[1:]
    following = np.searchsorted(own["time"], rows["time"], "right")
    links = np.append(own["link"], LIVE)[following]
    merged = stacked([block, rows], block.dtype)
    merged["link"][len(block) :] = np.where(links == COVERED, COVERED, LIVE)
    merged["link"][1 + following[links == GAP]] = REOPENED
    if len(rows) and following[0] < len(own):
        merged[1:] = merged[1:].take(np.argsort(merged["time"][1:], kind="stable"))
    if not merged["seq"][0]:
        merged["time"][0] = merged["time"][1]
    return merged


def unkept(block: Rows) -> Mask:
    """For each of its own rows, whether it and the row before are dropped, and yet are still rolled up."""
    is_past, links = block["dropped"] | (block["seq"] == 0), block["link"][1:]
    return np.asarray(is_past[:-1] & is_past[1:] & ((links == LIVE) | (links == REOPENED)))


def holes(block: Rows, gap_seconds: float | None) -> Mask:
    """For each of its own rows, whether what is left of a gap that is being filled comes before it."""
    if not (found := block["late"][1:] | (block["link"][1:] == REOPENED)).any():
        return np.asarray(found)
    return np.asarray(found & Pace.of(block).lack_a_reading() & ~gaps_in(block, gap_seconds))


def thinned(block: Rows) -> Rows:
    """Less the dropped rows that lie inside a covered stretch."""
    is_covered = block["link"] == COVERED
    is_inside = block["dropped"] & is_covered & np.append(is_covered[1:], False)
    for behind in range(1, _WITNESSES):  # the first few at a stretch's first time all stay
        is_inside[behind + 1 :] &= is_covered[1:-behind] | (
            block["time"][behind + 1 :] > block["time"][1:-behind]
        )
    edges = np.flatnonzero(block["dropped"][1:] & ~is_inside[1:]) + 1
    rows = _bare(block.take(edges))
    rows["steps"] = Pace.of(block).steps_at(edges) * is_covered[edges, None]
    block[edges] = rows
    return block.compress(~is_inside)


def joined(neighbours: Sequence[Rows]) -> Rows:
    return stacked([neighbours[0], *(block[1:] for block in neighbours[1:])], neighbours[0].dtype)


def split(block: Rows) -> list[Rows]:
    """Into the dropped rows at its start, full blocks, and a rest that is not tiny."""
    size, dropped = block_rows(block.dtype), int(block["dropped"][1:].argmin())
    cuts = [
        *range(size, dropped, size),
        *[dropped] * (dropped > 0),
        *range(dropped + size, len(block) - size // 4, size),
    ]
    if not cuts:
        return [block]
    firsts = leads(block, cuts)
    pieces = [copied(block[start : end + 1]) for start, end in pairwise([0, *cuts, len(block)])]
    for piece, first in zip(pieces[1:], firsts, strict=True):
        piece[0] = first
    return pieces


def _bare(rows: Rows) -> Rows:
    bare = np.zeros(len(rows), rows.dtype)
    for name in _OF_AN_EDGE:
        bare[name] = rows[name]
    return bare
