"""The readings in a request body, whatever its format."""

import io
import re
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from service.errors import Problem
from service.intake import Reading
from service.intake.compression import GZIP_MAGIC, gunzip
from service.intake.csv_file import csv_grid
from service.intake.json_body import read_json, read_ndjson
from service.intake.large_json import read_in_pieces
from service.intake.options import ReadOptions
from service.intake.table import Table
from service.limits import MIB, Limits

_FORMATS = "a JSON object, a JSON array, NDJSON or CSV"
_NDJSON = re.compile(r"application/(x-)?(ndjson|jsonl|jsonlines|json-lines)")
_CSV = re.compile(r"(text|application)/(x-)?(csv|tsv|tab-separated-values|vnd\.ms-excel)")
# What clients send when they were not told the type; curl's default is the form.
_UNSTATED = re.compile(r"|\*/\*|text/plain|application/(x-www-form-urlencoded|octet-stream|(x-)?gzip)")
_OPENS_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*([][{\d\"-]|$))")
_JSON_LINE = re.compile(rb'(?m)^\s*(\{\s*"|\[\s*\{)')  # JSON below a comment is bad JSON, and no CSV


class Body(NamedTuple):
    readings: list[Reading]
    single: bool = False  # it was one JSON object, which gets the reply for one reading
    newest_first: bool = False  # `readings` is the reverse of the rows as they were sent


def read_body(body: bytes, content_type: str, limits: Limits, options: Mapping[str, str] = {}) -> Body:
    """`options` is the query string, which can settle what a CSV body leaves in doubt."""
    if body.startswith(GZIP_MAGIC):
        body = gunzip(body, limits.body_bytes)
    if not body or body.isspace():
        raise Problem(400, f"the body is empty; send {_FORMATS}")
    media = content_type.partition(";")[0].strip().lower()
    value: Reading | list[Reading]
    is_json = media.endswith(("/json", "+json"))
    if len(body) > MIB and (is_json or _UNSTATED.fullmatch(media)) and (many := read_in_pieces(body, limits)):
        value = many
    elif is_json:
        value = read_json(body)
    elif _NDJSON.fullmatch(media):
        value = read_ndjson(body)
    elif _CSV.fullmatch(media):
        return _read_csv(body, limits, options)
    elif not _UNSTATED.fullmatch(media):
        raise Problem(415, f"cannot read a body of type {media!r}; send {_FORMATS}")
    elif not _is_json(body) and len(body.strip().splitlines()) > 1:
        return _read_csv(body, limits, options)
    else:
        value = _read_unstated_json(body)
    if isinstance(value, dict):
        return Body([value], single=True)
    return Body(_within(limits, value))


def _is_json(body: bytes) -> bool:
    return bool(_OPENS_JSON.match(body) or _JSON_LINE.search(body, 0, 500))


def _read_unstated_json(body: bytes) -> Reading | list[Reading]:
    try:
        return read_json(body)
    except Problem as problem:
        if _is_json(body) or not re.search(rb"[,;\t]", body):
            raise
        hint = "if it is CSV, its line ends are lost: curl keeps them with --data-binary, not with -d"
        raise Problem(problem.status, f"{problem.detail}; {hint}") from None


def _read_csv(body: bytes, limits: Limits, options: Mapping[str, str]) -> Body:
    table = Table(csv_grid(lambda: io.BytesIO(body)), ReadOptions.from_query(options))
    readings = _within(limits, [row.reading for row in islice(table.rows(), limits.readings + 1)])
    return Body(readings[::-1] if table.newest_first else readings, newest_first=table.newest_first)


def _within(limits: Limits, readings: list[Reading]) -> list[Reading]:
    if len(readings) > limits.readings:
        raise Problem(
            413, f"the body has more than the limit of {limits.readings:,} readings; send it in parts"
        )
    return readings
