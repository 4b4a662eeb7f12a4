"""Counts, lists, figures, tables and paths, as text for a person to read."""

import math
from collections.abc import Iterator
from itertools import pairwise

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 8) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def figure(value: float | None, spread: float | None = None) -> str:
    """With enough digits to show a tenth of the `spread`."""
    if value is None:
        return "-"
    if spread and spread < min(10, abs(value) / 100):
        digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(spread))
        return f"{value:.{min(digits, 10)}g}"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def spoken_length(seconds: float) -> str:
    """In the largest unit of which it is at least two."""
    units = (("day", 86_400), ("hour", 3600), ("minute", 60))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("second", 1))
    return counted(round(seconds / size), unit)


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """Every column to the right, but for the last, which is text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *figures, text in rows:
        yield "  ".join(["", *map(str.rjust, figures, widths), text])


def manoeuvre(angles: list[float], ignore_rotation: bool, degrees: int = 5) -> str:
    """A few words for a typical path, with x to the east and y to the north."""
    steps = [math.remainder(after - before, math.tau) for before, after in pairwise(angles)]
    turn, winding = math.degrees(sum(steps)), math.degrees(sum(map(abs, steps)))
    if abs(turn) >= 30:
        words = f"{'left' if turn > 0 else 'right'} by {degrees * round(abs(turn) / degrees)}°"
    else:
        words = "straight" if winding < 90 else "ahead, with bends"
    if ignore_rotation:
        return words
    first, last = (_COMPASS[round(angles[at] / (math.pi / 4)) % 8] for at in (0, -1))
    return f"{words}, heading {first}" + (f" then {last}" if last != first else "")
