"""A request body of JSON or NDJSON. This is the hot path: a sound body costs one call to the parser."""

import codecs
import re
from collections.abc import Iterable

from pydantic_core import from_json

from service.errors import Problem
from service.intake import Reading

_KINDS = {str: "text", int: "a number", float: "a number", bool: "a boolean", list: "an array"}


def read_json(body: bytes) -> Reading | list[Reading]:
    """One reading for an object; a list for an array, or for objects on lines of their own."""
    try:
        value = from_json(body)
    except ValueError as error:
        if body.startswith(codecs.BOM_UTF8):
            return read_json(body.removeprefix(codecs.BOM_UTF8).lstrip(codecs.BOM_UTF8))
        if str(error).startswith("trailing characters") and len(body.strip().splitlines()) > 1:
            return read_ndjson(body)
        raise _malformed(body, error) from None
    if isinstance(value, dict):
        return value
    if not isinstance(value, list):
        raise Problem(422, f"the body is {_kind(value)}; send a JSON object, or an array of objects")
    return value if are_objects(value) else [as_reading(item, row) for row, item in enumerate(value, 1)]


def read_ndjson(body: bytes) -> list[Reading]:
    """One reading for each line that is not blank."""
    readings: list[Reading] = []
    for number, line in enumerate(body.removeprefix(codecs.BOM_UTF8).splitlines(), 1):
        if line and not line.isspace():
            try:
                value = from_json(line)
            except ValueError as error:
                raise _malformed(line, error, number) from None
            readings.append(as_reading(value, len(readings) + 1))
    return readings


def are_objects(values: Iterable[object]) -> bool:
    return set(map(type, values)) <= {dict}


def as_reading(value: object, row: int) -> Reading:
    if not isinstance(value, dict):
        raise Problem(422, f"row {row} is {_kind(value)}; a reading is a JSON object")
    return value


def _kind(value: object) -> str:
    return _KINDS.get(type(value), "null")


def _malformed(text: bytes, error: ValueError, line: int | None = None) -> Problem:
    """Say in a user's words why the parser stopped. `line` is given where `text` is one line of the body."""
    subject = "the body" if line is None else f"line {line}"
    try:
        text.decode()
    except UnicodeDecodeError as bad:
        return Problem(400, f"{subject} is not UTF-8: byte 0x{text[bad.start]:02x} at offset {bad.start}")
    cause = str(error) if line is None else re.sub(r"line 1 (?=column)", "", str(error))
    if cause.startswith("recursion limit"):
        return Problem(400, f"{subject} is JSON that is nested too deeply")
    if cause.startswith("EOF"):
        return Problem(400, f"{subject} is JSON that is cut short: {cause}")
    return Problem(400, f"{subject} is not valid JSON: {cause}")
