"""Starts a new stream from what another knows."""

from pydantic import ValidationError

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem, explain
from service.stream.admit.schema import Schema
from service.stream.legend import Legend
from service.stream.relearning import SHAPING
from service.stream.stored.definition import chosen, with_chosen
from service.stream.stream import Stream

_OWN = ("learning", "template")  # settings that are not handed on


def from_template(stream_id: str, asked: StreamSettings, template: Stream, limits: Limits) -> Stream:
    """With its settings where none are asked for, its modes, legend and baseline, and no readings."""
    if (known := template.learner) is None:
        raise Problem(409, f"template: stream {template.id!r} is still warming up")
    settings = _inherited(asked, template.settings)
    other = [key for key in SHAPING if getattr(settings, key) != getattr(template.settings, key)]
    if other or set(known.columns) & {*settings.ignore, settings.context, settings.time}:
        raise Problem(
            422, f"template: stream {template.id!r} has learnt with other {', '.join(other) or 'features'}"
        )

    stream, same_contexts = Stream(stream_id, settings, limits), settings.context == template.settings.context
    contexts = template.schema.contexts if same_contexts else [None] * bool(settings.context)
    stream.schema = Schema(stream.schema.features or template.schema.used, settings.time, [*contexts])
    stream.schema.angles = [name for name in template.schema.angles if name in stream.schema.features]
    stream.schema.units, stream.schema.sample_rate = template.schema.units, template.schema.sample_rate
    stream.record.head.widen(stream.row_type())
    stream.warm_until = 0
    learner = stream.begin_learning(legend=Legend(known.legend.names, known.legend.colors))
    learner.start_from(known, same_contexts)
    if baseline := known.watch.baseline:
        learner.watch.baseline, learner.watch.aside = baseline.at_rest(), known.watch.aside
    return stream


def _inherited(asked: StreamSettings, theirs: StreamSettings) -> StreamSettings:
    own = {*asked.model_fields_set, *_OWN}
    try:
        values = {key: getattr(asked if key in own else theirs, key) for key, _ in asked}
        return with_chosen(StreamSettings.model_validate(values), chosen(asked))
    except ValidationError as error:
        raise Problem(422, f"template: with its settings, {explain(error.errors())}") from None
