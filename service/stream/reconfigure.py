"""New settings for a stream that exists: which it can take in its stride, and for which it learns again."""

from collections.abc import Collection, Mapping

import numpy as np
from pydantic import ValidationError

from estimators import MAX_CONTEXTS, Change
from service.config.stream_settings import StreamSettings
from service.errors import Problem, explain
from service.fields.values import to_context
from service.stream.admit.contexts import change_context
from service.stream.admit.schema import ASIDE_BY_NAME, RAGGED, Schema, list_of, ruled_out
from service.stream.admit.settling import angles_among
from service.stream.record.record import Extent
from service.stream.relearning import (
    has_learnt_any,
    install_schema,
    learn_again,
    loses_the_baseline,
    tail,
    with_room,
)
from service.stream.spectra import sample_rate_of
from service.stream.stored.definition import chosen, with_chosen
from service.stream.stream import Stream
from service.times import clocks, parse_time

_OF_THE_MODEL = frozenset({"model", "features", "clusters", "memory", "bounds", "context", "angles"})
_OF_THE_FIELDS = frozenset({"model", "features", "angles"})
_SAMPLE_ROWS = 1000  # readings
_OF_TRACKS = ("features", "geographic", "ignore_rotation")  # which have shaped a track stream's rows


def resolve(stream: Stream, asked: StreamSettings, named: Collection[str]) -> StreamSettings:
    """A key that nobody has ever set keeps its value, so a later release's new default changes no stream.

    Only a request that has `named` a limit on what is kept may lower it.
    """
    old = stream.settings
    taken, keys = old.model_fields_set | asked.model_fields_set, set(asked.model_fields_set)
    for key in {"history", "retention_days"}.difference(named):
        kept, wanted = getattr(old, key), getattr(asked, key)
        if wanted is not None and (kept is None or wanted < kept):
            taken, keys = taken - {key}, keys - {key} | old.model_fields_set & {key}
    return _checked({key: getattr(asked if key in taken else old, key) for key, _ in old}, sorted(keys))


def amended(stream: Stream, changes: Mapping[str, object]) -> StreamSettings:
    return _checked({**dict(stream.settings), **changes}, [*chosen(stream.settings), *changes])


def differences(old: StreamSettings, new: StreamSettings) -> list[str]:
    return [key for key, value in old if value != getattr(new, key)]


def changes_the_model(stream: Stream, new: StreamSettings) -> bool:
    is_other = _OF_THE_MODEL.intersection(differences(stream.settings, new))
    codes = set(new.missing).difference(stream.settings.missing) if new.model != "shape" else set()
    return bool(is_other or _unused(stream, new) != stream.schema.unused or has_learnt_any(stream, codes))


def is_as_good_as_new(stream: Stream, new: StreamSettings) -> bool:
    """One that has had no readings may yet have a template's modes, and corrections to them."""
    has_other_template = new.template not in (None, stream.settings.template)
    return stream.is_blank and (stream.learner is None or has_other_template)


def reconfigure(stream: Stream, new: StreamSettings) -> list[Change]:
    """Give the settings to a stream that has had readings, or refuse."""
    _refuse_the_impossible(stream, new)
    _refuse_unfit_fields(stream, new)
    old, learner, schema, changes = stream.settings, stream.learner, _schema_for(stream, new), []
    for name in set(new.angles or ()).difference(schema.used, old.angles or ()) if learner else ():
        raise Problem(422, f"angles: {name!r} is not one of the features")
    if learner and "names" in new.model_fields_set:
        known = old.stray_rules(learner.columns)
        for complaint in new.stray_rules(schema.used):
            if complaint not in known:
                raise Problem(422, complaint)
    if learner and loses_the_baseline(learner, new, schema):
        raise Problem(
            409, "the baseline would not fit that waveform; DELETE it first, and take a new one after"
        )
    stream.sealed(is_exact=True)  # what has left the history stays under the old rules
    if learner and changes_the_model(stream, new):
        changes = learn_again(stream, learner, new, schema)
    else:
        stream.take_settings(new)
        install_schema(stream, schema, is_reshaped=new.context != old.context)
    stream.record.refresh(stream.rules(), Extent())
    if learner is None:
        stream.count_warmup()
    elif new.history != old.history:
        stream.record.retained = min(stream.record.retained, new.history or 1)
    stream.revise()
    stream.sealed(is_exact=True)
    stream.tidy()
    return changes


def _checked(values: Mapping[str, object], keys: list[str]) -> StreamSettings:
    try:
        return with_chosen(StreamSettings.model_validate(values), keys)
    except ValidationError as error:
        raise Problem(422, explain(error.errors())) from None


