"""What totals and episodes need of a block, as three tables. These are pure functions, and stored formats.

A reading lasts until the next one, unless a gap follows it, and its values hold for that long.

runs     stretches of readings with one label and no gap
sums     the time and the values under each label in each cell, which is a local hour or a longer stretch
         in which no reading came
entries  how often each label began in each cell, and after which; those on a cell's border apart
"""

from collections.abc import Sequence
from datetime import timedelta, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.stream.record.blocks import LIVE, REOPENED
from service.stream.record.rows import Ints, Mask, Rows, stacked, width_of
from service.times import EARLIEST, LATEST, SECOND, local

Floats = NDArray[np.float64]

# The lines of `stats`, which has a column for each feature. The integral is in its unit times seconds, and
# NaN if a release that kept no values recorded some of the time. For the seconds lacking, it had no value.
INTEGRAL, LACKING, LOW, HIGH = range(4)

_HOUR = 3600
_EVERY = ("start", "end", "label", "block")  # the key of the block that a row is derived from, or 0
_MANTISSA_LOST = 24  # bits, which leaves eight digits

ENTRY = np.dtype([(name, "<i8") for name in (*_EVERY, "before", "count")])


@lru_cache(maxsize=512)
def run_type(features: int) -> np.dtype[Any]:
    columns = (*_EVERY, "readings", "first_seq", "last_seq")
    return np.dtype([*((name, "<i8") for name in columns), ("stats", "<f8", (4, features))])


@lru_cache(maxsize=512)
def sum_type(features: int) -> np.dtype[Any]:
    """`opens` says that the label holds at the start of the cell."""
    columns = (*_EVERY, "length")
    return np.dtype([*((name, "<i8") for name in columns), ("opens", "?"), ("stats", "<f8", (4, features))])


class Rollups(NamedTuple):
    runs: Rows
    sums: Rows
    entries: Rows


def roll_up(block: Rows, gaps: Mask, borders: Ints, only: Mask | None = None) -> Rollups:
    """Of the rows that `only` picks, each with the time before it; by default, of all that are not kept."""
    times, labels, links = block["time"], block["label"], block["link"][1:]
    is_open = (links == LIVE) | (links == REOPENED) if only is None else only
    arrives = np.append(False, is_open & (links == LIVE))
    ends = np.append(np.where(is_open & ~gaps, times[1:], times[:-1]), times[-1])
    chosen = np.flatnonzero((arrives | (ends > times)) & (labels != 0))
    pieces = _pieces(block, chosen, ends[chosen], arrives[chosen], borders)

    before = np.where(gaps, 0, labels[:-1])
    begun = np.flatnonzero(is_open & (before != labels[1:]))
    undone = np.flatnonzero(is_open & (links == REOPENED))  # each was counted as coming after nothing
    rows = np.concatenate([begun, undone]) + 1
    entries = entries_at(times[rows], labels[rows], np.append(before[begun], 0 * undone))
    entries["count"][len(begun) :] = -1
    return Rollups(joined(pieces), sums_by_cell(as_sums(pieces), borders), entries_by_cell(entries, borders))


def roll_up_runs(runs: Rows, borders: Ints) -> Rollups:
    """Of runs that are in order and whole. One that a border cuts must have no stats, or steady ones."""
    follows = runs["start"][1:] == runs["end"][:-1]
    before = np.append(0, np.where(follows, runs["label"][:-1], 0))[: len(runs)]
    entries = entries_at(runs["start"], runs["label"], before)
    return Rollups(runs, sums_by_cell(as_sums(runs), borders), entries_by_cell(entries, borders))


