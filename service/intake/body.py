"""The readings in a request body, whatever its format."""

from collections.abc import Mapping
from typing import NamedTuple

from service.errors import Problem
from service.intake import Reading
from service.intake.compression import GZIP_MAGIC, gunzip
from service.intake.json_body import read_json, read_ndjson
from service.limits import Limits


class Body(NamedTuple):
    readings: list[Reading]
    single: bool = False  # it was one JSON object, which gets the reply for one reading
    newest_first: bool = False  # `readings` is the reverse of the rows as they were sent


def read_body(body: bytes, content_type: str, limits: Limits, options: Mapping[str, str] = {}) -> Body:
    if body.startswith(GZIP_MAGIC):
        body = gunzip(body, limits.body_bytes)
    if not body or body.isspace():
        raise Problem(400, "the body is empty; send a JSON object, a JSON array, NDJSON or CSV")
    value = read_ndjson(body) if "ndjson" in content_type else read_json(body)
    return Body([value], single=True) if isinstance(value, dict) else Body(value)
