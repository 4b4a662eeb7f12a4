"""Gives a stream a model of other features or settings, which takes over what the old one knew."""

from collections.abc import Set
from contextlib import suppress

import numpy as np

from estimators import Change
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.fields.names import is_a_compass
from service.stream.abandon import stop_if_abandoned
from service.stream.admit.contexts import recoded
from service.stream.admit.schema import Schema
from service.stream.corrections import settle
from service.stream.learner import Learner
from service.stream.record.rows import Ints, Rows, same_kind, widened
from service.stream.rhythm_learner import RhythmLearner
from service.stream.stream_state import StreamState

SHAPING = ("model", "features", "clusters", "angles", "ignore_rotation")  # which must be a template's

_TAIL = 5000  # readings, at most; a longer relearning could never commit beside another worker's writes
_ROWS_AT_ONCE = 500  # between two looks at whether the client still waits


def adopt_fields(stream: StreamState, names: list[str]) -> None:
    """The model goes on as it was, and takes them in once it has had a few values."""
    stream.load_sample()
    old, schema = stream.learner, stream.schema.copy()
    schema.features, schema.adopted = schema.features + names, schema.adopted + names
    chosen = stream.settings.angles
    schema.angles = schema.angles + [
        name for name in names if (is_a_compass(name) if chosen is None else name in chosen)
    ]
    schema.ignored = {name: reason for name, reason in schema.ignored.items() if name not in names}
    schema.coming = {name: its for name, its in schema.coming.items() if name not in names}
    stream.take_schema(schema)
    if old is None:
        return
    learner = stream.begin_learning(legend=old.legend)
    learner.mixture.grow_from(old.mixture, learner.sources_in(old))
    learner.take_over_the_watch(old)
    stream.latest = stream.latest._replace(name=stream.name_of(stream.present.label))


def loses_the_baseline(old: Learner, settings: StreamSettings, schema: Schema) -> bool:
    """That of a waveform is of all its channels together."""
    if old.watch.baseline is None or settings.model != "rhythm":
        return False
    return not isinstance(old, RhythmLearner) or old.columns != RhythmLearner(settings, schema).columns


def learn_again(stream: StreamState, old: Learner, settings: StreamSettings, schema: Schema) -> list[Change]:
    """If it raises `Problem`, it has changed nothing."""
    learner = stream.learner_type(settings)(settings, schema, legend=old.legend)
    is_reshaped = settings.context != stream.settings.context
    false_modes = _at_codes(old, set(settings.missing).difference(stream.settings.missing))
    has_only_a_template = not stream.warm_until and stream.learnt <= settings.warmup
    is_alike = all(getattr(settings, key) == getattr(stream.settings, key) for key in SHAPING)
    described, changes = old.descriptions(), []
    if has_only_a_template and is_alike and learner.columns == old.columns:
        learner.start_from(old, not is_reshaped)
    else:
        rows, labels = _learn_the_tail(stream, old, learner, settings, schema)
        labels[np.isin(labels, list(false_modes))] = 0
        changes = learner.succeed(old, rows, labels, old.kept - false_modes)
    for cluster in sorted(false_modes.intersection(learner.model.traits())):
        with suppress(ValueError):  # the number of modes is fixed, or it is the only one
            changes += learner.model.forget(cluster)
    learner.take_over_the_watch(old)

    stream.take_settings(settings)
    stream.learner = learner
    install_schema(stream, schema, is_reshaped)
    gone = {each: its for each, its in described.items() if learner.living(each) is None}
    settle(stream, learner, changes, gone, judge_again=True)
    _keep_to_columns(stream, learner)
    return changes


def _learn_the_tail(
    stream: StreamState, old: Learner, learner: Learner, settings: StreamSettings, schema: Schema
) -> tuple[Rows, Ints]:
    """Gives its readings, and the cluster of each in the old model or 0."""
    rows = tail(stream, settings)
    before = recoded(stream.schema, stream.settings, rows)
    labels = old.model.follow(old.values(before), before["context"], {})
    rows = recoded(schema, settings, with_room(rows, schema))
    usable = np.count_nonzero(~np.isnan(learner.values(rows)).all(axis=1))
    if usable <= settings.warmup:
        what = "readings" if usable == len(rows) else "readings with a value in those features"
        raise Problem(
            409,
            f"stream {stream.id!r} retains {usable} {what}, and needs {settings.warmup + 1} to learn again;"
            " add ?reset=true to forget all and start again",
        )
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        stop_if_abandoned()
        learner.warm_up(rows[start : start + _ROWS_AT_ONCE])
    return rows, labels.cluster * ~labels.outlier


def has_learnt_any(stream: StreamState, codes: Set[float]) -> bool:
    """Whether its model has learnt any of those numbers, as far as it can still tell."""
    if stream.learner is None or not codes:
        return False
    values = tail(stream, stream.settings)["values"][:, stream.learner.places]
    return bool(_at_codes(stream.learner, codes) or np.isin(values, list(codes)).any())


def _at_codes(learner: Learner, codes: Set[float]) -> set[int]:
    """The modes that are made of readings with one of those numbers."""
    centers = learner.centers().items() if codes else ()
    return {each for each, its in centers if np.isclose(np.c_[its], list(codes), 1e-6, 1e-12).any()}


def install_schema(stream: StreamState, schema: Schema, is_reshaped: bool) -> None:
    """With the stream's new settings in place."""
    if is_reshaped or schema.features != stream.schema.features:
        stream.take_schema(schema)
        stream.context = int(recoded(schema, stream.settings, stream.current_row())["context"].sum())
    stream.schema = schema


def tail(stream: StreamState, settings: StreamSettings) -> Rows:
    """The last readings that it has learnt, and still retains."""
    return stream.last_rows(max(_TAIL, 2 * settings.warmup), learnt_only=True)


def with_room(rows: Rows, schema: Schema) -> Rows:
    """For all the features of that schema."""
    return widened(rows, same_kind(rows.dtype)(len(schema.features)))


def _keep_to_columns(stream: StreamState, learner: Learner) -> None:
    """The current answer speaks of no feature that has been dropped."""
    latest, has_baseline = stream.latest, learner.watch.is_judging
    stream.latest = latest._replace(
        health={name: problem for name, problem in latest.health.items() if name in learner.columns},
        unusual_score=latest.unusual_score if has_baseline else None,
        unusual_features=[
            name for name in latest.unusual_features if has_baseline and name in learner.columns
        ],
    )
