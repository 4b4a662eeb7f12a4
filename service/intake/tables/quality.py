"""Columns that say whether a row's values can be trusted."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache, partial
from typing import NamedTuple

from service.fields.names import holds_any_value, words
from service.intake.grid import Cells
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
_FAILED = re.compile(r".*(fail|error|fehler|time ?out|offline|stale|no data).*")
_PLACEHOLDER = re.compile(r"0|-?9{3,}([.,]9*0*)?|-?3276[78]|65535")
_AT_REST = re.compile(r"off|aus|stop\w*|idle|stand ?by|closed|arr[eê]t")  # and then 0 is measured
_MOST_CODES = 8
_USUAL = 0.8  # of the rows, at least, are good

_Seen = tuple[Hashable, str | None]  # a quantity, and its value if that may be a stand-in


class Quality(NamedTuple):
    column: Column
    of: list[Column]  # whose values it judges
    is_bad: Callable[[str], bool]

    def condemns(self, cell: object) -> bool:
        return not is_missing(text := as_code(cell).lower()) and self.is_bad(text)


def find_qualities(columns: list[Column]) -> list[Quality]:
    """One judges the whole row. Of several that stand apart, each judges the columns just before it."""
    has_one_value = any(holds_any_value(each.name) and each.kind is Kind.NUMBER for each in columns)
    tests = {each.name: test for each in columns if (test := _test(each, has_one_value))}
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


def shown_qualities(
    columns: list[Column], values: list[Column], rows: Iterable[tuple[Hashable, Cells]]
) -> list[Quality]:
    """Of a long table, under any name: a rare code comes only with a stand-in for the value, such as 0.

    `rows` come with their quantities, each of which must also have the usual code and other values.
    """
    counts, seen = defaultdict[int, Counter[str]](Counter), defaultdict[tuple[int, str], set[_Seen]](set)
    for key, cells in rows if columns else ():
        value = next(filter(None, (as_code(cells[each.position]) for each in values)), "")
        found = key, value if is_missing(value) or _PLACEHOLDER.fullmatch(value) else None
        for at in (each.position for each in columns if len(counts[each.position]) <= _MOST_CODES):
            counts[at][code := as_code(cells[at]).lower()] += 1
            seen[at, code].add(found)
    qualities = []
    for column in columns:
        if not 1 < len(its := counts[column.position]) <= _MOST_CODES or "alarm" in words(column.name):
            continue
        (usual, count), *rare = its.most_common()
        good = seen[column.position, usual]
        bad = {
            code
            for code, _ in rare
            if not _AT_REST.fullmatch(code)
            and all(
                stand_in is not None and (key, None) in good and (key, stand_in) not in good
                for key, stand_in in seen[column.position, code]
            )
        }
        if bad and count >= _USUAL * its.total():
            qualities.append(Quality(column, values, bad.__contains__))
    return qualities


def _test(column: Column, has_one_value: bool) -> Callable[[str], bool] | None:
    """Which of its cells are bad, if it is a column of quality.

    Beside several measurements, a status may be the machine's, and a quality may be measured.
    """
    name, counts = words(column.name), Counter(text.lower() for text in column.first if not is_missing(text))
    if not 0 < len(counts) <= _MOST_CODES:
        return None
    usual, is_named = max(counts, key=counts.__getitem__), _PLAINLY.fullmatch(name)
    if counts.keys() <= {"0", "1", "true", "false"} and (_AFFIRMS.fullmatch(name) or _DENIES.fullmatch(name)):
        return lambda text: (text in ("1", "true")) != bool(_AFFIRMS.fullmatch(name))
    is_named = is_named or _AFFIRMS.fullmatch(name)
    is_hinted = is_named or _PERHAPS.fullmatch(name) or (has_one_value and usual == "good")
    is_like_opc = (
        counts["192"] > _USUAL * counts.total() and len(counts) > 1 and counts.keys() <= _OPC_GOOD | _OPC_BAD
    )
    if is_like_opc or (is_hinted and "192" in counts and all(text.isdigit() for text in counts)):
        return lambda text: text not in _OPC_GOOD
    # "Air quality" may be good or bad too, and is then what is measured.
    if is_hinted and not re.search(r"\b(air|aqi|water|product|signal|sleep)\b", name):
        if any(_GOOD.fullmatch(text) for text in counts) and (is_named or "good" in counts):
            return lambda text: not _GOOD.fullmatch(text)
        if any(_GOOD.fullmatch(text) or _BAD.fullmatch(text) for text in counts):
            return lambda text: bool(_BAD.fullmatch(text) or (has_one_value and _FAILED.fullmatch(text)))
    is_a_code = column.kind is not Kind.NUMBER or usual in ("0", "1") or (has_one_value and usual.isdigit())
    is_usual = counts[usual] >= _USUAL * counts.total() and len(counts) < 5
    return partial(str.__ne__, usual) if is_named and is_a_code and is_usual else None
