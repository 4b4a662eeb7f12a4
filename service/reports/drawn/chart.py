"""The body of `GET /chart`: the readings of any stretch, cut down to what a chart can draw.

Of many readings, each column of the chart keeps its first, its last, the lowest and highest of each feature,
and the first with each sign of trouble. A line through those looks like one through them all.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.baseline.model import UNUSUAL_SCORE
from service.reports.flat import as_rows
from service.reports.groups import known_features, places_of
from service.reports.history import history_table
from service.reports.queries import ChartQuery
from service.stream import Stream
from service.stream.record import blocks, rollups
from service.stream.record.record import Extent
from service.stream.record.rows import MODE, Ints, Mask, Rows, stacked
from service.stream.window import Window
from service.times import format_time

COLUMNS = 250
WHOLE = 2000  # readings, which are all sent

_BLOCKS_AT_ONCE = 32
_FEATURES = 4  # whose peaks are kept, if none is asked for


class _Points(NamedTuple):
    rows: Rows
    gaps: Ints  # for each row, how many came before it

    def take(self, places: Ints) -> "_Points":
        return _Points(self.rows.take(places), self.gaps[places])

    def then(self, later: "_Points") -> "_Points":
        return _Points(stacked([self.rows, later.rows], self.rows.dtype), np.append(self.gaps, later.gaps))


def chart(stream: Stream, query: ChartQuery) -> dict[str, Any]:
    known = stream.schema.features
    features = known_features(query, known) or stream.schema.used[:_FEATURES]
    record, places = stream.sealed(is_exact=True), places_of(features, stream)
    index = record.root.index.compress(record.root.index["retained"] > 0)
    axis, extent = _axis(stream, index), Window.parse(query.since, query.until, stream.settings.zone).extent
    extent = extent._replace(until=min(extent.until, stream.horizon))
    if query.limit:
        extent = _last(stream, index, extent, query.limit, axis)
    entries = index.take(extent.reaches(index))
    points, count = _drawable(stream, entries, extent, axis, places if known else [])

    table = history_table(stream, points.rows)
    return {
        "axis": axis,
        "first": None if record.root.since is None else format_time(record.root.since),
        "readings": count,
        "rows": as_rows(table),
        "gaps": points.rows["seq"][1:][np.diff(points.gaps) != 0].tolist(),
        "hours": _hours(stream, extent, features) if axis == "time" and not query.limit else [],
    }


def _axis(stream: Stream, index: Rows) -> str:
    """By time, unless the readings would pile up, as those do that came in one request with no times."""
    if not len(index):
        return "time"
    editor = stream.record.editor(stream.rules())
    rows = stacked([editor.block(entry)[1:] for entry in index[-2:]], stream.record.dtype)
    ties = np.diff(rows["time"]) == 0
    untimed = ties & ~rows["own_time"][1:]
    return "seq" if untimed.sum() > 0.1 * len(ties) or ties.sum() > 0.99 * len(ties) else "time"


def _last(stream: Stream, index: Rows, extent: Extent, count: int, axis: str) -> Extent:
    """The part of the extent that has its last so many readings, and any that share the first one's time."""
    if axis == "seq":
        return extent._replace(first_seq=max(extent.first_seq, min(extent.last_seq, stream.seq) - count + 1))
    editor = stream.record.editor(stream.rules())
    for entry in index.take(extent.reaches(index))[::-1]:
        rows = editor.block(entry)[1:]
        times = rows["time"][extent.holds(rows) & ~rows["dropped"]]
        if len(times) >= count:
            return extent._replace(since=int(times[-count]))
        count -= len(times)
    return extent


def _drawable(
    stream: Stream, entries: Rows, extent: Extent, axis: str, places: Sequence[int]
) -> tuple[_Points, int]:
    """In the order of the axis; and the number of readings that they stand for."""
    points, count = _Points(np.zeros(0, stream.record.dtype), np.zeros(0, np.int64)), 0
    if not len(entries):
        return points, count
    if axis == "seq":
        ends = (
            max(extent.first_seq, int(entries["low"].min())),
            min(extent.last_seq, int(entries["high"].max())),
        )
    else:
        ends = max(extent.since, int(entries["start"][0])), min(extent.until, int(entries["end"][-1]))
    borders = borders_between(*ends, COLUMNS)
    for more in _read(stream, entries, extent):
        points, count = points.then(more), count + len(more.rows)
        order = np.argsort(points.rows[axis], kind="stable")
        points = points.take(order)
        if count > WHOLE:
            columns = borders[:-1].searchsorted(points.rows[axis], "right")
            points = points.take(_rows_to_keep(points.rows, columns, places))
    return points, count