def hours_of(times: Ints, zone: tzinfo) -> Ints:
    """The borders of the local hours that hold those times."""
    shift = int((local(int(times[-1]), zone).utcoffset() or timedelta()).total_seconds()) % _HOUR
    each = (times // SECOND + shift) // _HOUR
    hours = {int(each[0]), *each[1:][each[1:] != each[:-1]].tolist()}
    borders = ((hour * _HOUR - shift) * SECOND for hour in sorted(hours.union([hour + 1 for hour in hours])))
    return np.array([EARLIEST, *(border for border in borders if EARLIEST < border < LATEST), LATEST])


def joined(runs: Rows, is_first: Mask | None = None) -> Rows:
    """Runs in order, made one where they touch and have one label; or from each that `is_first` marks."""
    if is_first is None:
        is_first = np.ones(len(runs), bool)
        is_first[1:] = (runs["label"][1:] != runs["label"][:-1]) | (runs["start"][1:] != runs["end"][:-1])
    firsts = np.flatnonzero(is_first)
    found, lasts = runs.take(firsts), np.append(firsts[1:], len(runs))[: len(firsts)] - 1
    found["end"], found["last_seq"] = runs["end"][lasts], runs["last_seq"][lasts]
    found["readings"], found["stats"] = (
        np.add.reduceat(runs["readings"], firsts),
        _pooled(runs["stats"], firsts),
    )
    return found


def in_order(runs: Rows) -> Rows:
    return runs.take(np.lexsort([runs[name] for name in ("last_seq", "end", "first_seq", "start")]))


def as_sums(runs: Rows) -> Rows:
    sums = np.zeros(len(runs), sum_type(width_of(runs.dtype)))
    for name in ("start", "end", "label", "stats"):
        sums[name] = runs[name]
    sums["length"], sums["opens"] = runs["end"] - runs["start"], runs["end"] > runs["start"]
    return sums


def entries_at(times: Ints, labels: Ints, before: Ints) -> Rows:
    entries = np.zeros(len(times), ENTRY)
    entries["start"], entries["end"], entries["label"] = times, times, labels
    entries["before"], entries["count"] = before, 1
    return entries.compress(labels != 0)


def cells_reached(table: Rows, borders: Ints) -> tuple[Ints, Ints]:
    """By row: the first cell, and how many more."""
    first = np.minimum(borders.searchsorted(table["start"], "right"), len(borders) - 1) - 1
    return first, np.maximum(borders.searchsorted(table["end"]) - 1 - first, 0)


def is_steady(sums: Rows) -> Mask:
    """Whether each fills its time with the same values, so that it can be cut anywhere."""
    stats, length = sums["stats"], sums["end"] - sums["start"]
    is_constant = (stats[:, LOW] == stats[:, HIGH]) & (stats[:, LACKING] == 0)
    is_alike = is_constant | np.isnan(stats[:, LOW]) | np.isnan(stats[:, INTEGRAL])
    return np.asarray((sums["length"] == length) & is_alike.all(axis=1))


def sums_by_cell(sums: Rows, borders: Ints) -> Rows:
    """In the cells between those borders. A row that lies in several must be steady."""
    cells, more = cells_reached(sums, borders)
    sums = sums.repeat(more + 1)
    if more.any():
        is_cut = np.repeat(more > 0, more + 1)
        cells = np.arange(len(sums)) + np.repeat(cells - np.cumsum(more + 1) + more + 1, more + 1)
        pieces = sums.compress(is_cut)
        pieces["start"] = np.maximum(pieces["start"], borders[cells[is_cut]])
        pieces["end"] = np.minimum(pieces["end"], borders[cells[is_cut] + 1])
        pieces["length"], is_unknown = pieces["end"] - pieces["start"], np.isnan(pieces["stats"][:, INTEGRAL])
        _hold(pieces)
        pieces["stats"][:, INTEGRAL][is_unknown] = np.nan
        sums[is_cut] = pieces
    sums["opens"] &= sums["start"] == borders[cells]
    sums["start"], sums["end"] = borders[cells], borders[cells + 1]
    return summed(sums)


def entries_by_cell(entries: Rows, borders: Ints) -> Rows:
    """In the cells between those borders. Each must lie in one."""
    cells, entries = cells_reached(entries, borders)[0], entries.copy()
    entries["start"] = borders[cells]
    entries["end"] = np.where(entries["end"] == borders[cells], borders[cells], borders[cells + 1])
    return counted(entries)


def summed(sums: Rows) -> Rows:
    """With one row for each cell and label."""
    sums, firsts = _grouped(sums, ("label", "end", "start"))
    found = sums.take(firsts)
    found["length"], found["stats"] = np.add.reduceat(sums["length"], firsts), _pooled(sums["stats"], firsts)
    found["opens"] = np.logical_or.reduceat(sums["opens"], firsts)
    return found


def counted(entries: Rows) -> Rows:
    """With one row for each cell, label and label before."""
    entries, firsts = _grouped(entries, ("before", "label", "end", "start"))
    found = entries.take(firsts)
    found["count"] = np.add.reduceat(entries["count"], firsts)
    return found.compress(found["count"] != 0)


def with_features(table: Rows, places: Sequence[int]) -> Rows:
    """Runs or sums with the stats of those features. One that the table has no place for had no values."""
    is_of_runs, width = "readings" in (table.dtype.names or ()), width_of(table.dtype)
    found = np.empty(len(table), (run_type if is_of_runs else sum_type)(len(places)))
    for name in (table.dtype.names or ())[:-1]:
        found[name] = table[name]
    for column, place in enumerate(places):
        if place < width:
            found["stats"][:, :, column] = table["stats"][:, :, place]
        else:
            found["stats"][:, :, column] = 0, 0, np.nan, np.nan
            length = table["end"] - table["start"] if is_of_runs else table["length"]
            found["stats"][:, LACKING, column] = length / SECOND
    return found


def shortened(table: Rows) -> Rows:
    """With stats of eight digits, which take half the room."""
    stats = table["stats"]
    bits = stats.view("<i8")
    rounded = (bits + (1 << _MANTISSA_LOST - 1)) >> _MANTISSA_LOST << _MANTISSA_LOST
    bits[:] = np.where(np.abs(stats) < 1e308, rounded, bits)
    return table


def cleaned(table: Rows) -> Rows:
    """Rounds the stats that were shortened to the digits that they have."""
    is_kept = table["block"] == 0
    table["stats"][is_kept] = rounded(table["stats"][is_kept], 8)
    return table


def rounded(numbers: Floats, digits: int) -> Floats:
    """To so many significant ones."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(numbers)))
        tens = 10.0 ** np.abs(places)
        found = np.where(places >= 0, np.rint(numbers * tens) / tens, np.rint(numbers / tens) * tens)
    return np.where(np.isfinite(found), found, numbers)


def together(tables: Sequence[Rows]) -> Rows:
    return stacked(tables, tables[0].dtype)


def _pieces(block: Rows, chosen: Ints, ends: Ints, arrives: Mask, borders: Ints) -> Rows:
    """Runs of those rows, which end at each border. A row that lasts across one is a run of its own."""
    starts, labels, seqs = (block[name][chosen] for name in ("time", "label", "seq"))
    cells = np.minimum(borders.searchsorted(starts, "right"), len(borders) - 1)
    is_first = ends > borders[cells]
    is_first[1:] |= (cells[1:] != cells[:-1]) | (labels[1:] != labels[:-1]) | (starts[1:] != ends[:-1])
    is_first[:1] = True
    firsts = np.flatnonzero(is_first)
    pieces, lasts = (
        np.zeros(len(firsts), run_type(width_of(block.dtype))),
        np.append(firsts[1:], len(chosen)) - 1,
    )
    if not len(chosen):
        return pieces
    pieces["start"], pieces["end"], pieces["label"] = starts[firsts], ends[lasts], labels[firsts]
    pieces["first_seq"], pieces["last_seq"] = seqs[firsts], seqs[lasts]
    pieces["readings"] = np.add.reduceat(arrives, firsts, dtype=np.int64)
    values, seconds, stats = (
        block["values"].T.take(chosen, axis=1),
        (ends - starts) / SECOND,
        pieces["stats"].T,
    )
    stats[:, LOW], stats[:, HIGH] = np.fmin.reduceat(values, firsts, 1), np.fmax.reduceat(values, firsts, 1)
    if (is_missing := np.isnan(values)).any():
        stats[:, LACKING], values[is_missing] = np.add.reduceat(is_missing * seconds, firsts, 1), 0
    with np.errstate(over="ignore", invalid="ignore"):
        stats[:, INTEGRAL] = np.add.reduceat(values * seconds, firsts, 1)
    return pieces


def _hold(pieces: Rows) -> None:
    """Each has had the values in LOW from its start to its end."""
    stats, seconds = pieces["stats"], (pieces["end"] - pieces["start"])[:, None] / SECOND
    is_missing = np.isnan(stats[:, LOW])
    with np.errstate(over="ignore"):
        stats[:, INTEGRAL] = np.where(is_missing, 0, stats[:, LOW]) * seconds
    stats[:, LACKING] = is_missing * seconds


def _grouped(table: Rows, keys: Sequence[str]) -> tuple[Rows, Ints]:
    """Sorted by those columns, the last first; and where each group begins."""
    table, is_first = table.take(np.lexsort([table[key] for key in keys])), np.zeros(len(table), bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= table[key][1:] != table[key][:-1]
    return table, np.flatnonzero(is_first)


def _pooled(stats: Floats, firsts: Ints) -> Floats:
    found = np.empty((len(firsts), *stats.shape[1:]))
    if found.size:
        with np.errstate(over="ignore", invalid="ignore"):
            found[:, :LOW] = np.add.reduceat(stats[:, :LOW], firsts)
        found[:, LOW] = np.fmin.reduceat(stats[:, LOW], firsts)
        found[:, HIGH] = np.fmax.reduceat(stats[:, HIGH], firsts)
    return found
