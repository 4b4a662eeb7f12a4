"""What a message holds: whole readings, or the value of one field."""

from service.config.limits import Limits
from service.errors import Problem, shown
from service.fields.names import holds_any_value, time_rank
from service.fields.units import read_quantity
from service.fields.values import flatten, kind_of
from service.intake import Reading
from service.intake.formats.json_body import read_json
from service.intake.formats.json_tables import FEWEST_IN_A_BODY, as_rows
from service.intake.tables.cells import is_missing
from service.intake.tables.long_table import SWITCHES

_LONGEST_WORD = 64  # bytes


def read_message(payload: bytes, limits: Limits) -> list[Reading]:
    """There are none in a word that says that there is no value."""
    if word := _word(payload, limits):
        if is_missing(word):
            return []
        if (value := _bare_value(word)) is not None:
            return [{"value": value}]
        if not word.startswith(("{", "[")):
            raise Problem(422, f"{shown(word)} is no number, on or off, or JSON object")
    found = read_json(payload)
    readings = (as_rows(found, FEWEST_IN_A_BODY) or [found]) if isinstance(found, dict) else found
    if len(readings) > limits.readings:
        raise Problem(413, f"it has more than the limit of {limits.readings:,} readings")
    return readings


def read_field(field: str, payload: bytes, limits: Limits) -> tuple[Reading, object]:
    """The fields that it gives, and its time if it has one. Text may be a context."""
    word = _word(payload, limits)
    if not payload.lstrip().startswith((b"{", b"[")):
        if word is None:
            raise Problem(422, f"field {field!r}: it is no number, short word or JSON")
        value: object = None
        if not is_missing(word):
            value = word if (bare := _bare_value(word)) is None else bare
        return ({}, value) if time_rank(field) is not None else ({field: value}, None)
    whole = read_json(b'{"": %b}' % payload)
    inner = whole[""] if isinstance(whole, dict) else None
    if not isinstance(inner, dict):
        return {field: inner}, None
    time = next((inner.pop(name) for name in list(inner) if time_rank(name) is not None), None)
    if own := [name for name in inner if holds_any_value(name) or name == "v"]:
        value = inner[own[0]]
        return {field: SWITCHES.get(str(value).lower(), value)}, time
    return dict(flatten([{field: inner}], limits)[0]), time


def _word(payload: bytes, limits: Limits) -> str | None:
    if len(payload) > limits.body_bytes:
        raise Problem(413, f"it is larger than the limit of {limits.body_bytes:,} bytes")
    return payload.decode(errors="replace").strip().strip('"') if len(payload) <= _LONGEST_WORD else None


def _bare_value(word: str) -> object:
    return word if kind_of(word) == "number" or read_quantity(word) else SWITCHES.get(word.lower())
