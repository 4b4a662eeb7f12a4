"""A table of points as tracks. The points of different tracks may be interleaved."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.batch.arrays import Floats
from service.errors import Problem, shown
from service.fields.values import to_number
from service.intake.options import TRACK_NAMES
from service.intake.tables.cells import as_text, fold
from service.intake.tables.table import Row, Table
from service.phrases import counted, listed
from service.times import parse_time

_LONGITUDES, _LATITUDES = ("lon", "lng", "long", "longitude"), ("lat", "latitude")


class TrackFile(NamedTuple):
    tracks: dict[str, Floats]  # in the order of their first rows
    geographic: bool
    notes: list[str]
    ends: dict[str, tuple[int | None, Row]]  # the time and the row of each track's last point


def read_tracks(
    table: Table, track_column: str | None, given: dict[str, Any], rows: Iterable[Row] | None = None
) -> TrackFile:
    """`given` are the settings from the flags. Points go by their time if all have one, else by row."""
    track, axes, geographic = track_columns(table, track_column, given.get("features"))
    ends: dict[str, tuple[int | None, Row]] = {}
    missing, gaps = given.get("missing", ()), 0
    points: dict[str, list[tuple[int | None, list[float]]]] = {}
    position = next(column.position for column in table.columns if column.name == track)
    for row in table.rows() if rows is None else rows:
        if not (name := as_text(row.cells[position])):  # as written, so that 007 stays apart from 7
            raise table.refusal(row.number, f"column {track!r} is empty, so the point belongs to no track")
        own, point = points.setdefault(name, []), [_number(table, row, axis) for axis in axes]
        if any(math.isnan(value) or value in missing for value in point):
            gaps += 1
        else:
            time, latest = _time(table, row), ends[name][0] if name in ends else None
            own.append((time, point))
            if time is None or latest is None or time >= latest:
                ends[name] = (time, row)
    notes = table.notes_but_for_order
    notes += [f"left out {counted(gaps, 'point')} with a missing coordinate"] * bool(gaps)
    return TrackFile({name: _in_order(own) for name, own in points.items()}, geographic, notes, ends)


def track_columns(
    table: Table, track_column: str | None, features: list[str] | None
) -> tuple[str, list[str], bool]:
    """The column of names, those for east and north, and whether these are in degrees."""
    track = table.name(track_column) if track_column else _named(table, TRACK_NAMES)
    if track is None:
        raise Problem(422, f"there is no column 'track' among {_columns(table)}; name it with --track")
    return track, *_coordinates(table, features)


def _coordinates(table: Table, features: list[str] | None) -> tuple[list[str], bool]:
    if features and len(features) != 2:
        raise Problem(422, "--features must name a track's two coordinates, such as x,y or lon,lat")
    plane = [_named(table, ("x",)), _named(table, ("y",))]
    globe = [_named(table, _LONGITUDES), _named(table, _LATITUDES)]
    if features and set(features) != set(globe):
        return features, False
    for pair in [globe] if features else [plane, globe]:
        if all(pair):
            return list(filter(None, pair)), pair is globe
    raise Problem(
        422, f"there are no columns x and y, or lon and lat, among {_columns(table)}; see --features"
    )


def _named(table: Table, names: Sequence[str]) -> str | None:
    """A unit after the name, as in "x (m)", makes no difference."""
    bare = {re.sub(r"\s*[(\[].*", "", fold(column.name)): column.name for column in reversed(table.columns)}
    return next((bare[name] for name in names if name in bare), None)


def _columns(table: Table) -> str:
    return listed([repr(column.name) for column in table.columns], 20)


def _number(table: Table, row: Row, name: str) -> float:
    try:
        return to_number(value := row.reading.get(name))
    except ValueError as error:
        raise table.refusal(row.number, f"column {name!r}: {shown(value)} {error}") from None


def _time(table: Table, row: Row) -> int | None:
    if not table.time_field or (value := row.reading[table.time_field]) is None:
        return None
    try:
        return parse_time(value)
    except ValueError as error:
        raise table.refusal(
            row.number, f"column {table.time_field!r}: {as_text(value)[:80]!r} {error}"
        ) from None


def _in_order(points: list[tuple[int | None, list[float]]]) -> Floats:
    if all(time is not None for time, _ in points):
        points = sorted(points, key=lambda each: each[0] or 0)
    return np.array([point for _, point in points]).reshape(-1, 2)
