"""Tracks through a crossing, whose manoeuvres nobody could miss."""

import random

START = 1_700_000_000
WAYS = {"left": (-1, 0), "straight": (0, 1), "right": (1, 0)}


def path(way, seed=0, count=20):
    """From (0, -20) north to the origin, and then 20 further."""
    noise, (east, north) = random.Random(seed), WAYS[way]
    along = [40 * step / (count - 1) - 20 for step in range(count)]
    exact = [(0, far) if far < 0 else (east * far, north * far) for far in along]
    return [[round(noise.gauss(x, 0.1), 3), round(noise.gauss(y, 0.1), 3)] for x, y in exact]


def way_of(index):
    return random.Random(index).choice(list(WAYS))


def turns(count, start=0):
    """Whole tracks. Track n is always the same, and ends at second 100 n."""
    return [
        {"track": f"t{index}", "time": START + 100 * index, "points": path(way_of(index), index)}
        for index in range(start, start + count)
    ]


def points_of(name, way, end=True, start=None, **shape):
    """One track, a reading for each point. With `start` they have times, a second apart."""
    readings = [{"track": name, "x": x, "y": y} for x, y in path(way, **shape)]
    for second, reading in enumerate(readings if start is not None else ()):
        reading["time"] = start + second
    readings[-1]["end"] = end
    return readings


def as_file(tracks, header="track,x,y"):
    lines = (f"{track['track']},{x},{y}" for track in tracks for x, y in track["points"])
    return "\n".join([header, *lines]) + "\n"
