"""What only the whole warm-up shows: which lists vary in length, which features are angles, and the pace."""

from collections import defaultdict

import numpy as np

from estimators.online.layout import Floats
from service.config.stream_settings import StreamSettings
from service.stream.admit.schema import RAGGED, Schema, array_of
from service.stream.angles import is_plainly_an_angle
from service.stream.record.rows import Rows
from service.stream.spectra import may_be_samples, sample_rate_of


def settled(schema: Schema, settings: StreamSettings, rows: Rows) -> Schema:
    if settings.model == "shape":
        return schema
    schema, arrays = schema.copy(), defaultdict(list)
    for place, name in enumerate(schema.features):
        if settings.features is None and (array := array_of(name)):
            arrays[array].append(place)
    ragged = [
        schema.features[place]
        for its in arrays.values()
        if _is_ragged(rows["values"][:, its])
        for place in its
    ]
    schema.set_aside(ragged, RAGGED)
    schema.angles, schema.may_be_samples = angles_among(schema, settings, rows), may_be_samples(rows)
    schema.sample_rate = sample_rate_of(schema, rows, settings.model == "rhythm")
    return schema


def angles_among(schema: Schema, settings: StreamSettings, rows: Rows) -> list[str]:
    if settings.angles is not None or settings.model == "rhythm":
        return [name for name in schema.features if name in (settings.angles or ())]
    found = zip(schema.features, rows["values"].T, strict=True)
    return [name for name, values in found if is_plainly_an_angle(name, values)]


def _is_ragged(values: Floats) -> bool:
    """A fixed one may lack its last value now and then."""
    known = ~np.isnan(values)
    lengths = (known * np.arange(1, known.shape[1] + 1)).max(axis=1)
    lengths = lengths[lengths > 0]
    return bool(len(lengths) and (lengths < lengths.max()).mean() > 0.25)