def _refuse_the_impossible(stream: Stream, new: StreamSettings) -> None:
    old, changed, cure = stream.settings, differences(stream.settings, new), "add ?reset=true"
    if "shape" in (old.model, new.model) and (keys := [k for k in ("model", *_OF_TRACKS) if k in changed]):
        cause = f"{keys[0]}: a shape stream retains the angles of tracks, and any other retains readings"
    elif old.model == "rhythm" != new.model and stream.learner:
        cause = "model: the modes of a waveform mean nothing to another model"
    elif new.template and "template" in changed:
        cause = f"template: it is for a new stream, and {stream.id!r} has had {stream.seq} readings"
    elif new.baseline and "baseline" in changed and max(new.baseline, stream.warm_until + 1) <= stream.seq:
        cause = f"baseline: stream {stream.id!r} is past reading {new.baseline}"
        cure = "PUT a stretch of its readings to its /baseline, or add ?reset=true"
    else:
        return
    raise Problem(409, f"{cause}; {cure} to forget all and start again")


def _refuse_unfit_fields(stream: Stream, new: StreamSettings) -> None:
    """For a role that their recorded values rule out. Later readings would be refused, or misplaced."""
    for role in {"context", "time"}.intersection(differences(stream.settings, new)):
        if (name := getattr(new, role)) not in stream.schema.features:
            continue
        column = stream.last_rows(_SAMPLE_ROWS)["values"][:, stream.schema.features.index(name)]
        values = column[~np.isnan(column)].tolist()
        try:
            for value in values:
                (to_context if role == "context" else parse_time)(value)
        except ValueError as error:
            raise Problem(422, f"{role}: a recorded value of {name!r} {error}") from None
        if role == "time" and clocks.is_erratic(list(map(parse_time, values))):
            raise Problem(422, f"time: the recorded values of {name!r} do not move like a clock's")


def _unused(stream: Stream, new: StreamSettings) -> list[str]:
    """The recorded features that those settings leave out."""
    schema, old = stream.schema, stream.settings
    if new.model == "shape":
        return []
    if new.features is not None:
        return [name for name in schema.features if name not in new.features]
    doubtful = schema.features if old.features else schema.unused  # the stream itself did not choose these
    named = {*new.ignore, new.context, new.time}
    aside = {name for name in schema.unused if schema.ignored.get(name) in (*ASIDE_BY_NAME, RAGGED)}
    for find in ASIDE_BY_NAME.values() if old.features else ():
        aside.update(find(schema.features))
    out = {
        name
        for name in schema.features
        if {name, list_of(name) or name} & named or (name in doubtful and ruled_out(name, new))
    }
    out |= aside if set(schema.features) - out - aside else set()
    return [name for name in schema.features if name in out]


def _schema_for(stream: Stream, new: StreamSettings) -> Schema:
    old, schema, limits = stream.settings, stream.schema.copy(), stream.limits
    if new.time != old.time or schema.time in {*new.ignore, *(new.features or ()), new.context}:
        schema.time, schema.day, schema.clocks = new.time, None, {}
    schema.unused = _unused(stream, new)
    if new.model != "shape":
        added = [name for name in new.features or () if name not in schema.features]
        schema.features, schema.adopted = schema.features + added, schema.adopted + added
    if len(schema.features) > limits.features:
        raise Problem(409, f"features: with those that it has had, they pass the limit of {limits.features}")
    if len(schema.used) > (widest := new.most_features(limits)):
        raise Problem(409, f"model: it takes at most {widest} features; choose some with `features`")
    if schema.features and not schema.used:
        raise Problem(409, f"stream {stream.id!r} would have no feature left; add ?reset=true to start again")

    stale = {*old.ignore, *new.ignore, *schema.features, new.time, new.context}
    if new.features != old.features:
        stale.update(schema.ignored)
    # The next reading gives the reason that holds now.
    schema.ignored = {name: reason for name, reason in schema.ignored.items() if name not in stale}
    schema.coming = {name: its for name, its in schema.coming.items() if name not in stale}
    for name in schema.unused:
        reason = next((why for why, find in ASIDE_BY_NAME.items() if find([name])), RAGGED)
        schema.note_reason({name}, ruled_out(name, new) or reason, new)
    if stream.learner and new.model != "shape" and _OF_THE_FIELDS.intersection(differences(old, new)):
        schema.angles = angles_among(schema, new, rows := with_room(tail(stream, new), schema))
        schema.sample_rate = sample_rate_of(schema, rows, new.model == "rhythm")

    if new.context != old.context:
        rows, index = with_room(tail(stream, new), schema), stream.record.root.index
        oldest = int(index["low"].min(where=index["retained"] > 0, initial=stream.seq + 1))
        change_context(schema, old, new, rows, oldest, stream.seq)
        if len(schema.contexts) - (None in schema.contexts) > (most := min(limits.contexts, MAX_CONTEXTS)):
            raise Problem(
                409, f"context: the retained readings have more than the limit of {most} values of it"
            )
    return schema
