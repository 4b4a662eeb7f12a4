"""Rows in which the sensor reported nothing."""

from collections.abc import Collection

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields.readings import Readings
from service.fields.values import are_blank
from service.stream.admit.late_fields import new_numbers
from service.stream.admit.schema import Schema
from service.stream.record.rows import Mask


def are_empty(
    readings: Readings, features: Collection[str], schema: Schema, settings: StreamSettings
) -> Mask:
    """They are blank in those features, and have no number in a field that could become one."""
    is_empty = np.ones(len(readings), bool)
    for name in features:
        if is_empty.any():
            is_empty &= are_blank(readings.column(name), settings.missing)
    if len(places := np.flatnonzero(is_empty)):
        is_empty[places] = [not new_numbers(each, schema, settings) for each in readings.take(places)]
    return is_empty


def to_pass_over(readings: Readings, schema: Schema, settings: StreamSettings, is_table: bool) -> Mask:
    """The empty rows of a table, and any reading that is empty because of the setting `missing`."""
    if not (is_table or settings.missing):
        return np.zeros(len(readings), bool)
    firsts = filter(None, (new_numbers(each, schema, settings) for each in readings))
    features = schema.features or next(firsts, [])
    is_empty = are_empty(readings, features, schema, settings)
    if is_table and not set(readings.names).isdisjoint(features):
        return is_empty
    if len(places := np.flatnonzero(is_empty)):
        without_codes = settings.model_copy(update={"missing": []})
        is_empty[places] = ~are_empty(readings.take(places), features, schema, without_codes)
    return is_empty
