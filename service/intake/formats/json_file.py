"""A file of JSON objects, read one at a time: an array, one a line, or simply one after another."""

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, Any

from service.errors import Problem
from service.fields.nesting import flattened
from service.intake import Reading
from service.intake.formats.json_body import as_reading
from service.intake.formats.json_tables import as_rows, is_a_series, of_series, rows_within
from service.intake.grid import Grid, GridRow, TextOpener
from service.intake.tables.cells import is_status

_CHUNK = 1 << 16
_LARGEST_VALUE = 1 << 26
_MOST_FIELDS = 10_000
_GAP = re.compile(r"(?:[\s,]+|(?://|```)[^\r\n]*)*")  # comments and code fences too
_DECODER = json.JSONDecoder(parse_constant=str)  # NaN and Infinity are words, as in CSV


def looks_like_json(opener: TextOpener) -> bool:
    with opener() as text:
        head = text.read(4096)
    # A CSV header may open with a bracket too, as in "[s],[m/s]".
    return re.match(r"\{|\[\s*(?:[][{\d\"/-]|$)", head[_skip_gap(head, 0) :]) is not None


def json_grid(opener: TextOpener) -> Grid:
    return objects_grid(partial(_records, opener))


def objects_grid(records: Callable[[], Iterable[Reading]]) -> Grid:
    """A field may first appear in the last object, so the columns take a pass of their own."""
    names: dict[str, object] = {}
    numbers, count = Counter[str](), 0
    for count, record in enumerate(records(), 1):
        names.update(flat := _flat(record, count))
        numbers.update(name for name, value in flat.items() if _is_number(value))
        if len(names) > _MOST_FIELDS:
            raise Problem(422, f"the objects have more than {_MOST_FIELDS:,} different fields")
    if not names:
        raise Problem(422, "there are no readings: the file has no rows")
    # Where a number usually stands, an object says why there is none.
    inside = {name: outer for name in names if 100 * numbers[outer := name.rpartition(".")[0]] > count}
    kept = [name for name in names if name not in inside or numbers[name] + numbers[inside[name]] > count]
    inside = {name: outer for name, outer in inside.items() if name not in kept}

    def rows() -> Iterator[GridRow]:
        for number, record in enumerate(records(), 1):
            flat = _flat(record, number)
            for name in sorted(inside.keys() & flat.keys()):
                if is_status(flat[name]) or inside[name] not in flat:
                    flat[inside[name]] = flat[name] if is_status(flat[name]) else "an object"
            yield number, [flat.get(name) for name in kept]

    return Grid(rows, lambda: count, names=kept)


def _is_number(value: object) -> bool:
    return type(value) in (int, float) or (type(value) is str and value[-1:].isdigit())


def _records(opener: TextOpener) -> Iterator[Reading]:
    with opener() as text:
        try:
            are_series = False
            for row, value in enumerate(_Scanner(text).values(), 1):
                are_series = is_a_series(value) if row == 1 else are_series
                rows = of_series([value]) if are_series else None
                yield from [as_reading(value, row)] if rows is None else rows
        except RecursionError:
            raise Problem(400, "the JSON is nested too deeply") from None


def _flat(record: Reading, row: int) -> Reading:
    try:
        return flattened(record, sys.maxsize)
    except ValueError as error:
        raise Problem(422, f"row {row}: {error}") from None
    except RecursionError:
        raise Problem(400, "the JSON is nested too deeply") from None


def _unwrap(value: Any) -> list[Reading]:
    """The readings in a file that is one object."""
    return as_rows(value, fewest=2) or rows_within(value, fewest=1) or [value]


def _skip_gap(text: str, start: int) -> int:
    gap = _GAP.match(text, start)
    return gap.end() if gap else start


class _Scanner:
    """Feeds the standard decoder from a sliding window on the file."""

    def __init__(self, text: IO[str]) -> None:
        self._text = text
        self._window = ""
        self._at = 0
        self._lines_before = 0

    def values(self) -> Iterator[Any]:
        if self._peek() == "{":
            first = self._decode()
            yield from [first] if self._peek() else _unwrap(first)
        while opening := self._peek():
            if opening == "[":
                yield from self._array()
            else:
                yield self._decode()

    def _array(self) -> Iterator[object]:
        self._at += 1
        while (following := self._peek()) != "]":
            if not following:
                raise Problem(400, "the JSON is cut short: its array is never closed")
            yield self._decode()
        self._at += 1

    def _peek(self) -> str:
        """The next character that means something, or "" at the end of the file."""
        while (end := _skip_gap(self._window, self._at)) >= len(self._window) - 3 and self._read_more():
            pass
        self._at = end
        return self._window[end : end + 1]

    def _decode(self) -> object:
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._window, self._at)
            except json.JSONDecodeError as error:
                line = self._lines_before + error.lineno
                # A value that the window cuts fails at the window's end, or where its last string opens.
                cut = error.pos > len(self._window) - 16 or error.msg.startswith("Unterminated")
                if not (cut and self._read_more()):
                    raise Problem(
                        400, f"line {line} is not valid JSON, or is cut short: {error.msg}"
                    ) from None
            except ValueError as error:
                raise Problem(400, f"the JSON holds a number that cannot be read: {error}") from None
            else:
                return value

    def _read_more(self) -> bool:
        rest = self._window[self._at :]
        if len(rest) > _LARGEST_VALUE:
            raise Problem(413, "one JSON value is larger than 64 MiB; save the readings as a plain array")
        more = self._text.read(max(_CHUNK, len(rest)))
        if more:
            self._lines_before += self._window.count("\n", 0, self._at)
            self._window, self._at = rest + more, 0
        return bool(more)
