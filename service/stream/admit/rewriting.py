"""Turns what devices send into plain numbers in named fields: lists, values with units, and named values."""

from collections.abc import Sequence

from service.config.limits import LONGEST_NAME, is_array
from service.config.stream_settings import DEFAULT_SETTINGS, StreamSettings
from service.fields.bursts import LONGEST_SUFFIX, RMS, burst_fields, is_burst
from service.fields.names import hints_at_time, holds_any_value, names_a_quantity, says_more_of_a_value
from service.fields.readings import Objects, Reading, Readings, as_column
from service.fields.units import converted, read_quantity, unlike, usual_unit
from service.fields.values import bad_field, kind_of
from service.stream.admit.schema import MOST_IGNORED, Schema, ruled_out


def rewritten(given: Readings, schema: Schema, settings: StreamSettings, is_warming: bool) -> Readings:
    """It adds to the schema's units."""
    free = (names := set(given.names)).difference((schema.time, settings.time, settings.context))
    if not is_warming:  # what a stream has once left out stays so
        free.difference_update(schema.ignored.keys() - schema.features)

    def counts(name: str) -> bool:
        return name in schema.features or (is_warming and not ruled_out(name, settings))

    readings = _without_units(given, [name for name in given.units if name in free and counts(name)], schema)
    if (pair := _named_value(readings, names, schema, settings)) is not None:
        readings = Objects([_under_its_name(reading, *pair) for reading in readings])
        free |= set(readings.names) - names
    for name in sorted(free & readings.holding({list, str})):
        if (column := readings.column(name)).dtype != object:
            continue
        if list in (kinds := set(map(type, column))) and name not in schema.features:
            readings = Objects(
                [_spread(at, each, name, schema, settings) for at, each in enumerate(readings)]
            )
        if str in kinds and counts(name):
            readings = _in_one_unit(readings, name, column.tolist(), schema)
    return readings


def _without_units(readings: Readings, names: list[str], schema: Schema) -> Readings:
    """Those of its columns are the stream's from now on, or else they go beside each number."""
    if new := {name: readings.units[name] for name in names if name not in schema.units}:
        schema.units = schema.units | new
    others = {name: readings.units[name] for name in names if readings.units[name] != schema.units[name]}
    return Objects(list(readings.with_units(others))) if others else readings.with_units({})


def _named_value(
    readings: Sequence[Reading], names: set[str], schema: Schema, settings: StreamSettings
) -> tuple[str, str] | None:
    """The fields of the quantity and its value, if these readings are single rows of a long table."""
    free = sorted(names.difference(schema.features, settings.ignore, [settings.context]))
    if not (quantities := list(filter(names_a_quantity, free))):
        return None
    first = readings[0]
    telling = [
        name
        for name in first
        if not (says_more_of_a_value(name) or ruled_out(name, DEFAULT_SETTINGS) or hints_at_time(name))
    ]
    numbers = [name for name in telling if kind_of(first[name]) == "number"]
    values = numbers or list(filter(holds_any_value, telling))
    if len(values) != 1 or values[0] not in free or values[0] in schema.ignored:
        return None
    if not holds_any_value(values[0]):
        return None
    return min(quantities, key=lambda name: holds_any_value(str(first.get(name)))), values[0]


def _under_its_name(reading: Reading, quantity: str, value: str) -> Reading:
    if not isinstance(name := reading.get(quantity), str) or value not in reading or name in reading:
        return reading
    return {key: its for key, its in reading.items() if key != value} | {name: reading[value]}


def _spread(index: int, reading: Reading, name: str, schema: Schema, settings: StreamSettings) -> Reading:
    """A short list gives a field for each place, and a burst gives its figures."""
    if not isinstance(values := reading.get(name), list) or len(name) > LONGEST_NAME - 4:
        return reading
    rest, is_known = {key: its for key, its in reading.items() if key != name}, name + RMS in schema.features
    is_wanted = is_known or (name not in settings.ignore and len(name) <= LONGEST_NAME - LONGEST_SUFFIX)
    if is_wanted and is_burst(values, is_known):
        try:
            return rest | burst_fields(name, values)
        except ValueError as error:
            raise bad_field(index, name, values, error) from None
    if is_known or not is_array(values):
        return reading
    return rest | {f"{name}.{place}": number for place, number in enumerate(values)}


def _in_one_unit(readings: Readings, name: str, values: list[object], schema: Schema) -> Readings:
    found = {at: its for at, text in enumerate(values) if type(text) is str and (its := read_quantity(text))}
    has_room = name in schema.units or len(schema.units) < MOST_IGNORED
    if not (found and has_room) or len(name) > LONGEST_NAME:
        return readings
    target = schema.units.get(name) or usual_unit(unit for _, unit in found.values())
    schema.units = schema.units | {name: target}
    for at, (number, unit) in found.items():
        if (value := converted(number, unit, target)) is None and not schema.is_lenient(name):
            raise bad_field(at, name, values[at], unlike(unit, target))
        values[at] = value
    return readings.replace({name: as_column(values)})
