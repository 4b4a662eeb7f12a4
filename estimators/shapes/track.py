"""A track as the directions of its tangent, at even steps along a smoothing spline (Pires, chapter 3).

Points are (points, 2). The angles do not depend on a track's place, size, speed or sampling rate.

Differences from the thesis:

- Tracks are scaled to the same length before smoothing. The thesis's smoothing parameter p is in metres, so a
  scaled track would get different angles.
- Points within 1.6% of a track's reach of each other are merged, and the spline is refitted by its own arc
  length. A stop gives chords of length zero, and jitter gives long chords that go nowhere.
- To ignore rotation, angles are measured from the direction of the track's first fifth. The thesis takes
  differences of neighbouring angles, which amplifies noise.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import make_smoothing_spline

from estimators.batch.arrays import Floats

DEFAULT_SMOOTHING = 0.025  # the spline's bandwidth, as a share of the track's length
MOST_SMOOTHING = 0.5
_KNOTS = np.linspace(0.0, 1.0, 129)
_PASSES = 4
_STILL = math.pi / 200  # of the track's reach; irrational, so that no point on a grid lies just at it
_EARTH_RADIUS = 6_371_008.8


class NoShape(ValueError):
    """A track that has no direction. The message completes "the track ..."."""


def track_angles(
    points: Floats, count: int, smoothing: float = DEFAULT_SMOOTHING, ignore_rotation: bool = False
) -> Floats:
    """`count` angles in radians, anticlockwise from the x axis. Raises NoShape."""
    return path_angles(smooth_path(points, smoothing), count, ignore_rotation)


def require_shape(points: Floats) -> None:
    """Raises NoShape where `smooth_path` would, without fitting the spline."""
    _shares_of_length(_along(*_moves(points), _KNOTS))


def smooth_path(points: Floats, smoothing: float = DEFAULT_SMOOTHING) -> Floats:
    """The smoothing spline (3.4) by chord length (3.5), as a fine line of length 1 from the origin."""
    if not 0 <= smoothing <= MOST_SMOOTHING:
        raise ValueError(f"smoothing must be from 0 to {MOST_SMOOTHING}")
    moves, chords = _moves(points)
    places = np.union1d(chords, _KNOTS)  # so that a long chord is treated like many short ones
    moves = _along(moves, chords, places)
    for _ in range(_PASSES):
        path = _smoother(smoothing) @ _along(moves, places, _KNOTS)
        # Noise lengthens chords, most of all where the vehicle is slow. The spline's own length is truer.
        places = np.interp(places, _KNOTS, _shares_of_length(path))
    evenly = _along(path, _shares_of_length(path), _KNOTS) - path[0]
    return np.asarray(evenly / _chords(evenly).sum())


def path_angles(path: Floats, count: int, ignore_rotation: bool = False) -> Floats:
    """The direction of each of `count` equal stretches of a smooth path.

    To ignore rotation, they are measured from the direction of the path's first fifth.
    """
    steps = np.diff(_along(path, _KNOTS, np.linspace(0.0, 1.0, count + 1)), axis=0)
    directions = steps[:, 0] + 1j * steps[:, 1]
    if ignore_rotation:
        directions *= complex(*(path[len(path) // 5] - path[0])).conjugate()
    return np.asarray(np.angle(directions))


def typical_path(angles: Floats) -> Floats:
    """The path of length 1 from the origin that has these angles; one point more than there are angles."""
    steps = np.column_stack([np.cos(angles), np.sin(angles)]) / len(angles)
    return np.vstack([np.zeros(2), np.cumsum(steps, axis=0)])


def placed_path(angles: Floats, start: Floats, reach: float, geographic: bool) -> Floats:
    """The typical path in a user's coordinates: from `start`, and out to a distance of `reach`."""
    path = typical_path(angles)
    path *= reach / reach_of(path)
    return unproject(path, start) if geographic else np.asarray(path + start)


def reach_of(points: Floats) -> float:
    """The distance from the first point to the farthest."""
    return float(np.hypot(*(points - points[0]).T).max())


def most_central(points: Floats) -> int:
    """The index of the point that is nearest to the median of all."""
    return int(np.hypot(*(points - np.median(points, axis=0)).T).argmin())


