"""Counts, lists, figures and tables, as text for a person to read."""

from collections.abc import Iterator


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 8) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """Every column to the right, but for the last, which is text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *figures, text in rows:
        yield "  ".join(["", *map(str.rjust, figures, widths), text])
