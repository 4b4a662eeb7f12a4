"""A file of points as the readings of shape streams, in the same way for `cluster` and `replay`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from service.config.stream_ids import id_for
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.intake import Reading
from service.intake.tables.cells import Kind, as_text, fold
from service.intake.tables.table import Row, Table
from service.intake.track_file import read_tracks, track_columns
from service.phrases import listed

_NO_MEASUREMENTS = ("end", "frame", "label", "class", "index")


class WholeTrack(NamedTuple):
    name: str
    time: int | None  # of its last point
    last: Row
    points: list[list[float]]
    reading: Reading


class FileOfTracks(NamedTuple):
    streams: dict[str, list[WholeTrack]]  # each one's tracks, in the order in which they ended
    geographic: bool
    notes: list[str]


def holds_tracks(table: Table, track_column: str | None, given: dict[str, Any], column: str | None) -> bool:
    """Without --model, whether there are tracks and nothing else: a GPS log's `track` is a heading."""
    if "model" in given:
        return bool(given["model"] == "shape")
    if track_column or given.get("ignore_rotation"):
        return True
    try:
        track, axes, _ = track_columns(table, None, None)
    except Problem:
        return False
    taken = {track, *axes, table.time_field, column and table.name(column), given.get("context")}
    taken.update(given.get("ignore", ()), (each.name for each in table.time.sources) if table.time else ())
    numeric = [each.name for each in table.columns if each.kind is Kind.NUMBER and each.name not in taken]
    if "features" in given or any(fold(name) not in _NO_MEASUREMENTS for name in numeric):
        return False
    table.note("the rows are taken as points of tracks; name another --model to cluster them one by one")
    return True


def whole_tracks(
    table: Table, track_column: str | None, settings: StreamSettings, stream: str, column: str | None
) -> FileOfTracks:
    """`column` names each row's stream; without it they are all of `stream`."""
    from estimators.shapes.track import project, require_shape  # SciPy, which other files do not need

    given = {"features": settings.features, "missing": settings.missing}
    streams, skipped, geographic = {}, [], False
    notes: dict[str, None] = {}
    for stream_id, rows in _by_stream(table, stream, column).items():
        found, tracks = read_tracks(table, track_column, given, rows), []
        geographic = found.geographic or settings.geographic
        notes |= dict.fromkeys(found.notes)
        for name, points in found.tracks.items():
            try:
                require_shape(project(points) if geographic else points)
            except ValueError as flaw:
                skipped.append(f"{name} ({flaw})")
                continue
            track = WholeTrack(name, *found.ends[name], points.tolist(), {})
            tracks.append(track._replace(reading=_reading(track, table, settings, found.geographic)))
        is_timed = all(track.time is not None for track in tracks)
        streams[stream_id] = sorted(tracks, key=lambda each: (is_timed and each.time, each.last.number))
    lacking = [f"left out the tracks with no shape: {listed(skipped)}"] * bool(skipped)
    return FileOfTracks(streams, geographic, [*notes, *lacking])


def _by_stream(table: Table, stream: str, column: str | None) -> dict[str, Iterable[Row]]:
    if column is None:
        return {stream: table.rows()}
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    field = table.name(column)
    for row in table.rows():
        if not (name := as_text(row.reading[field])):
            raise table.refusal(row.number, f"column {field!r} is empty, so the row belongs to no stream")
        rows[id_for(name)].append(row)
    return dict(rows)


def _reading(track: WholeTrack, table: Table, settings: StreamSettings, geographic: bool) -> Reading:
    reading: Reading = {"track": track.name, "points": track.points}
    if geographic and not settings.features:
        reading["points"] = [{"lon": lon, "lat": lat} for lon, lat in track.points]
    if table.time_field:
        reading[settings.time or "time"] = track.last.reading[table.time_field]
    if settings.context:
        reading[settings.context] = track.last.reading.get(settings.context)
    return reading
