"""The name that held longest in each cell of time: the rows of `GET /timeline` and `GET /calendar`."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np

from service.errors import Problem
from service.reports.groups import Groups
from service.reports.queries import GroupedQuery, Ranged
from service.stream import Stream
from service.stream.record import rollups
from service.stream.record.episodes import Grouping
from service.stream.record.record import Extent
from service.stream.record.rollups import Floats
from service.stream.record.rows import Ints, stacked
from service.stream.window import Window
from service.times import DAY, EARLIEST, LATEST, SECOND, local

QUARTERS = 96  # of an hour, in a day
MOST_DAYS = 366

Cells = list[str | None]


def times_asked(query: Ranged, zone: tzinfo | None) -> Window:
    window = Window.parse(query.since, query.until, zone)
    if any(end and end.is_seq for end in window):
        raise Problem(422, "since, until: here they must be times, such as 2026-03-02")
    return window


def span_of(stream: Stream) -> tuple[int, int] | None:
    """The first and last times in its record."""
    since = stream.sealed().root.since
    return None if since is None else (since, max(since, stream.present.time))


def names_in(stream: Stream, borders: Ints) -> Cells:
    """None where there was no reading. Past the episodes that are kept, it goes by whole hours."""
    record, since, until = stream.sealed(), int(borders[0]), min(int(borders[-1]), stream.horizon)
    record.refresh(stream.rules(), Extent(since, until))
    root = record.root
    tables = [page for each in (root.runs, root.old_runs) for page in each.read_features(since, until, ())]
    runs = stacked(tables, rollups.run_type(0))
    pages = root.sums.read_features(since, min(until, root.runs_since), ()) if since < root.runs_since else []
    sums = stacked(pages, rollups.sum_type(0))
    sums = sums.compress((sums["start"] < root.runs_since) & (sums["end"] > sums["start"]))
    runs["start"] = np.maximum(runs["start"], sums["end"].max(initial=EARLIEST))
    runs = runs.compress(runs["start"] <= runs["end"])

    groups = Groups(stream, GroupedQuery.model_validate({"by": "name"}))
    labels = Grouping(groups.of).of(np.append(runs["label"], sums["label"]))
    starts, ends = (np.append(runs[end], sums[end]) for end in ("start", "end"))
    shares = np.append(np.ones(len(runs)), sums["length"] / (sums["end"] - sums["start"]))
    seconds = [np.full(len(borders) - 1, 1e-6)]  # of no name, which any time at all outweighs
    for group in groups.found.values():
        own = (labels == group) & (starts <= until)
        seconds.append(_seconds(starts[own], ends[own], shares[own], borders))
    names = [None, *(name for _, name in groups.found)]
    return [names[group] for group in np.argmax(seconds, axis=0).tolist()]


def _seconds(starts: Ints, ends: Ints, shares: Floats, borders: Ints) -> Floats:
    """In each cell, of stretches that each count with a share of their length."""
    firsts = np.maximum(borders.searchsorted(starts, "right") - 1, 0)
    counts = np.maximum(np.minimum(borders.searchsorted(ends), len(borders) - 1) - firsts, 0)
    owners = np.arange(len(starts)).repeat(counts)
    cells = firsts[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    lengths = np.minimum(ends[owners], borders[cells + 1]) - np.maximum(starts[owners], borders[cells])
    return np.bincount(cells, shares[owners] * lengths / SECOND, len(borders) - 1).astype(np.float64)


def numbered(rows: Sequence[tuple[str, Cells]]) -> dict[str, Any]:
    """With each name given once, and each cell as a place among them."""
    names = sorted({name for _, cells in rows for name in cells if name is not None})
    places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    return {
        "names": names,
        "rows": [{"label": label, "cells": list(map(places.get, cells))} for label, cells in rows],
    }


def calendar(stream: Stream, query: Ranged) -> dict[str, Any]:
    """A row for each local day, or for the last so many, and a cell for each quarter of an hour."""
    zone = stream.settings.zone or UTC
    asked = times_asked(query, zone).extent
    first, last = span_of(stream) or (LATEST, EARLIEST)
    since, until = max(first, asked.since, EARLIEST + 2 * DAY), min(last, asked.until - 1, LATEST - 2 * DAY)
    days = []
    if since <= until:
        days = list(range(local(since, zone).toordinal(), local(until, zone).toordinal() + 1))
    shown = list(map(date.fromordinal, days[-MOST_DAYS:]))
    cells: Cells = []
    if shown:
        borders = [_quarters(day, zone)[:-1] for day in shown] + [_quarters(shown[-1], zone)[-1:]]
        cells = names_in(stream, np.concatenate(borders).clip(asked.since, asked.until))
    rows = [(day.isoformat(), cells[at * QUARTERS : (at + 1) * QUARTERS]) for at, day in enumerate(shown)]
    return {"timezone": str(zone), "days": len(days), **numbered(rows)}


def _quarters(day: date, zone: tzinfo) -> Ints:
    """Their borders. One that the clocks skip has no length, and an hour that comes twice lies in one."""
    midnight, quarter = datetime.combine(day, time(), zone), timedelta(days=1) / QUARTERS
    times = np.array([int((midnight + step * quarter).timestamp()) for step in range(QUARTERS + 1)])
    return np.asarray(np.minimum.accumulate(times[::-1])[::-1] * SECOND)
