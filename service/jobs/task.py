"""All that an analysis needs of a stream, as plain data for another process."""

from typing import Any

from service.errors import Problem
from service.fields.values import blank_out
from service.jobs.worker import RowTask, TrackTask
from service.reports.analysis.request import Request
from service.reports.analysis.sheet import Sheet
from service.stream import Stream
from service.stream.record.rows import Rows
from service.stream.tracks.rows import names_of
from service.stream.tracks.stream import TrackStream


def task_for(request: Request, stream: Stream, rows: Rows) -> RowTask | TrackTask:
    """`rows` are retained readings of the stream. What is sure to fail is refused here."""
    if isinstance(stream, TrackStream):
        return _of_tracks(request, stream, rows)
    if request.kind == "shapes":
        raise Problem(422, f"kind: shapes needs tracks, and the model of stream {stream.id!r} is not shape")
    model, settings = stream.describe(), stream.settings
    names: list[str] = model["features"]
    values = blank_out(rows["values"][:, list(map(stream.schema.features.index, names))], settings.missing)
    Sheet.of(values, names, request.clusters)
    inherited = settings.model_dump(
        mode="json", include={"context", "time", "missing"}, exclude_defaults=True
    )
    bounds: dict[str, Any] = settings.model_dump(mode="json")["bounds"]
    seqs, angles = tuple(rows["seq"].tolist()), tuple(stream.schema.angles)
    return RowTask(request, values, names, model["ignored"], inherited, bounds, seqs, angles)


def _of_tracks(request: Request, stream: Stream, rows: Rows) -> TrackTask:
    if request.kind != "shapes":
        raise Problem(422, f"kind: stream {stream.id!r} holds tracks, whose one analysis is shapes")
    if len(rows) < (fewest := max(request.clusters or 0, 2)):
        raise Problem(422, f"too few tracks: this needs at least {fewest}, and {len(rows)} are retained")
    names = [name or f"seq {seq}" for seq, name in zip(rows["seq"].tolist(), names_of(rows), strict=True)]
    return TrackTask(request, rows["values"], names, stream.settings.ignore_rotation)
