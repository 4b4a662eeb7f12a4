"""Changes a record's blocks, and keeps its index and roll-ups in step with them."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import tzinfo
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from service.fields.values import blank_out
from service.stream.abandon import stop_if_abandoned
from service.stream.record import blocks, rollups
from service.stream.record.rollups import Rollups
from service.stream.record.root import INDEX, Root
from service.stream.record.rows import MODE, Ints, Mask, Rows, copied, same_kind, stacked, widened, width_of
from service.times import EARLIEST, LATEST

RUNS_KEPT = 2000  # of the dropped readings, at least

_AT_ONCE = 16  # blocks


class Rules(NamedTuple):
    """The settings by which readings are named and rolled up."""

    stamp: int  # differs whenever they do
    zone: tzinfo
    gap_seconds: float | None
    names: Mapping[int, str]  # by code
    codes: Callable[[Rows], Ints]  # of the rule that names each row
    missing: Sequence[float]  # numbers that stand for no value, which rows older than that setting may hold


class Editor:
    def __init__(self, root: Root, rules: Rules, dtype: np.dtype[Any]) -> None:
        self._root, self._rules, self._dtype = root, rules, dtype
        self._width = width_of(dtype)
        self._row_type = same_kind(dtype)

    def block(self, entry: np.void) -> Rows:
        """By its entry in the index. It is the caller's own, and named by the present rules."""
        block = copied(widened(self._root.parts.get(int(entry["key"]), self._row_type), self._dtype))
        if entry["stamp"] != self._rules.stamp:
            self.name(block)
        return block

    def name(self, rows: Rows) -> None:
        is_retained = ~rows["dropped"] & (rows["seq"] > 0)
        rows["label"][is_retained] = (rows["label"] // MODE * MODE + self._rules.codes(self._known(rows)))[
            is_retained
        ]

    def roll_up(self, block: Rows, borders: Ints | None = None) -> Rollups:
        """By default in local hours."""
        borders = rollups.hours_of(block["time"], self._rules.zone) if borders is None else borders
        return rollups.roll_up(self._known(block), blocks.gaps_in(block, self._rules.gap_seconds), borders)

    def edit(self, places: Iterable[int], change: Callable[[range, Rows], Rows]) -> None:
        """Gives `change` the blocks at those rising places, neighbours as one. Mends later ones to fit."""
        old, queue, done = self._root.index, deque(places), 0
        index: list[Rows] = []  # the new one, in pieces that are not empty
        lead: Rows | None = None  # the first row of the next block, if that is to change
        while (start := done if lead is not None else queue[0] if queue else len(old)) < len(old):
            stop_if_abandoned()
            self._root.parts.fetch(old["key"][[start, *islice(queue, _AT_ONCE)]].tolist())
            index += [old[done:start]] if start > done else []
            chosen = range(start, start)
            while queue and queue[0] == chosen.stop and len(chosen) < _AT_ONCE:
                chosen = range(start, queue.popleft() + 1)
            replaced = old[start : (done := max(chosen.stop, start + 1))]
            block = blocks.joined([self.block(entry) for entry in replaced])
            handed_on = blocks.leads(block, [len(block) - 1]) if done < len(old) else None
            if lead is not None:
                block[:1] = lead
            block = change(chosen, block) if chosen else block
            if handed_on is not None:
                lead = blocks.leads(block, [len(block) - 1])
                lead = None if lead.tobytes() == handed_on.tobytes() else lead
            pieces = self.pieces(block)
            if index and self._are_small(index[-1][-1], pieces[0]):
                *earlier, before = np.split(index.pop(), [-1])
                index += [each for each in earlier if len(each)]
                pieces[0] = blocks.thinned(blocks.joined([self.block(before[0]), pieces[0]]))
                replaced = stacked([before, replaced], INDEX)
            index.append(self.replace(replaced, pieces))
        self._root.index = stacked([*index, old[done:]], INDEX)

    def pieces(self, block: Rows) -> list[Rows]:
        """Of a size to store. What its dropped rows imply is kept for good."""
        if block["dropped"][1:].any():
            self.keep_for_good(block, blocks.unkept(block) & ~blocks.holes(block, self._rules.gap_seconds))
            block = blocks.thinned(block)
        return blocks.split(block)

    def replace(self, old: Rows, new: Sequence[Rows], is_last: bool = False) -> Rows:
        """The blocks of those entries by these, which are neighbours. Gives their entries, for the index."""
        root, entries, found = self._root, np.zeros(len(new), INDEX), []
        for key in old["key"].tolist():
            root.parts.remove(key)
        for place, block in enumerate(new):
            stop_if_abandoned()
            key, (runs, sums, begun) = root.parts.add(block), self.roll_up(block)
            found.append(tables := Rollups(rollups.with_features(runs, ()), sums, begun))
            for table in tables:
                table["block"] = key
            entries[place] = _entry(key, block, tables, self._rules.stamp)
        both = stacked([old, entries], INDEX)
        if len(both := both.compress(both["first"] <= both["last"])):
            for paged, fresh in zip(
                (root.runs, root.sums, root.entries), zip(*found, strict=True), strict=True
            ):
                change = partial(_replaced, keys=old["key"], new=fresh)
                paged.change(int(both["first"].min()), int(both["last"].max()), self._width, change)
        if is_last or not len(root.index) or root.index["key"][-1] in old["key"]:
            root.lead = blocks.leads(new[-1], [len(new[-1]) - 1]).tobytes()
        root.names.update(self._rules.names)
        root.is_changed = True
        return entries

    def keep_for_good(self, block: Rows, chosen: Mask) -> None:
        """The roll-ups of those of its own rows, each with the time before it."""
        if chosen.any():
            gaps = blocks.gaps_in(block, self._rules.gap_seconds)
            self.keep(
                rollups.roll_up(
                    self._known(block), gaps, rollups.hours_of(block["time"], self._rules.zone), chosen
                )
            )
            block["link"][1:][chosen] = np.where(gaps, blocks.GAP, blocks.COVERED)[chosen]

    def keep(self, found: Rollups) -> None:
        root, runs = self._root, self._root.old_runs
        recent = found.runs.compress(found.runs["end"] > root.runs_since)  # or the episodes would have a hole
        for paged, new, merge in (
            (root.sums, found.sums, lambda rows: rollups.shortened(rollups.summed(rows))),
            (root.entries, found.entries, rollups.counted),
            (runs, recent, lambda rows: rollups.shortened(rollups.joined(rollups.in_order(rows)))),
        ):
            if len(new):
                change = partial(_merged, new=new, merge=merge)
                paged.change(int(new["start"].min()), int(new["end"].max()), self._width, change)
        if times := [*root.kept, *found.runs["start"][:1].tolist(), *found.runs["end"][-1:].tolist()]:
            root.kept = [min(times), max(times)]
        while runs.pages and len(runs) - runs.pages[0].rows >= RUNS_KEPT:
            root.parts.remove((page := runs.pages.pop(0)).key)
            root.runs_since = max(root.runs_since, page.end)
        root.is_changed = True

    def _known(self, rows: Rows) -> Rows:
        if self._rules.missing:
            blank_out((rows := copied(rows))["values"], self._rules.missing)
        return rows

    def _are_small(self, entry: np.void, block: Rows) -> bool:
        """Enough to be one. The edges of the dropped past may reach far back, so they stay apart."""
        is_alike = entry["first"] > entry["last"] if block["dropped"][1:].all() else entry["retained"] > 0
        return bool(is_alike and entry["rows"] + len(block) <= blocks.block_rows(self._dtype) // 2)


def _entry(key: int, block: Rows, found: Rollups, stamp: int) -> tuple[int, ...]:
    seqs = block["seq"][1:][~block["dropped"][1:]]
    reach = (
        min(int(table["start"].min(initial=LATEST)) for table in found),
        max(int(table["end"].max(initial=EARLIEST)) for table in found),
    )
    counts = len(block) - 1, int(np.count_nonzero(blocks.short_gaps(block))), len(seqs)
    return (
        key,
        *block["time"][[0, -1]],
        *reach,
        *counts,
        *((seqs.min(), seqs.max()) if len(seqs) else (0, 0)),
        stamp,
    )


def _replaced(rows: Rows, keys: Ints, new: Sequence[Rows]) -> Rows:
    return stacked([rows.compress((rows["block"][:, None] != keys).all(axis=1)), *new], rows.dtype)


def _merged(rows: Rows, new: Rows, merge: Callable[[Rows], Rows]) -> Rows:
    is_kept = rows["block"] == 0
    merged = merge(stacked([rows.compress(is_kept), new], rows.dtype))
    return stacked([merged, rows.compress(~is_kept)], rows.dtype)
