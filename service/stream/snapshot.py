"""Takes a snapshot of a stream, and makes a stream from one. Nothing in a snapshot is trusted."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import ValidationError

from estimators import OnlineMixture
from service.errors import Problem
from service.limits import Limits
from service.stream.history import NO_TIME, History
from service.stream.learner import Learner
from service.stream.log import Table
from service.stream.names import name_of
from service.stream.reconfigure import check_limits
from service.stream.schema import Schema
from service.stream.shapes.readings import FARTHEST
from service.stream.shapes.rows import COLUMNS, REACH, names_of, short_name
from service.stream.shapes.unfinished import Track, Tracks
from service.stream.snapshot_form import SNAPSHOT_FORMAT, Latest, Snapshot
from service.stream.stored import chosen, with_chosen
from service.stream.stream import Stream
from service.stream.timeline import STAY
from service.times import format_time, parse_time
from service.validation import explain


def take_snapshot(stream: Stream) -> dict[str, Any]:
    """The stream must have been loaded with both its logs."""
    rows, learner = stream.history.rows(), stream.learner
    readings = {column: rows[column].tolist() for column in rows.dtype.names or ()}
    readings["time"] = list(map(format_time, readings["time"]))
    readings["values"] = np.where(np.isnan(rows["values"]), np.array(None), rows["values"]).tolist()
    if stream.of_tracks:
        readings["track"] = names_of(rows)
    stays = stream.timeline.log.rows().tolist()
    return {
        "format": SNAPSHOT_FORMAT,
        "stream": stream.id,
        "seq": stream.seq,
        "settings": stream.settings.model_dump(mode="json"),
        "chosen": chosen(stream.settings),
        "fields": asdict(stream.schema),
        "names": {str(cluster): name for cluster, name in learner.given.items()} if learner else {},
        "outliers": stream.outliers,
        "arrived": None if stream.arrived is None else format_time(stream.arrived),
        "newest": None if stream.history.newest == NO_TIME else format_time(stream.history.newest),
        "latest": {k: v for k, v in stream.latest.items() if k in Latest.model_fields}
        if stream.seq
        else None,
        "readings": readings,
        "episodes": [[seq, format_time(time), cluster] for seq, time, cluster in stays],
        "tracks": [_plain_track(name, track) for name, track in stream.tracks.items()],
        "model": learner.model.to_plain() if learner else None,
    }


def from_snapshot(stream_id: str, data: object, limits: Limits) -> Stream:
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > SNAPSHOT_FORMAT:
        raise Problem(
            422, f"the snapshot's format is newer than {SNAPSHOT_FORMAT}, the last that is known here"
        )
    try:
        return _build(stream_id, Snapshot.model_validate(data), limits)
    except ValidationError as error:
        raise Problem(422, f"the snapshot is not valid: {explain(error.errors())}") from None
    except ValueError as error:
        raise Problem(422, f"the snapshot is not valid: {error}") from None


def _build(stream_id: str, form: Snapshot, limits: Limits) -> Stream:
    settings = with_chosen(form.settings, [key for key, _ in form.settings if key in form.chosen])
    check_limits(form.settings, limits)
    stream = Stream(stream_id, settings, limits)
    stream.schema = _schema(form, limits)
    rows = _readings(form, stream.row_type())
    stream.tracks = _tracks(form, limits)
    stream.history = History(rows.dtype, form.seq - len(rows), form.seq - len(rows) + 1)
    stream.history.add(rows, NO_TIME if form.newest is None else _time(form.newest))
    stream.timeline.add(_stays(form))
    stream.outliers = form.outliers
    stream.arrived = None if form.arrived is None else _time(form.arrived)
    _require(
        (form.model is not None) == (form.seq > settings.warmup), "model: there is one just after warm-up"
    )
    if form.model is not None:
        model = OnlineMixture.from_plain(form.model)
        _check_fit(stream.begin_learning(model, dict(form.names)), form)
    stream.latest = _latest(stream, form)
    return stream


def _schema(form: Snapshot, limits: Limits) -> Schema:
    features, settings = form.fields.features, form.settings
    _require(len(features) <= limits.features, f"fields: it has more than {limits.features} features")
    _require(len(set(features)) == len(features), "fields: a feature is named twice")
    expected = list(COLUMNS) if settings.model == "shape" else settings.features
    _require(expected in (None, features), "fields: the features are not those of the settings")
    _require(settings.time in (None, form.fields.time), "fields: the time is not that of the settings")
    _require(bool(features) or not form.seq, "fields: there are readings but no features")
    return Schema(**dict(form.fields))


def _readings(form: Snapshot, dtype: np.dtype[Any]) -> Table:
    columns, width = dict(form.readings), len(form.fields.features)
    count, names = len(columns["time"]), columns.pop("track")
    if form.settings.model == "shape":
        columns["track"] = [short_name(name).encode() for name in names]
    _require(all(len(column) == count for column in columns.values()), "readings: columns differ in length")
    _require(all(len(row) == width for row in columns["values"]), f"readings: a row has not {width} values")
    if form.seq <= form.settings.warmup:
        _require(count == form.seq, "readings: during warm-up all are retained")
    else:
        _require(count <= min(form.seq, form.settings.history), "readings: there are too many")
    codes = len(form.fields.contexts) if form.settings.context else 1
    _require(all(code < codes for code in columns["context"]), "readings: a context is unknown")
    columns["time"] = list(map(_time, columns["time"]))
    columns["values"] = np.array(columns["values"], np.float64).reshape(count, width)
    if form.settings.model == "shape":
        values = columns["values"]
        sound = (np.abs(values) <= 4 * FARTHEST).all() and (values[:, REACH] > 0).all()
        _require(bool(sound), "readings: a track has a value that is missing or out of range")
    rows = np.zeros(count, dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def _plain_track(name: str, track: Track) -> dict[str, Any]:
    return {
        "track": name,
        "points": [[None if time is None else format_time(time), x, y] for time, x, y in track.points],
        "geographic": track.geographic,
        "context": track.context,
        "time": None if track.time is None else format_time(track.time),
        "arrived": format_time(track.arrived),
    }


def _tracks(form: Snapshot, limits: Limits) -> Tracks:
    _require(form.settings.model == "shape" or not form.tracks, "tracks: only a shape stream has them")
    _require(len(form.tracks) <= limits.tracks, f"tracks: there are more than {limits.tracks}")
    codes = len(form.fields.contexts) if form.settings.context else 1
    _require(all(each.context < codes for each in form.tracks), "tracks: a context is unknown")
    tracks = {
        short_name(each.track): Track(
            tuple((None if time is None else _time(time), x, y) for time, x, y in each.points),
            each.geographic,
            each.context,
            None if each.time is None else _time(each.time),
            _time(each.arrived),
            turn,
        )
        for turn, each in enumerate(form.tracks)
    }
    _require(len(tracks) == len(form.tracks), "tracks: one is given twice")
    return tracks


def _stays(form: Snapshot) -> Table:
    stays = np.array([(seq, _time(time), cluster) for seq, time, cluster in form.episodes], STAY)
    bounded = [form.settings.warmup, *stays["seq"].tolist(), form.seq + 1]
    _require(bool(len(stays)) == (form.seq > form.settings.warmup), "episodes: they begin just after warm-up")
    _require(not len(stays) or bool((np.diff(bounded) > 0).all()), "episodes: they are out of order")
    return stays


def _check_fit(learner: Learner, form: Snapshot) -> None:
    model = learner.model
    _require(model.seq == form.seq, "model: it has learnt another number of readings than seq")
    _require(model.features == len(learner.columns), "model: it has another number of features")
    _require(model.family == form.settings.model, "model: it is of another family than the settings name")
    _require(model.ready, "model: it is still warming up")


def _latest(stream: Stream, form: Snapshot) -> dict[str, Any]:
    _require((form.latest is not None) == (form.seq > 0), "latest: there is one just if there are readings")
    latest = {**stream.latest, "seq": stream.seq, "status": stream.status}
    if form.latest is not None:
        latest["time"] = format_time(_time(form.latest.time))
    if form.latest is not None and stream.learner is not None:
        since_seq, _, cluster = stream.timeline.recent[-1]
        latest |= form.latest.model_dump(mode="json", exclude={"time"}, exclude_unset=True)
        latest |= {
            "cluster": cluster,
            "name": name_of(cluster, stream.names()),
            "changed": since_seq == form.seq,
        }
    return latest


def _time(text: str) -> int:
    try:
        return parse_time(text)
    except ValueError as error:
        raise ValueError(f"{text!r} {error}") from None


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise ValueError(complaint)
