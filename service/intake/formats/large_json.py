"""Parses a large JSON body in pieces, since the parser lets no other thread run while it works."""

import re
from contextlib import suppress

from pydantic_core import from_json

from service.config.limits import MIB, Limits, has_more_values
from service.errors import Problem
from service.intake import Reading
from service.intake.formats.json_body import are_objects

_PIECE_BYTES = 200_000
_OPENS_ARRAY = re.compile(rb"\s*\[")
_BETWEEN_OBJECTS = re.compile(rb"\}\s*(,)\s*\{")


def read_in_pieces(body: bytes, limits: Limits) -> list[Reading] | None:
    """An array of readings. None if it takes `read_json`, which also explains what is wrong with a body."""
    if (opening := _OPENS_ARRAY.match(body)) is None:
        _refuse_too_many_fields(body[:MIB], 1, limits)
        return None
    readings: list[Reading] = []
    at = opening.end()
    try:
        # A cut inside a string or an object leaves a piece that does not parse.
        while cut := _BETWEEN_OBJECTS.search(body, at + _PIECE_BYTES, at + MIB):
            readings += from_json(b"[%b]" % body[at : cut.start(1)])
            at = cut.end(1)
        if len(body) - at > MIB:
            _refuse_too_many_fields(b"[" + body[at : at + MIB], len(readings) + 1, limits)
        readings += from_json(b"[" + body[at:])
    except ValueError:
        return None
    return readings if are_objects(readings) else None


def _refuse_too_many_fields(start: bytes, first_row: int, limits: Limits) -> None:
    """By the first part of a text, before the whole of it is parsed."""
    with suppress(ValueError):
        found = from_json(start, allow_partial=True)
        for row, reading in enumerate(found if isinstance(found, list) else [found], first_row):
            if isinstance(reading, dict) and has_more_values([reading], limits.fields):
                raise Problem(422, f"row {row}: {limits.too_many_fields}")
