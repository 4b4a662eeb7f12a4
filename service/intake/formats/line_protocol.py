"""InfluxDB line protocol, as Telegraf and the InfluxDB clients send it. One series is one stream.

measurement,tag=value,tag=value field=1.5,field=2i,field=t,field="text" 1700000000000000000
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

from service.config.limits import Limits
from service.config.stream_ids import id_for
from service.errors import Problem
from service.intake import Reading
from service.times import EARLIEST, LATEST, SECOND, format_time

# In nanoseconds, by the spellings of both versions of the API.
PRECISIONS = {
    "n": 1,
    "ns": 1,
    "u": 10**3,
    "us": 10**3,
    "ms": 10**6,
    "s": SECOND,
    "m": 60 * SECOND,
    "h": 3600 * SECOND,
}

# The quantifiers are possessive, so that no line takes longer than its length to refuse.
_KEY = r"(?:[^\\,= \n]|\\.)++"
_WORD = r"(?:[^\\, \n]|\\.)++"
_BETWEEN_POINTS = re.compile(r"(?:\s++|#.*+)*+")
_SERIES = re.compile(r"((?:[^\\ \n]|\\.)++) ++")
_MEASUREMENT = re.compile(_WORD)
_TAG = re.compile(rf",({_KEY})=({_WORD})")
_FIELD = re.compile(rf'({_KEY})=(?:"((?:[^\\"]|\\(?s:.))*+)"|([^", \r\n]++))(,?)')
_ENDING = re.compile(r"(?: ++(-?[0-9]{1,19}))?[ \t\r]*+(?:\n|\Z)")
_FLOAT = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_INTEGER = re.compile(r"-?[0-9]{1,19}i|[0-9]{1,20}u")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True)
_BOOLEANS |= dict.fromkeys(("f", "F", "false", "False", "FALSE"), False)

_Point = tuple[str, int | None, Reading]  # stream id, time in nanoseconds, fields


def read_lines(
    body: bytes, precision: str | None, limits: Limits, numberless: list[str] | None = None
) -> dict[str, list[Reading]]:
    """The readings of each stream, in the order sent. `numberless` gets the stream of each point left out."""
    unit = PRECISIONS.get(precision or "ns")
    if unit is None:
        raise Problem(400, f"precision must be one of {', '.join(PRECISIONS)}, not {precision!r}")
    points: list[_Point] = []
    latest: dict[tuple[str, int | None], Reading] = {}
    for stream, time, fields in _points(_decode(body), unit):
        # A point's fields may come on several lines. A field that comes again is another reading, whose
        # time was rounded to the same second.
        earlier = latest.get((stream, time))
        if earlier is not None and earlier.keys().isdisjoint(fields):
            earlier.update(fields)
            continue
        latest[stream, time] = fields
        points.append((stream, time, fields))
        if len(points) > limits.readings:
            raise Problem(413, f"the body has more than the limit of {limits.readings:,} points")
    if not points:
        raise Problem(400, "the body is empty; send points in line protocol")
    return _by_stream(points, [] if numberless is None else numberless)


def _by_stream(points: list[_Point], numberless: list[str]) -> dict[str, list[Reading]]:
    streams: dict[str, list[Reading]] = {}
    for stream, time, fields in points:
        # Telegraf drops a whole batch that is refused, so a status message among the numbers is passed over.
        if any(map(_is_number, fields.values())):
            if time is not None:
                # Before 1973, a count of nanoseconds is small enough to be taken for a coarser unit.
                fields["time"] = time if time >= 10**17 else format_time(time)
            streams.setdefault(stream, []).append(fields)
        else:
            numberless.append(stream)
    if not streams:
        raise Problem(422, "no point in the body has a numeric field, so there is nothing to cluster")
    return streams


def _is_number(value: object) -> bool:
    return _FLOAT.fullmatch(value) is not None if isinstance(value, str) else not isinstance(value, bool)


def _decode(body: bytes) -> str:
    try:
        return body.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        raise Problem(400, f"line {line} is not UTF-8: it has the byte 0x{body[error.start]:02x}") from None


def _points(text: str, unit: int) -> Iterator[_Point]:
    at = 0
    while (gap := _BETWEEN_POINTS.match(text, at)) and (start := gap.end()) < len(text):
        try:
            point, at = _point(text, start, unit)
        except ValueError as error:
            line = text.count("\n", 0, start) + 1
            raise Problem(400, f"line {line}: {error}") from None
        yield point


def _point(text: str, at: int, unit: int) -> tuple[_Point, int]:
    """The point that starts at `at`, and where it ends."""
    series = _SERIES.match(text, at)
    if series is None:
        raise ValueError(f"{_near(text, at)} has no fields; a point is written like: name,tag=a flow=1.5")
    fields: Reading = {}
    at, more = series.end(), ","
    while more:
        field = _FIELD.match(text, at)
        if field is None:
            raise ValueError(f'expected a field, such as flow=1.5 or state="on", at {_near(text, at)}')
        key, quoted, bare, more = field.groups()
        name = re.sub(r"\\([\\,= ])", r"\1", key) if "\\" in key else key
        fields[name] = _value(name, bare) if quoted is None else re.sub(r'\\([\\"])', r"\1", quoted)
        at = field.end()
    ending = _ENDING.match(text, at)
    if ending is None:
        raise ValueError(
            f"expected a whole number for the timestamp, or the line's end, at {_near(text, at)}"
        )
    time = None if ending[1] is None else int(ending[1]) * unit
    if time is not None and not EARLIEST <= time <= LATEST:
        raise ValueError(f"the timestamp {ending[1]} is outside the years 1678 to 2261; check `precision`")
    stream = _cached_stream_id if len(series[1]) < 500 else _stream_id
    return (stream(series[1]), time, fields), ending.end()


def _value(name: str, text: str) -> float | int | bool:
    if _FLOAT.fullmatch(text):
        if math.isinf(number := float(text)):
            raise ValueError(f"field {name[:80]!r}: {text[:40]} is too large for a 64-bit float")
        return number
    if _INTEGER.fullmatch(text):
        return int(text[:-1])
    if text not in _BOOLEANS:
        raise ValueError(f"field {name[:80]!r}: {text[:40]!r} is not a number, a boolean or text in quotes")
    return _BOOLEANS[text]


def _stream_id(series: str) -> str:
    """The series with its tags in order. Escaped commas stay so, or two series could read alike."""
    measurement = _MEASUREMENT.match(series)
    if measurement is None:
        raise ValueError("the point has no measurement name")
    tags: dict[str, str] = {}
    at = measurement.end()
    while at < len(series):
        tag = _TAG.match(series, at)
        if tag is None:
            raise ValueError(f"expected a tag, such as ,site=north, at {_near(series, at)}")
        if tag[1] in tags:
            raise ValueError(f"the tag {tag[1][:80]!r} is given twice")
        tags[tag[1]], at = tag[0], tag.end()
    return id_for((measurement[0] + "".join(tags[key] for key in sorted(tags))).replace("\\ ", " "))


_cached_stream_id = lru_cache(maxsize=4096)(_stream_id)


def _near(text: str, at: int) -> str:
    rest = text[at : at + 40].partition("\n")[0].strip()
    return repr(rest) if rest else "the end of the line"
