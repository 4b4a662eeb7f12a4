"""A finished track as a row of the history: its angles, and where it was. This is a stored format."""

import hashlib

import numpy as np

from estimators.batch.arrays import Floats
from service.stream.record.rows import Rows

TRACK_NAME_BYTES = 64
ANGLES = 20
COLUMNS = (*(f"angle_{number + 1}" for number in range(ANGLES)), "x", "y", "reach", "geographic")
START, REACH, GEOGRAPHIC = slice(ANGLES, ANGLES + 2), ANGLES + 2, ANGLES + 3

_DIGEST = 10


def track_values(points: Floats, geographic: bool) -> list[float]:
    """By COLUMNS. `reach` is the distance from the start to the farthest point. Raises ValueError."""
    from estimators.shapes.track import project, reach_of, track_angles

    flat = project(points) if geographic else points
    angles: list[float] = track_angles(flat, ANGLES).tolist()
    return [*angles, *points[0].tolist(), reach_of(flat), float(geographic)]


def headings(angles: Floats) -> Floats:
    """The direction of the first fifth of each track, as a column."""
    return np.asarray(np.angle(np.exp(1j * angles[:, : ANGLES // 5]).sum(axis=1, keepdims=True)))


def angles_to_learn(values: Floats, ignore_rotation: bool) -> Floats:
    angles = values[:, :ANGLES]
    return angles - headings(angles) if ignore_rotation else angles


def short_name(name: str) -> str:
    """One that fits a row. Different names stay different."""
    encoded = name.encode(errors="replace")
    if len(encoded) <= TRACK_NAME_BYTES:
        return encoded.decode()
    start = encoded[: TRACK_NAME_BYTES - _DIGEST - 1].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(encoded).hexdigest()[:_DIGEST]}"


def names_of(rows: Rows) -> list[str]:
    """Empty for a track that came with no name."""
    return [name.decode(errors="replace") for name in rows["track"].tolist()]
