"""The time that a stream spent in each mode, by period: the body of `GET /totals`."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import NamedTuple, Self

import numpy as np

from service.config.stream_settings import zone_named
from service.errors import Problem
from service.reports.flat import Columns
from service.reports.groups import FIGURES, Groups, figures, places_of
from service.reports.queries import TotalsQuery
from service.stream import Stream
from service.stream.record import rollups
from service.stream.record.episodes import Grouping, find_episodes
from service.stream.record.record import Extent
from service.stream.record.rows import Ints, Mask, Rows, stacked
from service.stream.window import Window
from service.times import EARLIEST, LATEST, SECOND, format_time, local
from service.times.periods import Periods

_HEADINGS = ("stream", "start", "cluster", "name", "seconds", "stays", "retained_since")


class Totals(NamedTuple):
    """A question, checked as far as it can be without a stream."""

    query: TotalsQuery
    periods: Periods
    zone: tzinfo | None

    @classmethod
    def of(cls, query: TotalsQuery) -> Self:
        zone = zone_named(query.timezone)
        Window.parse(query.since, query.until, zone)
        return cls(query, Periods.parse(query.every, query.offset), zone)

    def retained_since(self, stream: Stream) -> str | None:
        since = stream.record.root.since
        return None if since is None else local(since, self.zone or stream.settings.zone or UTC).isoformat()

    def keys(self, stream: Stream) -> list[int]:
        """Of the record's parts that `table` will read, so that many streams' can be fetched together."""
        extent = Window.parse(self.query.since, self.query.until, self.zone or stream.settings.zone).extent
        return _keys(stream, extent.since, extent.until)

    def table(self, stream: Stream, features: Sequence[str], most: int) -> Columns:
        """A stay counts in each period that it reaches."""
        zone, places = self.zone or stream.settings.zone or UTC, places_of(features, stream)
        since, until = _times_of(stream, Window.parse(self.query.since, self.query.until, zone))
        sums, entries = _roll_ups(stream, since, until, places)
        borders, starts = _borders(sums, self.periods, zone, since, until, most)
        if len(_cut_by(borders, sums, entries)):
            stream.sealed()
            sums, entries = _finer(stream, *_roll_ups(stream, since, until, places), borders, places)

        groups = Groups(stream, self.query)
        labels = Grouping(groups.of).of(np.concatenate([sums["label"], entries["label"], entries["before"]]))
        sums["label"], entries["label"], entries["before"] = np.split(
            labels, [len(sums), len(sums) + len(entries)]
        )
        sums = rollups.sums_by_cell(sums.compress(sums["label"] > 0), borders)
        entries = entries.compress((entries["label"] > 0) & (entries["label"] != entries["before"]))
        stays = _stays(sums, rollups.entries_by_cell(entries, borders))

        kinds, keys = [(None, ""), *groups.found], sums[["start", "label"]].tolist()
        shown = [at for at in np.flatnonzero(stays).tolist() if keys[at][0] in starts]
        shown.sort(key=lambda at: (keys[at][0], kinds[keys[at][1]][0] or 0, kinds[keys[at][1]][1]))
        if len(shown) > most:
            raise _too_many()
        sums, keys = sums.take(shown), [keys[at] for at in shown]
        texts = {border: local(starts[border], zone).isoformat() for border in {border for border, _ in keys}}
        columns = (
            [stream.id] * len(keys),
            [texts[border] for border, _ in keys],
            *([kinds[group][part] for _, group in keys] for part in (0, 1)),
            (sums["length"] / SECOND).tolist(),
            stays[shown].tolist(),
            [self.retained_since(stream)] * len(keys),
        )
        table = dict(zip(_HEADINGS, columns, strict=True))
        return table | figures(sums["stats"], sums["length"], features, stream)


def headings(features: Sequence[str]) -> list[str]:
    return [*_HEADINGS, *(f"{figure}.{name}" for name in features for figure in FIGURES)]


def _times_of(stream: Stream, window: Window) -> tuple[int, int]:
    """From the one, and before the other. A time cuts a stay, and a seq picks it whole."""
    extent = window.extent
    if extent[2:] == Extent()[2:]:
        return extent.since, extent.until
    picked = find_episodes(stream.sealed(), stream.rules(), Grouping(stream.legend.counted), extent)
    if not len(picked):
        return LATEST, LATEST
    start, end = int(picked["start"][0]), int(picked["end"][-1])
    has_just_begun = end == int(picked["start"][-1]) == stream.present.time
    return max(extent.since, start), min(extent.until, end + has_just_begun)


def _roll_ups(stream: Stream, since: int, until: int, places: Sequence[int]) -> tuple[Rows, Rows]:
    """The sums and entries that reach into that time."""
    record, root, rules = stream.record, stream.record.root, stream.rules()
    root.parts.fetch(_keys(stream, since, until))
    if (head := record.head_as_block(rules)) is None:
        record.seal(rules)
    record.refresh(rules, Extent(since, until))
    pages, counts = root.sums.read_features(since, until, places), list(root.entries.read(since, until))
    if head is not None and len(head) > 1 and head["time"][0] < until:
        found = record.editor(rules).roll_up(head)
        pages, counts = [*pages, rollups.with_features(found.sums, places)], [*counts, found.entries]
    sums = stacked(pages, rollups.sum_type(len(places)))
    entries, until = stacked(counts, rollups.ENTRY), min(until, stream.horizon + 1)
    return sums.compress(_reach(sums, since, until)), entries.compress(_reach(entries, since, until))


def _keys(stream: Stream, since: int, until: int) -> list[int]:
    return [*stream.record.root.sums.keys(since, until), *stream.record.root.entries.keys(since, until)]


def _reach(table: Rows, since: int, until: int) -> Mask:
    return np.asarray(((table["end"] > since) | (table["start"] >= since)) & (table["start"] < until))


def _borders(
    sums: Rows, periods: Periods, zone: tzinfo, since: int, until: int, most: int
) -> tuple[Ints, dict[int, int]]:
    """Of the periods that the sums reach, cut to that time; and by the first border of each, its start."""
    order = np.argsort(sums["start"], kind="stable")
    begun, reached = sums["start"][order], np.maximum.accumulate(sums["end"][order])
    borders, starts = {EARLIEST, LATEST}, {}
    time = max(int(begun[0]), since) if len(begun) else until
    while time < until:
        start, end = periods.around(time, zone)
        starts[max(start, since)] = start
        borders.update((max(start, since), end := min(end, until)))
        if len(starts) > most:
            raise _too_many()
        count = int(begun.searchsorted(end))
        if reached[count - 1] > end:
            time = end
        elif count < len(begun):
            time = int(begun[count])
        else:
            break
    return np.array(sorted(borders)), starts


def _cut_by(borders: Ints, sums: Rows, entries: Rows) -> Rows:
    """The `start` and `block` of the rows that a border falls inside, and that cannot be cut there."""
    sums, entries = (each.compress(rollups.cells_reached(each, borders)[1] > 0) for each in (sums, entries))
    if not (len(sums) or len(entries)):
        return sums
    return np.concatenate([each[["start", "block"]] for each in (sums[~rollups.is_steady(sums)], entries)])


def _finer(
    stream: Stream, sums: Rows, entries: Rows, borders: Ints, places: Sequence[int]
) -> tuple[Rows, Rows]:
    """Finer roll-ups take the place of those. The record must be sealed."""
    if not len(cut := _cut_by(borders, sums, entries)):
        return sums, entries
    record, rules, keys = stream.record, stream.rules(), np.unique(cut["block"])
    if keys[0]:  # the readings are still there
        record.root.parts.fetch(keys.tolist())
        editor, index = record.editor(rules), record.root.index
        finer = [
            editor.roll_up(editor.block(entry), borders)
            for entry in index.compress(np.isin(index["key"], keys))
        ]
        kept_sums, kept_entries = (each[~np.isin(each["block"], keys)] for each in (sums, entries))
        return (
            rollups.together([kept_sums, *(rollups.with_features(each.sums, places) for each in finer)]),
            rollups.together([kept_entries, *(each.entries for each in finer)]),
        )
    first = int(cut["start"].min())
    if places or first < record.root.runs_since:
        raise _too_fine(stream, int(cut["start"][cut["block"] == 0].max()))
    runs = find_episodes(record, rules, Grouping(lambda label: label), Extent(first - 1, int(borders[-2])))
    finer_borders = np.union1d(borders, [first])
    _, later, begun = rollups.roll_up_runs(runs, finer_borders)
    earlier = rollups.sums_by_cell(sums[sums["start"] < first], finer_borders)
    return (
        rollups.together([earlier[earlier["start"] < first], later[later["start"] >= first]]),
        rollups.together([entries[entries["start"] < first], begun[begun["start"] >= first]]),
    )


def _stays(sums: Rows, entries: Rows) -> Ints:
    """For each of the sums: those that began in its period, and one that was going on as that began."""
    places = {key: place for place, key in enumerate(sums[["start", "label"]].tolist())}
    stays, is_carried = np.zeros(len(sums), np.int64), sums["opens"].copy()
    at_the_border = np.zeros(len(sums), np.int64)
    for start, end, label, count in entries[["start", "end", "label", "count"]].tolist():
        if (place := places.get((start, label))) is not None:
            stays[place] += count
            at_the_border[place] += count * (start == end)
    return np.asarray(stays + (is_carried & (at_the_border <= 0)))


def _too_many() -> Problem:
    return Problem(422, "there would be too many rows; ask for longer periods, less time or fewer streams")


def _too_fine(stream: Stream, hour: int) -> Problem:
    return Problem(
        422,
        f"stream {stream.id!r} no longer retains its readings of the hour from {format_time(hour)},"
        " which this would cut; use periods, `since` and `until` that are whole hours of its time zone,"
        " or a later `since`",
    )