def project(degrees: Floats, origin: Floats | None = None) -> Floats:
    """(longitude, latitude) as metres east and north of `origin`, by default the first point.

    The projection is azimuthal equidistant, so the date line and the poles are like anywhere else.
    """
    degrees = _checked(degrees)
    if (np.abs(degrees) > (360, 90)).any():
        raise NoShape("has a latitude beyond 90 degrees or a longitude beyond 360")
    zero = np.radians(degrees[0] if origin is None else origin)
    longitude, latitude = np.radians(degrees[:, 0]) - zero[0], np.radians(degrees[:, 1])
    sag = 2 * np.cos(latitude) * np.sin(longitude / 2) ** 2
    east = np.cos(latitude) * np.sin(longitude)
    north = np.sin(latitude - zero[1]) + np.sin(zero[1]) * sag
    arc = np.arctan2(np.hypot(east, north), np.cos(latitude - zero[1]) - np.cos(zero[1]) * sag)
    bearing = np.arctan2(north, east)
    return np.asarray(_EARTH_RADIUS * arc[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)]))


def unproject(metres: Floats, origin: Floats) -> Floats:
    """The inverse of `project`."""
    arc, latitude = np.hypot(*metres.T) / _EARTH_RADIUS, math.radians(origin[1])
    east, north = metres.T / _EARTH_RADIUS * np.sinc(arc / math.pi)
    up = np.cos(arc) * math.sin(latitude) + north * math.cos(latitude)
    out = np.cos(arc) * math.cos(latitude) - north * math.sin(latitude)
    degrees = np.degrees([np.arctan2(east, out), np.arctan2(up, np.hypot(east, out))])
    return np.column_stack([origin[0] + degrees[0], degrees[1]])


def _checked(points: Floats) -> Floats:
    points = np.asarray(points, np.float64)
    if not points.size:
        raise NoShape("has no points")
    if points.ndim != 2 or points.shape[1] != 2:
        raise NoShape("must be a list of points, each with two coordinates")
    if not np.isfinite(points).all():
        raise NoShape("has a coordinate that is missing or infinite")
    return points


def _moves(points: Floats) -> tuple[Floats, Floats]:
    """The points without halts, and the share of the whole length at which each lies."""
    moves = _without_halts(_normalised(points))
    return moves, _shares_of_length(moves)


def _normalised(points: Floats) -> Floats:
    """From the origin, reaching out to 1, with no point repeated."""
    points = _checked(points)
    offsets = points / 4 - points[0] / 4  # so that neither a difference nor a distance can overflow
    reach = float(np.hypot(*offsets.T).max())
    if reach <= 1e-14 * float(np.abs(points).max()):  # all that rounding can account for
        raise NoShape("has only one point" if len(points) == 1 else "never moves")
    offsets /= reach
    return np.asarray(offsets[np.append(True, _chords(offsets) > 0)])


def _without_halts(points: Floats) -> Floats:
    """Replace each run of points that stay close together by its mean. The two ends stay as they are."""
    first, *inner, last = (points[:, 0] + 1j * points[:, 1]).tolist()
    means, sizes = [first], [1]
    for point in inner:
        if abs(point - means[-1]) < _STILL:
            sizes[-1] += 1
            means[-1] += (point - means[-1]) / sizes[-1]
        else:
            means.append(point)
            sizes.append(1)
    if abs(last - means[-1]) < _STILL:
        means.pop()
    kept = np.array([first, *means[1:], last])
    return np.column_stack([kept.real, kept.imag])


@lru_cache(maxsize=8)
def _smoother(smoothing: float) -> Floats:
    """On fixed knots a smoothing spline is linear in the data, so one matrix serves every track."""
    identity = np.eye(len(_KNOTS))
    return np.asarray(make_smoothing_spline(_KNOTS, identity, lam=len(_KNOTS) * smoothing**4)(_KNOTS))


def _chords(points: Floats) -> Floats:
    steps = points[1:] - points[:-1]
    return np.asarray(np.hypot(steps[:, 0], steps[:, 1]))


def _shares_of_length(points: Floats) -> Floats:
    lengths = np.append(0.0, np.cumsum(_chords(points)))
    if not lengths[-1] > 1e-9:
        raise NoShape("only trembles about one place")
    return np.asarray(lengths / lengths[-1])


def _along(points: Floats, places: Floats, wanted: Floats) -> Floats:
    return np.array([np.interp(wanted, places, points[:, 0]), np.interp(wanted, places, points[:, 1])]).T
