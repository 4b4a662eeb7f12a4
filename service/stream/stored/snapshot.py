"""Takes a snapshot of a stream, and makes a stream from one. Nothing in a snapshot is trusted."""

from dataclasses import asdict
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from estimators import Health, Novelty
from service.config.limits import Limits
from service.config.stream_settings import check_limits
from service.errors import Problem, explain
from service.stream.admit.schema import Schema
from service.stream.learner import Learner
from service.stream.legend import Legend
from service.stream.status import Answer
from service.stream.stored.definition import chosen, with_chosen
from service.stream.stored.incident_snapshot import plain_incidents, read_incidents
from service.stream.stored.older.conversion import convert
from service.stream.stored.older.snapshots import OldSnapshot, read_logs
from service.stream.stored.record_snapshot import check_rows, plain_record, read_record
from service.stream.stored.snapshot_form import (
    SNAPSHOT_FORMAT,
    Common,
    Latest,
    Snapshot,
    WatchForm,
    read_time,
    read_time_or_none,
    require,
    written_time,
)
from service.stream.stored.track_snapshot import plain_tracks, read_tracks
from service.stream.stream import Stream
from service.stream.timeline import Timeline
from service.stream.tracks.stream import TrackStream
from service.stream.views.answers import answer_body
from service.stream.watch import Watch
from service.times import format_time
from service.times.columns import NO_TIME


def take_snapshot(stream: Stream) -> dict[str, Any]:
    stream.load_sample()
    learner, line, legend = stream.learner, stream.timeline, stream.legend
    clocks = {name: list(map(format_time, times)) for name, times in stream.schema.clocks.items()}
    latest = answer_body(stream.id, stream.seq, True, stream.latest)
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
        "incidents": plain_incidents(stream),
        "muted": written_time(stream.muted),
        "outliers": stream.outliers,
        "arrived": written_time(stream.arrived),
        "latest": {k: v for k, v in latest.items() if k in Latest.model_fields} if stream.seq else None,
        "context": stream.context,
        "newest": written_time(line.newest),
        "timing": {
            "previous": written_time(line.previous),
            "steps": line.steps,
            "leap": line.leap and [format_time(line.leap[0]), line.leap[1]],
            "astray": line.astray and list(map(format_time, line.astray)),
            "rival": written_time(line.rival),
            "ties": line.ties,
        },
        "record": plain_record(stream),
        "tracks": plain_tracks(stream) if isinstance(stream, TrackStream) else [],
        "watch": _plain_watch(learner.watch) if learner else None,
        "model": learner.model.to_plain() if learner else None,
    }


def snapshot_json(stream: Stream) -> bytes:
    return to_json(take_snapshot(stream))


def from_snapshot(stream_id: str, data: object, limits: Limits) -> Stream:
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > SNAPSHOT_FORMAT:
        raise Problem(
            422, f"the snapshot's format is newer than {SNAPSHOT_FORMAT}, the last that is known here"
        )
    try:
        form = OldSnapshot if version in (1, 2) else Snapshot
        return _build(stream_id, form.model_validate(data), limits)
    except ValidationError as error:
        raise Problem(422, f"the snapshot is not valid: {explain(error.errors())}") from None
    except ValueError as error:
        raise Problem(422, f"the snapshot is not valid: {error}") from None


