"""The readings in a request body, whatever its format."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from service.config.limits import MIB, Limits
from service.errors import Problem
from service.fields.names import holds_any_value, is_in_a_link_object, may_name_a_quantity, time_rank
from service.fields.readings import as_column
from service.intake import Reading
from service.intake.chunk import Chunk
from service.intake.files import BINARY_MAGICS, grid_of
from service.intake.formats.compression import GZIP_MAGIC, gunzip
from service.intake.formats.csv_file import csv_grid
from service.intake.formats.json_body import read_json, read_ndjson
from service.intake.formats.json_file import objects_grid
from service.intake.formats.json_tables import (
    FEWEST_IN_A_BODY,
    as_rows,
    has_a_time,
    is_a_series,
    is_timed,
    of_series,
    rows_within,
)
from service.intake.formats.large_json import read_in_pieces
from service.intake.grid import SAMPLE_ROWS, Grid, limited, text_opener
from service.intake.options import ReadOptions
from service.intake.tables import dates, time_parts
from service.intake.tables.table import Table
from service.intake.tables.understood import understood
from service.times.columns import NO_TIME, parse_times

_FORMATS = "a JSON object, a JSON array, NDJSON or CSV"
_NDJSON = re.compile(r"application/(x-)?(ndjson|jsonl|jsonlines|json-lines)")
_CSV = re.compile(r"(text|application)/(x-)?(csv|tsv|tab-separated-values|vnd\.ms-excel)")
# What clients send when they were not told the type; curl's default is the form.
_UNSTATED = re.compile(r"|\*/\*|text/plain|application/(x-www-form-urlencoded|octet-stream|(x-)?gzip)")
_OPENS_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*([][{\d\"-]|$))")
_LONE_HEADER = re.compile(rb"\s*+[^\r\n,;\t]*+[,;\t][^\r\n]*+[\r\n]\s*+")
_UNSAID = ReadOptions()
_NESTED = frozenset({dict, list})
_WIDEST_RECORD = 32  # fields in a row of a long table
_JSON_LINE = re.compile(rb'(?m)^\s*(\{\s*"|\[\s*\{)')  # JSON below a comment is bad JSON, and no CSV


class Body(NamedTuple):
    readings: Sequence[Mapping[str, object]]
    single: bool = False  # it was one JSON object, which gets the reply for one reading
    newest_first: bool = False  # `readings` is the reverse of the rows as they were sent
    lines: Sequence[int] = ()  # of a table: the line or row of each reading
    table: Table | None = None  # as which it was read

    @property
    def is_table(self) -> bool:
        """Then its rows are learnt in the order of their times."""
        return self.table is not None

    @property
    def notes(self) -> list[str]:
        return list(self.table.notes) if self.table else []


def read_body(
    body: bytes,
    content_type: str,
    limits: Limits,
    query: Mapping[str, str] = {},
    known: ReadOptions = _UNSAID,
) -> Body:
    """`query` can settle what a table leaves in doubt, and so can what is `known` of its stream."""
    if body.startswith(GZIP_MAGIC):
        body = gunzip(body, limits.body_bytes)
    if not body or body.isspace():
        raise Problem(400, f"the body is empty; send {_FORMATS}")
    if body.startswith(BINARY_MAGICS):
        return read_file(body, limits, known.with_query(query))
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
        return _read_csv(body, limits, known.with_query(query))
    elif not _UNSTATED.fullmatch(media):
        raise Problem(415, f"cannot read a body of type {media!r}; send {_FORMATS}")
    elif not _is_json(body) and (len(body.strip().splitlines()) > 1 or _LONE_HEADER.fullmatch(body)):
        return _read_csv(body, limits, known.with_query(query))
    else:
        value = _read_unstated_json(body)
    return body_of(value, limits, query, known)


def read_file(content: bytes, limits: Limits, options: ReadOptions) -> Body:
    """As the command would read it."""
    with ExitStack() as stack:
        grid = grid_of(lambda: io.BytesIO(content), options.sheet, stack, limits.body_bytes)
        return read_table(grid, limits, options)


def body_of(
    value: Reading | list[Reading], limits: Limits, query: Mapping[str, str], known: ReadOptions = _UNSAID
) -> Body:
    """From parsed JSON."""
    is_wrapped = False
    if isinstance(value, dict):
        if _NESTED.isdisjoint(map(type, value.values())):
            return Body([value], single=True)
        rows = as_rows(value, FEWEST_IN_A_BODY)
        if not rows and (_has_many_rows(value) or not is_timed(value)):
            within = rows_within(value, FEWEST_IN_A_BODY)
            if within and has_a_time(within[0]):
                rows, is_wrapped = within, True
        if not rows:
            return Body([value], single=True)
        value = rows
    elif value and is_a_series(value[0]) and (rows := of_series(value)):
        value, is_wrapped = rows, True
    _refuse_more(limits, len(records := value))
    is_wrapped = is_wrapped or _has_a_spelt_time(records)
    if is_wrapped or may_be_long(records):
        body = read_table(objects_grid(lambda: records), limits, known.with_query(query))
        table = body.table
        if is_wrapped or (table and (table.source or table.qualities or table.with_words)):
            return body
    return Body(records)


def may_be_long(records: Sequence[Mapping[str, object]]) -> bool:
    """Whether they look like a historian's rows, with one value each. It is quick to say no."""
    if len(records) < 2 or len(first := records[0]) > _WIDEST_RECORD or not is_timed(first):
        return False
    if not (values := list(filter(holds_any_value, first))):
        return False
    names = [name for name in first if may_name_a_quantity(name) or isinstance(first[name], bool)]
    return any(each.get(name) != first[name] for name in names for each in records) or (
        len({type(each.get(values[0])) is dict for each in records}) > 1
    )


