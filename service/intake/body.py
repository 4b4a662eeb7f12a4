"""The readings in a request body, whatever its format."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from service.config.limits import MIB, Limits
from service.errors import Problem
from service.fields.names import holds_any_value, may_name_a_quantity
from service.intake import Reading
from service.intake.chunk import Chunk
from service.intake.formats.compression import GZIP_MAGIC, gunzip
from service.intake.formats.csv_file import csv_grid
from service.intake.formats.json_body import read_json, read_ndjson
from service.intake.formats.json_tables import FEWEST_IN_A_BODY, as_rows
from service.intake.formats.large_json import read_in_pieces
from service.intake.grid import SAMPLE_ROWS, Grid, records_grid, text_opener
from service.intake.options import ReadOptions
from service.intake.tables.long_table import joined
from service.intake.tables.table import Table

_FORMATS = "a JSON object, a JSON array, NDJSON or CSV"
_NDJSON = re.compile(r"application/(x-)?(ndjson|jsonl|jsonlines|json-lines)")
_CSV = re.compile(r"(text|application)/(x-)?(csv|tsv|tab-separated-values|vnd\.ms-excel)")
# What clients send when they were not told the type; curl's default is the form.
_UNSTATED = re.compile(r"|\*/\*|text/plain|application/(x-www-form-urlencoded|octet-stream|(x-)?gzip)")
_OPENS_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*([][{\d\"-]|$))")
_LONE_HEADER = re.compile(rb"\s*+[^\r\n,;\t]*+[,;\t][^\r\n]*+[\r\n]\s*+")
_WIDEST_RECORD = 32  # fields in a row of a long table
_JSON_LINE = re.compile(rb'(?m)^\s*(\{\s*"|\[\s*\{)')  # JSON below a comment is bad JSON, and no CSV


class Body(NamedTuple):
    readings: Sequence[Mapping[str, object]]
    single: bool = False  # it was one JSON object, which gets the reply for one reading
    newest_first: bool = False  # `readings` is the reverse of the rows as they were sent
    lines: Sequence[int] = ()  # of CSV: the line of each reading
    notes: Sequence[str] = ()  # what was guessed about a table
    joined_from: str | None = None  # as in `Table`
    is_table: bool = False  # whose rows are learnt in the order of their times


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
    elif not _is_json(body) and (len(body.strip().splitlines()) > 1 or _LONE_HEADER.fullmatch(body)):
        return _read_csv(body, limits, options)
    else:
        value = _read_unstated_json(body)
    return body_of(value, limits, options)


def body_of(value: Reading | list[Reading], limits: Limits, options: Mapping[str, str]) -> Body:
    """From parsed JSON."""
    if isinstance(value, dict):
        rows = (
            as_rows(value, FEWEST_IN_A_BODY) if type(next(iter(value.values()), 0)) in (dict, list) else None
        )
        if not rows:
            return Body([value], single=True)
        value = rows
    _refuse_more(limits, len(value))
    return (len(value) > 1 and _joined_records(value, limits, options)) or Body(value)


def is_long_table(records: list[Reading]) -> bool:
    return len(records) > 1 and _joined_records(records, Limits(), {}) is not None


def _joined_records(records: list[Reading], limits: Limits, options: Mapping[str, str]) -> Body | None:
    """If they are the rows of a long table."""
    names = list(records[0])
    if len(names) > _WIDEST_RECORD or not any(map(holds_any_value, names)):
        return None
    if not any(
        may_name_a_quantity(name) and any(each.get(name) != records[0][name] for each in records)
        for name in names
    ):
        return None
    if any(each.keys() - names or dict in map(type, each.values()) for each in records):
        return None
    body = _read_table(records_grid(records, names), limits, options)
    return body._replace(lines=()) if body.joined_from else None


def _is_json(body: bytes) -> bool:
    return bool(_OPENS_JSON.match(body) or _JSON_LINE.search(body, 0, 500))


def _read_unstated_json(body: bytes) -> Reading | list[Reading]:
    try:
        return read_json(body)
    except Problem as problem:
        if _is_json(body) or not re.search(rb"[,;\t]", body):
            raise
        cause = "there are no readings: the body is one line of CSV, such as a header with no rows below it"
        hint = "if it had more, curl keeps the line ends with --data-binary, and not with -d"
        raise Problem(problem.status, f"{cause}; {hint}") from None


def _read_csv(body: bytes, limits: Limits, options: Mapping[str, str]) -> Body:
    grid = csv_grid(text_opener(lambda: io.BytesIO(body)), most=2 * limits.readings + SAMPLE_ROWS)
    return _read_table(grid, limits, options)


def _read_table(grid: Grid, limits: Limits, query: Mapping[str, str]) -> Body:
    options = ReadOptions.from_query(query)
    with ExitStack() as stack:
        table = joined(Table(grid, options), options, stack)
        chunks, count = [], 0
        for chunk in table.chunks():
            chunks.append(chunk._replace(cells=[]))
            _refuse_more(limits, count := count + len(chunk.readings))
    whole, step = Chunk.joined(chunks), -1 if table.newest_first else 1
    readings, lines = whole.readings[::step], whole.numbers[::step].tolist()
    return Body(readings, False, table.newest_first, lines, list(table.notes), table.joined_from, True)


def _refuse_more(limits: Limits, count: int) -> None:
    if count > limits.readings:
        raise Problem(
            413, f"the body has more than the limit of {limits.readings:,} readings; send it in parts"
        )
