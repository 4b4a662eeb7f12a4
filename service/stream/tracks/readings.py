"""Reads a shape stream's readings: a whole track, or one point of one. Each function raises ValueError."""

import math
from collections.abc import Mapping

import numpy as np

from estimators.batch.arrays import Floats
from service.config.stream_settings import StreamSettings
from service.errors import shown
from service.fields.readings import Reading
from service.fields.values import is_blank, to_context, to_number
from service.stream.tracks.rows import short_name

FARTHEST = 1e100  # so that no distance overflows
WANTED = 'send a whole track, {"points": [[x, y], ...]}, or a point, {"track": "car-9", "x": 1.5, "y": 2}'

_PLANE = ("x", "y")
_GLOBES = (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_TRUTHS = {
    "true": True,
    "t": True,
    "yes": True,
    "1": True,
    "false": False,
    "f": False,
    "no": False,
    "0": False,
}

OWN_FIELDS = frozenset({"points", "track", "end", *_PLANE, *(name for pair in _GLOBES for name in pair)})


def track_name(reading: Reading) -> str:
    """Empty if there is none."""
    value = reading.get("track")
    try:
        name = to_context(value) or ""
    except ValueError:
        cause = "cannot name a track; use an integer, or text of up to 200 characters"
        raise ValueError(f"field 'track': {shown(value)} {cause}") from None
    if not name.isprintable():
        raise ValueError(f"field 'track': {shown(value)} has a character that is not printable")
    return short_name(name)


def is_end(reading: Reading) -> bool:
    value = reading.get("end")
    if is_blank(value):
        return False
    word = value.strip().lower() if isinstance(value, str) else to_context(value) if value in (0, 1) else ""
    if word not in _TRUTHS:
        raise ValueError(f"field 'end': {shown(value)} is neither true nor false")
    return _TRUTHS[word]


def one_point(fields: Reading, settings: StreamSettings) -> tuple[tuple[float, float] | None, bool]:
    """The point, or None if a coordinate is missing; and whether it is in degrees."""
    pairs = [settings.features] if settings.features else [_PLANE, *_GLOBES]
    east, north = next((pair for pair in pairs if pair[0] in fields or pair[1] in fields), pairs[0])
    geographic = settings.geographic or (east, north) in _GLOBES
    return _point({east: fields.get(east), north: fields.get(north)}, geographic, settings), geographic


def has_coordinates(fields: Reading, settings: StreamSettings) -> bool:
    """Whether it has the fields, even if their values are missing."""
    pairs = [settings.features] if settings.features else [_PLANE, *_GLOBES]
    return any(name in fields for pair in pairs for name in pair)


def whole_track(items: object, settings: StreamSettings) -> tuple[Floats, bool]:
    """The points that have both coordinates, and whether they are in degrees."""
    if not isinstance(items, list):
        raise ValueError(f"field 'points': {shown(items)} is not a list; {WANTED}")
    points, kinds = [], set()
    for number, item in enumerate(items, 1):
        try:
            if isinstance(item, dict) and has_coordinates(item, settings):
                point, geographic = one_point(item, settings)
            elif isinstance(item, list) and len(item) == 2:
                geographic = settings.geographic or tuple(settings.features or ()) in _GLOBES
                point = _point({"x": item[0], "y": item[1]}, geographic, settings)
            else:
                raise ValueError("it is not a pair of coordinates")
        except ValueError as error:
            raise ValueError(f"field 'points': point {number}: {error}") from None
        if point is not None:
            points.append(point)
            kinds.add(geographic)
    if len(kinds) > 1:
        raise ValueError("field 'points': some are in degrees, and some are not")
    return np.array(points, np.float64).reshape(-1, 2), any(kinds)


def _point(
    values: Mapping[str, object], geographic: bool, settings: StreamSettings
) -> tuple[float, float] | None:
    numbers = []
    for (name, value), most in zip(values.items(), (360, 90) if geographic else (FARTHEST,) * 2, strict=True):
        try:
            number = to_number(value)
            if abs(number) > most and number not in settings.missing:
                raise ValueError(f"is beyond {most} degrees" if geographic else "is too large a coordinate")
        except ValueError as error:
            raise ValueError(f"field {shown(name)}: {shown(value)} {error}") from None
        numbers.append(math.nan if number in settings.missing else number)
    return None if math.isnan(sum(numbers)) else (numbers[0], numbers[1])