def _has_many_rows(value: Reading) -> bool:
    """Then a time beside them is that of the export. Not so a device's measurement, or its gateways."""
    return float not in map(type, value.values()) and any(
        type(rows) is list
        and len(rows) >= FEWEST_IN_A_BODY
        and type(rows[0]) is dict
        and not is_in_a_link_object(f"{name}.time")
        for name, rows in value.items()
    )


def _has_a_spelt_time(records: Sequence[Mapping[str, object]]) -> bool:
    """One that a stream would miss, since it is in parts or is mere text under some other name."""
    if not records or any(time_rank(name) is not None for name in records[0]):
        return False
    if len(records) > 1 and any(time_parts.is_a_year(*field) for field in records[0].items()):
        return True
    texts = [each for each in records[0].values() if isinstance(each, str) and dates.is_date(each)]
    return any(map(dates.has_clock, texts)) and bool(
        (parse_times(as_column(texts), None)[0] == NO_TIME).all()
    )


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


def _read_csv(body: bytes, limits: Limits, options: ReadOptions) -> Body:
    return read_table(csv_grid(text_opener(lambda: io.BytesIO(body))), limits, options)


def read_table(grid: Grid, limits: Limits, options: ReadOptions) -> Body:
    with ExitStack() as stack:
        table = understood(
            limited(grid, 2 * limits.readings + SAMPLE_ROWS, limits.body_bytes), options, stack
        )
        chunks, count = [], 0
        for chunk in table.chunks():
            chunks.append(chunk._replace(cells=[]))
            _refuse_more(limits, count := count + len(chunk.readings))
    if not chunks:
        raise Problem(400, "there are no readings: no row has a time and a value")
    whole, step = Chunk.joined(chunks), -1 if table.newest_first else 1
    readings, lines = whole.readings[::step], whole.numbers[::step].tolist()
    return Body(readings, False, table.newest_first, lines, table)


def _refuse_more(limits: Limits, count: int) -> None:
    if count > limits.readings:
        raise Problem(
            413, f"the body has more than the limit of {limits.readings:,} readings; send it in parts"
        )
