"""Episodes: the runs of a record, joined across its blocks and as the user's corrections say."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from service.stream.record import rollups
from service.stream.record.edits import Rules
from service.stream.record.record import Extent, Record
from service.stream.record.rows import Ints, Mask, Rows, distinct_labels, stacked
from service.times import EARLIEST, LATEST, SECOND


class Grouping(NamedTuple):
    """Which runs are one episode."""

    group: Callable[[int], int]  # the label that a label counts as; 0 leaves it out
    pause: int | None = None  # runs that are no farther apart are one, with all that lies between them

    def of(self, labels: Ints) -> Ints:
        distinct = distinct_labels(labels)
        return np.array(list(map(self.group, distinct)), np.int64)[np.searchsorted(distinct, labels)]


MIXED = -1  # the label of an episode that joins several


def find_episodes(
    record: Record,
    rules: Rules,
    grouping: Grouping,
    extent: Extent,
    first: int | None = None,
    last: int | None = None,
) -> Rows:
    """Those that reach into the extent, whole and in order; or only the first or the last so many.

    The record must be sealed. It reads outwards from where it begins, until it has them.
    """
    limit, pause, pages = first or last, grouping.pause or 0, 1
    since, until = _times_of(record, extent)
    low, high = (since, since) if first else (until, until) if last else (since, until)
    while True:
        found = _episodes(_runs(record, low, high, None), grouping)
        found = found.compress(_reaches(found, extent))
        found = found[:first] if first else found[-last:] if last else found
        # They are right if all from `start` to `end` was read, and was made by the present rules.
        start, end = (
            (int(found["start"][0]) - pause, int(found["end"][-1]) + pause) if len(found) else (since, until)
        )
        is_short = limit is None or len(found) < limit
        start = max(EARLIEST, min(start, since) if is_short or first else start)
        end = min(LATEST, max(end, until) if is_short or last else end)
        before, after = _unread(record, low, high)
        if before < start and end < after and not record.refresh(rules, Extent(start, end)):
            return found
        for _ in range(pages):
            low, high = before if before >= start else low, after if after <= end else high
            before, after = _unread(record, low, high)
        pages *= 2


def with_stats(
    record: Record, rules: Rules, grouping: Grouping, episodes: Rows, places: Sequence[int]
) -> Rows:
    """Of the features at those places."""
    if not len(episodes):
        return rollups.with_features(episodes, places)
    since, until = int(episodes["start"][0]), int(episodes["end"][-1])
    editor, index = record.editor(rules), record.root.index
    entries = index.compress((index["last"] >= since) & (index["first"] <= until))
    record.root.parts.fetch(entries["key"].tolist())
    live = [rollups.with_features(editor.roll_up(editor.block(entry)).runs, places) for entry in entries]
    found = _episodes(_runs(record, since, until, places, live), grouping)
    return found.compress(np.isin(found["first_seq"], episodes["first_seq"]) & (found["start"] >= since))


def _runs(
    record: Record, since: int, until: int, places: Sequence[int] | None, live: Sequence[Rows] = ()
) -> Rows:
    root = record.root
    root.parts.fetch([*root.old_runs.keys(since, until), *root.runs.keys(since, until) * (places is None)])
    old = root.old_runs.read_features(since, until, places or ())
    tables = [*old, *(root.runs.read(since, until) if places is None else live)]
    return rollups.in_order(stacked(tables, rollups.run_type(len(places or ()))))


def _episodes(runs: Rows, grouping: Grouping) -> Rows:
    runs["label"] = grouping.of(runs["label"])
    runs = rollups.joined(runs)
    chosen = np.flatnonzero(runs["label"])
    if grouping.pause is None or not len(chosen):
        return runs.take(chosen)
    is_apart = runs["start"][chosen[1:]] - grouping.pause > runs["end"][chosen[:-1]]
    firsts, lasts = chosen[np.append(True, is_apart)], chosen[np.append(is_apart, True)]
    is_first = np.zeros(len(runs) + 1, bool)
    is_first[0] = is_first[firsts] = is_first[lasts + 1] = True
    gaps = np.append(0, runs["start"][1:] - runs["end"][:-1]) * ~is_first[:-1]
    runs["stats"][:, rollups.LACKING] += gaps[:, None] / SECOND
    found = rollups.joined(runs, is_first[:-1])
    found, labels = found.compress(found["label"] != 0), runs["label"][chosen]
    places = chosen.searchsorted(firsts)
    found["label"][np.minimum.reduceat(labels, places) != np.maximum.reduceat(labels, places)] = MIXED
    return found


def _unread(record: Record, low: int, high: int) -> tuple[int, int]:
    """The latest time of the runs before those that were read, and the earliest of those after."""
    befores, afters = zip(
        *(each.outside(low, high) for each in (record.root.runs, record.root.old_runs)), strict=True
    )
    return max(befores), min(afters)


def _times_of(record: Record, extent: Extent) -> tuple[int, int]:
    """Between which an episode must be, to reach into the extent. The old runs have no index by `seq`."""
    if extent[2:] == Extent()[2:]:
        return extent.since, extent.until
    entries, kept = record.root.index.take(extent.reaches(record.root.index)), record.root.kept
    times = [*entries["start"].tolist(), *entries["end"].tolist(), *kept] or [extent.until]
    return max(extent.since, min(times)), min(extent.until, max(times))


def _reaches(episodes: Rows, extent: Extent) -> Mask:
    seqs = episodes["first_seq"], episodes["last_seq"]
    in_time = (episodes["end"] >= extent.since) & (episodes["start"] <= extent.until)
    return np.asarray(
        in_time & (np.maximum(*seqs) >= extent.first_seq) & (np.minimum(*seqs) <= extent.last_seq)
    )
