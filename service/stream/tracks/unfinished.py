"""The tracks that have begun and not ended. Each is a value, so a refused request leaves them as they are."""

from collections.abc import Iterable
from typing import NamedTuple
from zlib import crc32

import numpy as np
from pydantic_core import from_json, to_json

from estimators.batch.arrays import Floats
from service.times import SECOND

MOST_POINTS = 256
_SKEW = 60 * SECOND
GROUPS = 32  # stored apart, so that a point rewrites few tracks but its own

Point = tuple[int | None, float, float]  # its own time, and its coordinates


class Track(NamedTuple):
    points: tuple[Point, ...]
    geographic: bool
    context: int  # this and the rest are of its latest point
    time: int | None  # its own
    arrived: int
    order: int  # rises with each point of the stream

    def coordinates(self) -> Floats:
        return np.array([point[1:] for point in _in_order(self.points)], np.float64).reshape(-1, 2)

    def silence(self, time: int | None, now: int) -> int:
        """Nanoseconds to another reading: by the sensor's clock if both have it, or else by ours.

        Ours also counts if only one of them is from the future, since then a clock is wrong.
        """
        if time is None or self.time is None or (time > now + _SKEW) != (self.time > self.arrived + _SKEW):
            return now - self.arrived
        return time - self.time


Tracks = dict[str, Track]  # the longest silent first


def extended(points: tuple[Point, ...], point: Point) -> tuple[Point, ...]:
    """A long track keeps half of its points, evenly along its length, so a halt crowds out nothing."""
    if len(points) < MOST_POINTS:
        return (*points, point)
    every = _in_order((*points, point))
    steps = np.diff([each[1:] for each in every], axis=0)
    lengths = np.append(0, np.cumsum(np.hypot(*steps.T)))
    kept = np.searchsorted(lengths, np.linspace(0, lengths[-1], MOST_POINTS // 2))
    return tuple(every[index] for index in sorted({*kept.tolist(), len(every) - 1}))


def changed_groups(now: Tracks, before: Tracks) -> dict[str, bytes]:
    """What to store, in order to bring the store from `before` to `now`."""
    changed = {_group(name) for name in now.keys() | before.keys() if now.get(name) is not before.get(name)}
    groups: dict[str, dict[str, tuple[object, ...]]] = {group: {} for group in changed}
    for name, track in now.items():
        if (group := _group(name)) in changed:
            groups[group][name] = tuple(track)
    return {group: to_json(tracks) for group, tracks in groups.items()}


def from_groups(groups: Iterable[bytes]) -> Tracks:
    found = {name: fields for group in groups for name, fields in from_json(group).items()}
    tracks = {name: Track(tuple(map(tuple, its[0])), *its[1:]) for name, its in found.items()}
    return dict(sorted(tracks.items(), key=lambda each: each[1].order))


def _group(name: str) -> str:
    return str(crc32(name.encode()) % GROUPS)


def _in_order(points: tuple[Point, ...]) -> list[Point]:
    """By time if all have one, and otherwise as they came."""
    is_timed = all(point[0] is not None for point in points)
    return sorted(points, key=lambda point: point[0] or 0) if is_timed else list(points)