def borders_between(start: int, end: int, cells: int) -> Ints:
    return np.array([start + (end - start) * step // cells for step in range(cells + 1)])


def _read(stream: Stream, entries: Rows, extent: Extent) -> Iterator[_Points]:
    record, rules, before = stream.record, stream.rules(), 0
    editor = record.editor(rules)
    for start in range(0, len(entries), _BLOCKS_AT_ONCE):
        some = entries[start : start + _BLOCKS_AT_ONCE]
        record.root.parts.fetch(some["key"].tolist())
        read = [editor.block(entry) for entry in some]
        rows = stacked([block[1:] for block in read], record.dtype)
        gaps = before + np.concatenate([blocks.gaps_in(block, rules.gap_seconds) for block in read]).cumsum()
        before = int(gaps[-1])
        yield _Points(rows, gaps).take(np.flatnonzero(extent.holds(rows) & ~rows["dropped"]))


def _rows_to_keep(rows: Rows, columns: Ints, places: Sequence[int]) -> Ints:
    """The rows to keep. Their `columns` rise."""

    def first_in_each_column(chosen: Mask) -> Ints:
        found = np.flatnonzero(chosen)
        return found.compress(np.diff(columns[found], prepend=-1) != 0)

    firsts = first_in_each_column(np.ones(len(rows), bool))
    sizes = np.diff(firsts, append=len(rows))
    signs = [rows["outlier"], rows["unusual_score"] > UNUSUAL_SCORE, rows["health"][:, 0] > 0]
    for place in places:
        values = rows["values"][:, place].copy()
        signs += [values == peak.reduceat(values, firsts).repeat(sizes) for peak in (np.fmin, np.fmax)]
    kept = np.concatenate([firsts, firsts + sizes - 1, *map(first_in_each_column, signs)])
    return np.unique(kept)


def _hours(stream: Stream, extent: Extent, features: Sequence[str]) -> list[dict[str, Any]]:
    """For readings that have left the history: each label's range of values, by the hour or by column."""
    root = stream.record.root
    if not root.kept or extent[2:] != Extent()[2:]:
        return []
    since, until = max(extent.since, root.kept[0]), min(extent.until, root.kept[1])
    pages = root.sums.read_features(since, until, places_of(features, stream))
    sums = stacked(pages, rollups.sum_type(len(features)))
    sums = sums.compress((sums["block"] == 0) & (sums["end"] > since) & (sums["start"] <= until))
    columns = borders_between(since, max(since, until), COLUMNS).searchsorted(sums["start"])
    order = np.lexsort([sums["label"], columns])
    sums, columns = sums.take(order), columns[order]
    firsts = np.flatnonzero((np.diff(columns, prepend=-1) != 0) | (np.diff(sums["label"], prepend=-1) != 0))
    if not len(firsts):
        return []
    starts, ends = np.minimum.reduceat(sums["start"], firsts), np.maximum.reduceat(sums["end"], firsts)
    lows = np.fmin.reduceat(sums["stats"][:, rollups.LOW], firsts)
    highs = np.fmax.reduceat(sums["stats"][:, rollups.HIGH], firsts)

    def by_feature(values: list[float]) -> dict[str, float | None]:
        return {name: its if np.isfinite(its) else None for name, its in zip(features, values, strict=True)}

    return [
        {
            "start": format_time(start),
            "end": format_time(end),
            "cluster": stream.legend.counted(label) // MODE or None,
            "name": stream.name_of(label, root.names),
            "min": by_feature(low),
            "max": by_feature(high),
        }
        for start, end, label, low, high in zip(
            *(each.tolist() for each in (starts, ends, sums["label"][firsts], lows, highs)), strict=True
        )
    ]
