"""A stream's record. Only `append` works without the store."""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from service.errors import Incomplete
from service.stream.record import blocks, gaps
from service.stream.record.edits import Editor, Rules
from service.stream.record.head import Head
from service.stream.record.parts import Source
from service.stream.record.root import INDEX, Root
from service.stream.record.rows import Ints, Mask, Rows, copied, stacked, width_of
from service.times import EARLIEST, LATEST

ROOT = "record"  # the name of its part

GAPS_KEPT = 1000  # short ones among the dropped readings, at least

_BATCHES = 4  # that may wait in the head, each of at most a block
_AHEAD_BYTES = 1_000_000  # of the rows of blocks that are fetched together


class Extent(NamedTuple):
    """Of readings, with all four ends included."""

    since: int = EARLIEST
    until: int = LATEST
    first_seq: int = 1
    last_seq: int = LATEST

    def holds(self, rows: Rows) -> Mask:
        times, seqs = rows["time"], rows["seq"]
        return (
            (self.since <= times) & (times <= self.until) & (self.first_seq <= seqs) & (seqs <= self.last_seq)
        )

    def reaches(self, index: Rows) -> Ints:
        """The places of the blocks that may retain any."""
        in_time = (index["end"] >= self.since) & (index["start"] <= self.until)
        return np.flatnonzero(in_time & (index["high"] >= self.first_seq) & (index["low"] <= self.last_seq))


