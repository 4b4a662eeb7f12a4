"""Topic patterns, and the filters that a broker is asked for in their place."""

import re
from collections.abc import Collection, Iterable
from itertools import combinations, zip_longest

STREAM, FIELD = PLACEHOLDERS = ("{stream}", "{field}")
_FILTER = re.compile(r"((\+|[^/+#\0]*)/)*(\+|#|[^/+#\0]*)")
_SHARING = re.compile(r"(\$(share/[^/]+|queue)/)?")


def check_patterns(patterns: tuple[str, ...]) -> tuple[str, ...]:
    if not patterns:
        raise ValueError("give at least one topic pattern")
    for pattern in patterns:
        _check_pattern(pattern)
    for one, other in combinations(without_overlaps(map(as_filter, patterns)), 2):
        if _overlap(without_sharing(one), without_sharing(other)):
            raise ValueError(
                f"{one!r} and {other!r} match the same topics but are not shared by the same group,"
                " so the broker would send those messages twice"
            )
    return patterns


def as_filter(pattern: str) -> str:
    return "/".join("+" if level in PLACEHOLDERS else level for level in pattern.split("/"))


def without_sharing(pattern: str) -> str:
    return _SHARING.sub("", pattern, count=1)


def without_overlaps(filters: Iterable[str], refused: Collection[str] = ()) -> list[str]:
    """A broker may send a message once for each filter that it matches, so those that overlap are joined.

    The result matches all that they do, and may match more. It has none of those that are `refused`.
    """
    kept: list[str] = []
    for each in filters:
        if each not in refused:
            while pair := next(((k, j) for k in kept if (j := _joined(k, each)) and j not in refused), None):
                other, each = pair
                kept.remove(other)
            kept.append(each)
    return kept


def _joined(one: str, other: str) -> str | None:
    """The narrowest filter that covers both, if they overlap and are shared alike."""
    group = one.removesuffix(own := without_sharing(one))
    if group != other.removesuffix(others := without_sharing(other)) or not _overlap(own, others):
        return None
    levels: list[str] = []
    for pair in zip_longest(own.split("/"), others.split("/")):
        if "#" in pair:
            return group + "/".join([*levels, "#"])
        levels.append(pair[0] if pair[0] == pair[1] else "+")
    return group + "/".join(levels)


def _overlap(one: str, other: str) -> bool:
    if one.startswith("$") != other.startswith("$"):  # no wildcard matches a first $
        return False
    for pair in zip_longest(one.split("/"), other.split("/")):
        if "#" in pair:
            return True
        if None in pair or (pair[0] != pair[1] and "+" not in pair):
            return False
    return True


def _check_pattern(pattern: str) -> None:
    if any(
        level not in PLACEHOLDERS and re.search(r"\{(stream|field)\}", level) for level in pattern.split("/")
    ):
        raise ValueError(f"{pattern!r}: {{stream}} and {{field}} each stand for a whole level of a topic")
    if not without_sharing(pattern) or not _FILTER.fullmatch(pattern):
        raise ValueError(
            f"{pattern!r} is no MQTT topic pattern: + stands for one level, and # for all the last"
        )
