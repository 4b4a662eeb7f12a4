"""Takes a snapshot of a stream, and makes a stream from one. Nothing in a snapshot is trusted."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import ValidationError

from estimators.paged import PagedMixture
from service.errors import Problem, explain
from service.limits import Limits
from service.settings import check_limits
from service.stream.admit.schema import Schema
from service.stream.episodes import EPISODE
from service.stream.history import NO_TIME, History
from service.stream.learner import Learner
from service.stream.log import Rows
from service.stream.persist.definition import chosen, with_chosen
from service.stream.persist.snapshot_form import SNAPSHOT_FORMAT, Latest, Snapshot, read_time, require
from service.stream.persist.track_snapshot import add_tracks, read_tracks
from service.stream.status import Answer
from service.stream.stream import Stream
from service.stream.tracks.stream import TrackStream
from service.stream.views.answers import answer_body
from service.stream.views.names import name_of
from service.times import format_time


def take_snapshot(stream: Stream) -> dict[str, Any]:
    """The stream must have been loaded with its sample and both its logs."""
    rows, learner = stream.history.rows(), stream.learner
    readings = {column: rows[column].tolist() for column in rows.dtype.names or ()}
    readings["time"] = list(map(format_time, readings["time"]))
    readings["values"] = np.where(np.isnan(rows["values"]), np.array(None), rows["values"]).tolist()
    latest = answer_body(stream.id, stream.seq, True, stream.latest)
    episodes = stream.episodes.log.rows().tolist()
    snapshot = {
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
        "latest": {k: v for k, v in latest.items() if k in Latest.model_fields} if stream.seq else None,
        "readings": readings,
        "episodes": [[seq, format_time(time), cluster] for seq, time, cluster in episodes],
        "tracks": [],
        "model": learner.model.to_plain() if learner else None,
    }
    if isinstance(stream, TrackStream):
        add_tracks(snapshot, stream)
    return snapshot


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
    stream.schema = _schema(form, stream.schema, limits)
    rows = _readings(form, stream.row_type())
    if isinstance(stream, TrackStream):
        read_tracks(form, stream, rows)
    else:
        require(not form.tracks, "tracks: only a shape stream has them")
    stream.history = History(rows.dtype, form.seq - len(rows), form.seq - len(rows) + 1)
    stream.history.add(rows, NO_TIME if form.newest is None else read_time(form.newest))
    stream.episodes.add(_episodes(form))
    stream.outliers = form.outliers
    stream.arrived = None if form.arrived is None else read_time(form.arrived)
    require(
        (form.model is not None) == (form.seq > settings.warmup), "model: there is one just after warm-up"
    )
    if form.model is not None:
        model = PagedMixture.from_plain(form.model)
        _check_fit(stream.begin_learning(model, dict(form.names)), form)
    stream.latest = _latest(stream, form)
    return stream


def _schema(form: Snapshot, at_first: Schema, limits: Limits) -> Schema:
    features, settings = form.fields.features, form.settings
    require(len(features) <= limits.features, f"fields: it has more than {limits.features} features")
    require(len(set(features)) == len(features), "fields: a feature is named twice")
    require(at_first.features in ([], features), "fields: the features are not those of the settings")
    require(settings.time in (None, form.fields.time), "fields: the time is not that of the settings")
    require(bool(features) or not form.seq, "fields: there are readings but no features")
    return Schema(**dict(form.fields))


def _readings(form: Snapshot, dtype: np.dtype[Any]) -> Rows:
    columns, width = dict(form.readings), len(form.fields.features)
    count = len(columns["time"])
    del columns["track"]
    require(all(len(column) == count for column in columns.values()), "readings: columns differ in length")
    require(all(len(row) == width for row in columns["values"]), f"readings: a row has not {width} values")
    if form.seq <= form.settings.warmup:
        require(count == form.seq, "readings: during warm-up all are retained")
    else:
        require(count <= min(form.seq, form.settings.history), "readings: there are too many")
    codes = len(form.fields.contexts) if form.settings.context else 1
    require(all(code < codes for code in columns["context"]), "readings: a context is unknown")
    columns["time"] = list(map(read_time, columns["time"]))
    columns["values"] = np.array(columns["values"], np.float64).reshape(count, width)
    rows = np.zeros(count, dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def _episodes(form: Snapshot) -> Rows:
    episodes = np.array([(seq, read_time(time), cluster) for seq, time, cluster in form.episodes], EPISODE)
    bounded = [form.settings.warmup, *episodes["seq"].tolist(), form.seq + 1]
    require(
        bool(len(episodes)) == (form.seq > form.settings.warmup), "episodes: they begin just after warm-up"
    )
    require(not len(episodes) or bool((np.diff(bounded) > 0).all()), "episodes: they are out of order")
    return episodes


def _check_fit(learner: Learner, form: Snapshot) -> None:
    model = learner.model
    require(model.seq == form.seq, "model: it has learnt another number of readings than seq")
    require(model.features == len(learner.columns), "model: it has another number of features")
    require(model.family == form.settings.model, "model: it is of another family than the settings name")
    require(model.ready, "model: it is still warming up")


def _latest(stream: Stream, form: Snapshot) -> Answer:
    require((form.latest is not None) == (form.seq > 0), "latest: there is one just if there are readings")
    if form.latest is None:
        return Answer()
    time, (first_seq, _, cluster) = read_time(form.latest.time), stream.episodes.present
    if stream.learner is None:
        return Answer(time)
    given = form.latest.model_dump(mode="json", exclude={"time"})
    return Answer(time, cluster, name_of(cluster, stream.names()), changed=first_seq == form.seq, **given)