def _build(stream_id: str, form: Snapshot | OldSnapshot, limits: Limits) -> Stream:
    settings = with_chosen(form.settings, [key for key, _ in form.settings if key in form.chosen])
    check_limits(form.settings, limits)
    stream = Stream(stream_id, settings, limits)
    stream.schema = _schema(form, stream.schema, limits)
    if isinstance(stream, TrackStream):
        stream.tracks = read_tracks(form, limits)
    else:
        require(not form.tracks, "tracks: only a shape stream has them")
    stream.outliers, stream.warm_until, stream.is_paused = form.outliers, form.warmup, form.paused
    stream.arrived = read_time_or_none(form.arrived)
    is_ready = form.seq > form.warmup or not form.warmup
    require((form.model is not None) == is_ready, "model: there is one just after warm-up")
    if form.model is not None:
        model = stream.learner_type(settings).model_type.from_plain(form.model)
        legend = Legend._make(getattr(form, key) for key in Legend._fields)
        _check_fit(learner := stream.begin_learning(model, legend), form)
        if form.watch is not None:
            _read_watch(form.watch, learner)
        stream.context = model.last_context
    stream.context = stream.context if form.context is None else form.context
    codes = len(form.fields.contexts) if settings.context and (form.seq or form.model) else 1
    require(stream.context < codes, "context: it is unknown")
    stream.latest = _latest(stream, form)
    stream.timeline = _timeline(form, stream.latest.time)
    if isinstance(form, Snapshot):
        read_record(stream, form)
        read_incidents(stream, form.incidents)
        stream.muted = read_time_or_none(form.muted)
    else:
        logs = read_logs(stream, form)
        for rows in (logs.timely, logs.late):
            check_rows(stream, rows)
        convert(stream, logs)
    if not is_ready:
        learnt = settings.warmup - (form.warmup - form.seq)
        require(
            len(stream.learnt_rows(settings.warmup)) >= learnt, "readings: during warm-up all are retained"
        )
    return stream


def _schema(form: Common, at_first: Schema, limits: Limits) -> Schema:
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


def _timeline(form: Common, now: int | None) -> Timeline:
    if (timing := form.timing) is None:
        return Timeline()
    newest, previous = (
        NO_TIME if each is None else read_time(each) for each in (form.newest, timing.previous)
    )
    line = Timeline(NO_TIME if now is None else now, newest, previous, timing.steps, ties=timing.ties)
    line.leap = timing.leap and (read_time(timing.leap[0]), timing.leap[1])
    line.astray = timing.astray and (read_time(timing.astray[0]), read_time(timing.astray[1]))
    line.rival = read_time_or_none(timing.rival)
    return line


def _plain_watch(watch: Watch) -> dict[str, Any]:
    return {
        "health": watch.health.to_plain(),
        "novel": watch.novelty.cluster,
        "wait": watch.novelty.wait,
        "baseline": watch.baseline and watch.baseline.to_plain(),
        "baseline_seq": watch.taken_at,
        "stretch": watch.stretch and list(watch.stretch),
        "aside": list(map(list, watch.aside)),
    }


def _read_watch(form: WatchForm, learner: Learner) -> None:
    watch, width = learner.watch, len(learner.columns)
    watch.health, watch.novelty = Health.from_plain(form.health, width), Novelty(form.novel, form.wait)
    watch.taken_at, watch.stretch = form.baseline_seq, form.stretch
    if form.baseline is not None:
        watch.baseline, watch.aside = learner.baseline_type.from_plain(form.baseline), form.aside
        is_fit = len(watch.baseline.used) == width + len(form.aside) and learner.model.family != "shape"
        require(is_fit, "baseline: it is of other features than the stream has")


def _check_fit(learner: Learner, form: Common) -> None:
    model = learner.model
    require(
        model.seq == (form.learnt or form.seq), "model: it has learnt another number of readings than seq"
    )
    require(model.features == len(learner.columns), "model: it has another number of features")
    require(model.family == form.settings.model, "model: it is of another family than the settings name")
    require(model.ready, "model: it is still warming up")


def _latest(stream: Stream, form: Snapshot | OldSnapshot) -> Answer:
    """Without its name."""
    require((form.latest is not None) == (form.seq > 0), "latest: there is one just if there are readings")
    if form.latest is None or stream.learner is None:
        return Answer(read_time(form.latest.time) if form.latest else None)
    given = form.latest.model_dump(mode="json", exclude={"time"})
    given["unusual_features"] = given["unusual_features"] or []
    if isinstance(form, OldSnapshot) and form.episodes:  # format 1 left these two to the last episode
        given["cluster"] = given["cluster"] or form.episodes[-1][2]
        given["changed"] = form.episodes[-1][0] == form.seq if given["changed"] is None else given["changed"]
    require(given["cluster"] is not None, "latest: it has no cluster")
    given["changed"] = bool(given["changed"])
    return Answer(read_time(form.latest.time), **given)