class Record:
    __slots__ = ("_root", "head", "head_is_misnamed", "retained", "source")

    def __init__(self, head: Head, retained: int = 0, root: Root | None = None) -> None:
        self.head = head
        self.retained = retained  # readings in the history; the blocks may still have a few more
        self.head_is_misnamed = False  # whether the rules have changed since it was begun
        self.source: Source | None = None  # None while the store has nothing that is not held here
        self._root = root

    @property
    def count(self) -> int:
        """Readings in its life."""
        return self.head.last

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.head.dtype

    @property
    def held_bytes(self) -> int:
        return self.head.held_bytes + (
            self._root.parts.held_bytes + self._root.index.nbytes if self._root else 0
        )

    @property
    def root(self) -> Root:
        if self._root is None:
            data, entries = self.source.head() if self.source else (None, ())
            if self.source and data is None and self.head.sealed:
                raise Incomplete("the root of its record is missing")
            self.head.load(entries)
            self._root = Root(self.source, data)
        return self._root

    def append(self, rows: bytes | memoryview, most: int) -> None:
        """The history grows up to `most`."""
        count = self.head.last
        self.head.append(rows)
        self.retained = min(self.retained + self.head.last - count, max(self.retained, most))

    def replace(self, rows: Rows) -> None:
        """All that it has, by those rows. It must then be sealed."""
        self.root.clear()
        self.head = Head(self.dtype, self.count - len(rows), self.count - len(rows))
        self.head.append(rows.tobytes())
        self.retained = len(rows)

    def editor(self, rules: Rules) -> Editor:
        return Editor(self.root, rules, self.dtype)

    def is_due_a_seal(self, share: float, batch: int) -> bool:
        """After a request of so many readings.

        Each seal rewrites the last pages and the root. So a few batches share one, while they are a small
        part of the history.
        """
        waiting = min(_BATCHES * min(batch, blocks.block_rows(self.dtype)), self.retained // _BATCHES)
        return self.head.room(share) <= 0 and len(self.head) >= waiting

    def seal(self, rules: Rules, dropped: int = 0) -> None:
        """Put the head's rows in their places in the blocks. The first so many leave the history at once."""
        root, editor = self.root, self.editor(rules)
        if not len(self.head):
            self.head_is_misnamed = False
            return
        block, half = None if dropped else self.head_as_block(rules), blocks.block_rows(self.dtype) // 2
        if block is not None and max(root.index["rows"][-1], len(self.head)) >= half:
            last = int(block["time"][0])
            root.parts.fetch(
                [key for each in (root.runs, root.sums, root.entries) for key in each.keys(last, LATEST)]
            )
            root.index = stacked(
                [root.index, editor.replace(root.index[:0], blocks.split(block), is_last=True)], INDEX
            )
            self.head.clear()
            return
        rows = self.head.rows()
        if self.head_is_misnamed:
            editor.name(rows)
        rows["dropped"][:dropped] = True
        if (rows["time"][1:] < rows["time"][:-1]).any():
            rows = rows.take(np.argsort(rows["time"], kind="stable"))
        if not len(root.index):
            root.index = editor.replace(
                root.index, editor.pieces(blocks.with_rows(blocks.blank(self.dtype), rows))
            )
        else:
            # Each goes to the block that has the row after it, and so the stretch of time that it falls in.
            places = np.minimum(root.index["end"].searchsorted(rows["time"], "right"), len(root.index) - 1)
            editor.edit(
                np.unique(places).tolist(),
                lambda at, block: blocks.with_rows(
                    block, rows[slice(*places.searchsorted([at.start, at.stop]))]
                ),
            )
        self.head.clear()
        self.head_is_misnamed = False

    def head_as_block(self, rules: Rules) -> Rows | None:
        """If it simply goes on from the last block. That is much quicker to read than to seal."""
        root, head = self.root, self.head
        if self.head_is_misnamed or len(root.lead) != self.dtype.itemsize:
            return None
        lead, last = np.frombuffer(root.lead, self.dtype), root.index[-1]
        # Until the pace is known, later steps may change which of that block's silences are gaps.
        is_settled = lead["steps"].all() or int(last["end"]) - int(last["start"]) <= gaps.NEVER_A_GAP
        follows = last["stamp"] == rules.stamp and is_settled and head.rises_from(lead["time"])
        return head.rows(after=root.lead) if follows else None

    def refresh(self, rules: Rules, extent: Extent, most: int | None = None) -> bool:
        """Name and roll up again any blocks there that other rules have made, or only the last so many."""
        places = extent.reaches(self.root.index)
        if len(stale := places[self.root.index["stamp"][places] != rules.stamp]):
            self.editor(rules).edit(stale[-(most or len(stale)) :].tolist(), lambda _, block: block)
        return bool(len(stale))

    def relabel(self, rules: Rules, extent: Extent, labels: Callable[[Rows], Ints]) -> None:
        """The retained readings there, which `labels` gets a block at a time."""

        def relabelled(rows: Rows) -> Rows:
            rows["label"] = labels(copied(rows))
            return rows

        self.rewrite(rules, extent, relabelled)

    def rewrite(self, rules: Rules, extent: Extent, rewritten: Callable[[Rows], Rows]) -> None:
        """The same for any part of their answers."""

        def change(_: range, block: Rows) -> Rows:
            if len(chosen := np.flatnonzero(extent.holds(block[1:]) & ~block["dropped"][1:]) + 1):
                block[chosen] = rewritten(block.take(chosen))
            return block

        self.seal(rules)
        self.editor(rules).edit(extent.reaches(self.root.index).tolist(), change)

    def surplus(self) -> int:
        """Rows that have left the history, and are yet to be dropped."""
        return int(self.root.index["retained"].sum()) + len(self.head) - self.retained

    def may_have_left(self, time: int) -> bool:
        """Whether that time may be among those rows, if none is ahead of the current reading."""
        index, surplus = self.root.index, self.surplus()
        last = int(index["retained"].cumsum().searchsorted(surplus))
        return surplus > 0 and (last == len(index) or time <= int(index["end"][last]))

    def trim(self, rules: Rules, current: tuple[int, int]) -> None:
        """Drop those: first any ahead of the current reading's time and `seq`, and then the oldest."""
        (time, seq), root, editor = current, self.root, self.editor(rules)
        is_in_order = seq == self.count and self.head.rises_from(root.index["end"][-1:])
        self.seal(rules, dropped=max(0, len(self.head) - self.retained) * is_in_order)
        surplus = self.surplus()

        def drop(after: int, _: range, block: Rows) -> Rows:
            nonlocal surplus
            own = block[1:]
            chosen = np.flatnonzero(~own["dropped"] & (own["time"] > after) & (own["seq"] != seq))[:surplus]
            own["dropped"][chosen], surplus = True, surplus - len(chosen)
            return block

        for after in (time, EARLIEST - 1):
            if surplus > 0:
                places = np.flatnonzero((root.index["end"] > after) & (root.index["retained"] > 0))
                # The first of them may also hold earlier rows, and any may hold the current one.
                counts = root.index["retained"][places] * (root.index["start"][places] > after)
                editor.edit(
                    places[: counts.cumsum().searchsorted(surplus + 1) + 1].tolist(), partial(drop, after)
                )
        if root.index["gaps"].sum() > 2 * GAPS_KEPT:
            self._close_the_shortest_gaps(editor)

    def expire(self, rules: Rules, before: int) -> None:
        """Forget what is kept of the dropped readings before that time."""
        root, width = self.root, width_of(self.dtype)
        if not root.kept or root.kept[0] >= before:
            return
        for paged in (root.sums, root.entries, root.old_runs):
            paged.change(EARLIEST, min(before, root.kept[1]), width, partial(_unexpired, before=before))
        root.kept = [before, root.kept[1]] if before <= root.kept[1] else []
        places = np.flatnonzero(
            (root.index["start"] < before) & (root.index["rows"] > root.index["retained"])
        )
        _close_gaps(self.editor(rules), places, lambda times: times < before)

    def rows(self, rules: Rules, extent: Extent, backwards: bool = False) -> Iterator[Rows]:
        """Those that the blocks retain there, some at a time, in the order of their `seq` or against it."""
        index, editor, sign = self.root.index, self.editor(rules), -1 if backwards else 1
        entries, ahead = index.take(extent.reaches(index)), self._blocks_at_once()
        nearest = sign * entries["high" if backwards else "low"]
        entries, nearest = entries.take(order := np.argsort(nearest)), [*nearest[order].tolist(), LATEST]
        waiting: list[tuple[int, int, Rows]] = []  # by the first of their signed seqs

        def wait(origin: int, rows: Rows) -> None:
            if len(rows):
                heapq.heappush(waiting, (sign * int(rows["seq"][0]), origin, rows))

        def by_seq(rows: Rows) -> Rows:
            return rows.take(np.argsort(sign * rows["seq"]))

        def wanted(rows: Rows) -> Rows:
            return by_seq(rows.compress(extent.holds(rows) & ~rows["dropped"]))

        def before(limit: int) -> Rows:
            ready = []
            while waiting and waiting[0][0] < limit:
                _, origin, rows = heapq.heappop(waiting)
                ready.append(rows[: (cut := (sign * rows["seq"]).searchsorted(limit))])
                wait(origin, rows[cut:])
            return by_seq(stacked(ready, self.dtype))

        # No rows have a name here, so that a caller who pauses holds only those that it was given.
        for place, entry in enumerate(entries):
            if (place < ahead and place.bit_count() == 1) or place % ahead == 0:
                self.root.parts.fetch(entries["key"][place : place + max(1, min(place, ahead))].tolist())
            wait(place, wanted(editor.block(entry)[1:]))
            if waiting and waiting[0][0] < nearest[place + 1]:
                yield before(nearest[place + 1])

    def around(self, rules: Rules, times: Ints) -> Iterator[Rows]:
        """The blocks that have rows at those sorted times, or the rows on both sides of one."""
        index, editor, ahead = self.root.index, self.editor(rules), self._blocks_at_once()
        entries = index.compress(
            times.searchsorted(index["start"]) < times.searchsorted(index["end"], "right")
        )
        for place, entry in enumerate(entries):
            if place % ahead == 0:
                self.root.parts.fetch(entries["key"][place : place + ahead].tolist())
            yield editor.block(entry)

    def flush(
        self, source: Source, keep: bool
    ) -> tuple[list[tuple[int, bytes]], dict[str, bytes], list[str]]:
        """The head's new entries, the parts to write, and those to drop. `keep` holds on to the root."""
        root, self.source = self._root, source
        if root is None:
            return self.head.flush(keep=False), {}, []
        parts, dropped = root.parts.flush(source)
        if root.is_changed:
            parts[ROOT], root.is_changed = root.to_bytes(), False
        self._root = root if keep else None
        return self.head.flush(keep), parts, dropped

    def _blocks_at_once(self) -> int:
        return _AHEAD_BYTES // (self.dtype.itemsize * blocks.block_rows(self.dtype)) or 1

    def _close_the_shortest_gaps(self, editor: Editor) -> None:
        places = np.flatnonzero(self.root.index["gaps"])
        found = [editor.block(entry) for entry in self.root.index.take(places)]
        times = np.concatenate([block["time"][1:] for block in found])
        lengths = np.concatenate([blocks.short_gaps(block) for block in found])
        shortest = times[lengths > 0][np.argsort(lengths[lengths > 0], kind="stable")[:-GAPS_KEPT]]
        _close_gaps(editor, places, lambda times: np.isin(times, shortest))


def _close_gaps(editor: Editor, places: Ints, ends_one: Callable[[Ints], Mask]) -> None:
    """Between dropped rows. A reading that then comes for such a time is taken for a duplicate."""

    def change(_: range, block: Rows) -> Rows:
        is_closed = ends_one(block["time"][1:]) & (block["seq"][:-1] > 0)
        editor.keep_for_good(block, is_closed & blocks.unkept(block))
        block["link"][1:][is_closed & (block["link"][1:] == blocks.GAP)] = blocks.COVERED
        return block

    editor.edit(places.tolist(), change)


def _unexpired(rows: Rows, before: int) -> Rows:
    return rows.compress((rows["block"] > 0) | (rows["start"] >= before) | (rows["end"] > before))
