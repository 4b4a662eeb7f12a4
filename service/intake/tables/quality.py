"""Columns that say whether a row's values can be trusted."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from service.fields.names import words
from service.intake.tables.cells import Kind, as_code, is_missing
from service.intake.tables.columns import Column

_QUALITY = r"(qualit|calidad|qualidade|kvalit|kwalit|jako[sś]|güte|integrity)\w*( (code|flag|detail))?"
_PLAINLY = re.compile(rf"((data|opc|value) ?)?{_QUALITY}|qc|qf")
_AFFIRMS = re.compile(r"(is )?(good|valid\w*|gültig\w*)")
_DENIES = re.compile(r"(is )?(bad|invalid|questionable)")
_PERHAPS = re.compile(rf".*\b({_QUALITY}|status( code)?|flags?|q)")
_GOOD = re.compile(r"(good|ok|valid|gut|gültig|bon|bonne|buen[oa]|buon[oa]|goed)(?![^\W_]).*")
_BAD = re.compile(r"(bad|uncertain|invalid|schlecht|ungültig|mauvais|mal[oa]\b|slecht).*")
_OPC_GOOD = frozenset(map(str, range(192, 220)))
_OPC_BAD = frozenset(map(str, [*range(0, 32, 4), 64, 68, 80, 84, 88]))
_MOST_CODES = 8


class Quality(NamedTuple):
    column: Column
    of: list[Column]  # whose values it judges
    is_bad: Callable[[str], bool]

    def condemns(self, cell: object) -> bool:
        return not is_missing(text := as_code(cell).lower()) and self.is_bad(text)


def find_qualities(columns: list[Column]) -> list[Quality]:
    """One judges the whole row. Of several that stand apart, each judges the columns just before it."""
    tests = {each.name: test for each in columns if (test := _test(each))}
    found, since = [], list[Column]()
    for column in columns:
        if column.name in tests:
            found.append(Quality(column, since, lru_cache(maxsize=64)(tests[column.name])))
            since = []
        elif column.kind in (Kind.NUMBER, Kind.MISSING):
            since.append(column)
    if sum(bool(each.of) for each in found) > 1:
        return found
    return [each._replace(of=[column for its in found for column in its.of] + since) for each in found]


def _test(column: Column) -> Callable[[str], bool] | None:
    """Which of its cells are bad, if it is a column of quality."""
    name, counts = words(column.name), Counter(text.lower() for text in column.first if not is_missing(text))
    if not 0 < len(counts) <= _MOST_CODES:
        return None
    usual, is_named = max(counts, key=counts.__getitem__), _PLAINLY.fullmatch(name)
    if counts.keys() <= {"0", "1", "true", "false"} and (_AFFIRMS.fullmatch(name) or _DENIES.fullmatch(name)):
        return lambda text: (text in ("1", "true")) != bool(_AFFIRMS.fullmatch(name))
    is_hinted = is_named or _AFFIRMS.fullmatch(name) or _PERHAPS.fullmatch(name)
    is_like_opc = (
        counts["192"] > 0.8 * counts.total() and len(counts) > 1 and counts.keys() <= _OPC_GOOD | _OPC_BAD
    )
    if is_like_opc or (is_hinted and "192" in counts and all(text.isdigit() for text in counts)):
        return lambda text: text not in _OPC_GOOD
    # "Air quality" may be good or bad too, and is then what is measured.
    if is_hinted and not re.search(r"\b(air|aqi|water|product|signal|sleep)\b", name):
        if any(_GOOD.fullmatch(text) for text in counts) and (is_named or "good" in counts):
            return lambda text: not _GOOD.fullmatch(text)
        if any(_GOOD.fullmatch(text) or _BAD.fullmatch(text) for text in counts):
            return lambda text: bool(_BAD.fullmatch(text))
    if (is_named or _AFFIRMS.fullmatch(name)) and counts[usual] >= 0.8 * counts.total() and len(counts) < 5:
        return partial(str.__ne__, usual) if column.kind is not Kind.NUMBER or usual in ("0", "1") else None
    return None
