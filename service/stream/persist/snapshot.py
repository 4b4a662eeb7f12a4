"""Takes a snapshot of a stream, and makes a stream from one. Nothing in a snapshot is trusted."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import ValidationError

from estimators import Baseline, Health, Novelty
from estimators.paged import PagedMixture
from service.errors import Problem, explain
from service.limits import Limits
from service.settings import check_limits
from service.stream.admit.schema import Schema
from service.stream.episodes import EPISODE
from service.stream.learner import Learner
from service.stream.legend import Legend
from service.stream.log import Rows
from service.stream.persist.definition import chosen, with_chosen
from service.stream.persist.history_snapshot import plain_history, read_history
from service.stream.persist.snapshot_form import (
    SNAPSHOT_FORMAT,
    Latest,
    Snapshot,
    WatchForm,
    read_time,
    require,
    written_time,
)
from service.stream.persist.track_snapshot import plain_tracks, read_tracks
from service.stream.status import Answer
from service.stream.stream import Stream
from service.stream.tracks.stream import TrackStream
from service.stream.views.answers import answer_body
from service.stream.views.names import name_of
from service.stream.watch import Watch
from service.times import format_time


def take_snapshot(stream: Stream) -> dict[str, Any]:
    """The stream must have been loaded with its sample and its logs."""
    learner, episodes = stream.learner, stream.episodes.log.rows()
    clocks = {name: list(map(format_time, times)) for name, times in stream.schema.clocks.items()}
    legend = learner.legend if learner else Legend()
    latest = answer_body(stream.id, stream.seq, True, stream.latest)
    ends = (episodes["time"] - episodes["gap"]).tolist()
    return {
        "format": SNAPSHOT_FORMAT,
        "stream": stream.id,
        "seq": stream.seq,
        "settings": stream.settings.model_dump(mode="json"),
        "chosen": chosen(stream.settings),
        "fields": asdict(stream.schema) | {"clocks": clocks},
        **{key: {str(each): its for each, its in table.items()} for key, table in legend._asdict().items()},
        "warm_until": stream.warm_until,
        "learnt": learner.model.seq if learner and learner.model.seq != stream.seq else None,
        "paused": stream.is_paused,
        "onsets": {sign: format_time(time) for sign, time in stream.onsets.items()},
        "outliers": stream.outliers,
        "arrived": written_time(stream.arrived),
        "latest": {k: v for k, v in latest.items() if k in Latest.model_fields} if stream.seq else None,
        "context": stream.context,
        **plain_history(stream.history),
        "episodes": [
            [seq, format_time(time), cluster, late, format_time(end)]
            for (seq, time, cluster, late, _), end in zip(episodes.tolist(), ends, strict=True)
        ],
        "tracks": plain_tracks(stream) if isinstance(stream, TrackStream) else [],
        "watch": _plain_watch(learner.watch) if learner else None,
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
    stream.schema = _schema(form, stream.schema, limits)
    stream.history = read_history(form, stream.row_type())
    if isinstance(stream, TrackStream):
        stream.tracks = read_tracks(form, limits)
    else:
        require(not form.tracks, "tracks: only a shape stream has them")
    stream.episodes.add(_episodes(form))
    stream.outliers, stream.warm_until, stream.is_paused = form.outliers, form.warmup, form.paused
    stream.onsets = {sign: read_time(time) for sign, time in form.onsets.items()}
    stream.arrived = None if form.arrived is None else read_time(form.arrived)
    is_ready = form.seq > form.warmup or not form.warmup
    require((form.model is not None) == is_ready, "model: there is one just after warm-up")
    if form.model is not None:
        model = PagedMixture.from_plain(form.model)
        _check_fit(
            learner := stream.begin_learning(model, Legend(form.names, form.colors, form.former)), form
        )
        if form.watch is not None:
            _read_watch(form.watch, learner)
        stream.context = model.last_context
    stream.context = stream.context if form.context is None else form.context
    codes = len(form.fields.contexts) if settings.context and (form.seq or form.model) else 1
    require(stream.context < codes, "context: it is unknown")
    stream.latest = _latest(stream, form)
    return stream


def _schema(form: Snapshot, at_first: Schema, limits: Limits) -> Schema:
    features, settings = form.fields.features, form.settings
    require(len(features) <= limits.features, f"fields: it has more than {limits.features} features")
    require(len(set(features)) == len(features), "fields: a feature is named twice")
    schema = Schema(**form.fields.model_dump())
    schema.clocks = {name: list(map(read_time, times)) for name, times in form.fields.clocks.items()}
    is_chosen = (
        at_first.features == features
        if settings.model == "shape"
        else set(at_first.features) == set(schema.used)
    )
    require(is_chosen or not at_first.features, "fields: the features are not those of the settings")
    require(
        {*schema.unused, *schema.adopted, *schema.angles} <= set(features), "fields: a feature is unknown"
    )
    require(settings.time in (None, form.fields.time), "fields: the time is not that of the settings")
    require(bool(schema.used) or not form.seq, "fields: there are readings but no features")
    return schema


def _episodes(form: Snapshot) -> Rows:
    episodes = np.zeros(len(form.episodes), EPISODE)
    entries = [each if len(each) == 5 else (*each, 0, each[1]) for each in form.episodes]
    for name, place in (("seq", 0), ("cluster", 2), ("late", 3)):
        episodes[name] = [each[place] for each in entries]
    episodes["time"] = [read_time(each[1]) for each in entries]
    episodes["gap"] = episodes["time"] - np.array([read_time(each[4]) for each in entries], np.int64)
    require(bool(len(episodes)) == (form.seq > form.warmup), "episodes: they begin just after warm-up")
    first = 0 if form.late else form.warmup
    in_turn = [first, *(episodes["seq"] - episodes["late"]).tolist(), form.seq - form.late + 1]
    is_in_order = (np.diff(in_turn) > 0).all() and (
        np.diff([*episodes["late"].tolist(), form.late]) >= 0
    ).all()
    require(not len(episodes) or bool(is_in_order), "episodes: they are out of order")
    return episodes


def _plain_watch(watch: Watch) -> dict[str, Any]:
    return {
        "health": watch.health.to_plain(),
        "novel": watch.novelty.cluster,
        "wait": watch.novelty.wait,
        "baseline": watch.baseline and watch.baseline.to_plain(),
        "baseline_seq": watch.taken_at,
    }


def _read_watch(form: WatchForm, learner: Learner) -> None:
    watch, width = learner.watch, len(learner.columns)
    watch.health, watch.novelty = Health.from_plain(form.health, width), Novelty(form.novel, form.wait)
    watch.taken_at = form.baseline_seq
    if form.baseline is not None:
        watch.baseline = Baseline.from_plain(form.baseline)
        is_fit = len(watch.baseline.normal.used) == width and learner.model.family != "shape"
        require(is_fit, "baseline: it is of other features than the stream has")


def _check_fit(learner: Learner, form: Snapshot) -> None:
    model = learner.model
    require(
        model.seq == (form.learnt or form.seq), "model: it has learnt another number of readings than seq"
    )
    require(model.features == len(learner.columns), "model: it has another number of features")
    require(model.family == form.settings.model, "model: it is of another family than the settings name")
    require(model.ready, "model: it is still warming up")


def _latest(stream: Stream, form: Snapshot) -> Answer:
    require((form.latest is not None) == (form.seq > 0), "latest: there is one just if there are readings")
    if form.latest is None:
        return Answer()
    time, (first_seq, _, cluster, *_) = read_time(form.latest.time), stream.episodes.present
    if stream.learner is None:
        return Answer(time)
    given = form.latest.model_dump(mode="json", exclude={"time"})
    cluster = given.pop("cluster") or cluster
    given["unusual_features"] = given["unusual_features"] or []
    given["changed"] = first_seq == form.seq if form.latest.changed is None else form.latest.changed
    return Answer(time, cluster, name_of(cluster, stream.names()), **given)
