"""A time that is written as whole numbers in several columns: year, month, day, hour, minute and second."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from service.errors import Problem
from service.fields.names import words
from service.intake.options import how_to_settle
from service.intake.tables.cells import Kind, as_code
from service.intake.tables.columns import Column

# A name settles what the values of a few rows cannot. Columns that have none of these are known by values.
_YEAR = re.compile(r"y+|yr|year|jahr|ann[eé]e|a[nñ]+o|rok|jaar|år")
_MONTH = re.compile(r"m|mm|mo|mon\w*|mois|m[eêě]s\w*|maand|mie\w+|m[åa]ned|månad")
_DAY = re.compile(r"d|dd|dy|day|tag|jour|d[ií]a|giorno|den|dag|dzie\w")
_CLOCK = (
    (re.compile(r"h|hh|hr|hhmm|hours?( \w+)?|stunde|heure|h?ora|uur|[hg]od[iz]+na"), 24, 3600),
    (re.compile(r"mm|mi|mn|minut\w*"), 59, 60),
    (re.compile(r"ss|sec|se[ckg][ou]nd\w*"), 59, 1),
)
_MILLISECONDS = re.compile(r"ms|msecs?|milli(s|tm|se[ck]\w*)")


def date_parts(columns: list[Column], order: str | None) -> list[Column]:
    """The columns of the year, the month and the day, if there are such."""
    named = [
        next((each for each in columns if name.fullmatch(words(each.name)) and _within(each, 0, most)), None)
        for name, most in ((_YEAR, 2200), (_MONTH, 12), (_DAY, 31))
    ]
    if _days(parts := [each for each in named if each]) and _numbers(parts[0])[0] > 9:
        return parts
    for at, year in enumerate(columns):
        if len(year.sample) > 5 or not _within(year, 1970, 2100) or len(set(_numbers(year))) > 2:
            continue
        before, after = columns[max(0, at - 2) : at], columns[at + 1 : at + 3]
        layouts = {"ymd": [year, *after], "dmy": [year, *before[::-1]], "mdy": [year, *before]}
        steps = {
            key: _step(_moments(days, its, columns)) for key, its in layouts.items() if (days := _days(its))
        }
        if fits := [key for key, step in steps.items() if step and step == min(filter(None, steps.values()))]:
            if len(fits) > 1 and order not in fits:
                cause = f"either of {before[0].name!r} and {before[1].name!r} may be the month"
                raise Problem(422, f"{cause}; {how_to_settle('date_order', 'dmy', 'mdy')}")
            return layouts[order if order in fits and order else fits[0]]
    return []


def clock_parts(days: list[datetime | None], date: list[Column], columns: list[Column]) -> list[Column]:
    """Those of the hour, the minute and the second, as far as there are any. `days` are the first rows'."""
    found: list[Column] = []
    for name, most, _ in _CLOCK:
        last = max(each.position for each in (*date, *found))
        free = [each for each in columns if each not in (*date, *found)]
        free = [each for each in free if _within(each, 0, most) or (not found and _is_hhmm(each))]
        fits = [each for each in free if name.fullmatch(words(each.name))]
        if not fits and len(set(times := _added(days, found))) < len(times):
            nexts = [each for each in free if each.position == last + 1]
            fits = [each for each in nexts if _step(_added(days, [*found, each]), share=0.9, fewest=3)]
            # An id of 1, 2 and 3 in each hour would leave the rest of the hour empty.
            fits = [each for each in fits if len(set(times)) == 1 or _goes_round(each, most)]
        if not fits:
            break
        found.append(fits[0])
        if _is_hhmm(fits[0]):
            break
    return found


def milliseconds_beside(time: list[Column], columns: list[Column]) -> Column | None:
    """A column called `ms` is a measurement if it is the only one, or stands elsewhere."""
    last = max(each.position for each in time)
    for each in columns:
        name, is_next = words(each.name), each.position == last + 1 and each is not columns[-1]
        if _MILLISECONDS.fullmatch(name) and _within(each, 0, 999) and (name != "ms" or is_next):
            return each
    return None


def day_of(texts: Sequence[str]) -> datetime:
    """Of a year, a month and a day. Raises ValueError."""
    year, month, day = map(_whole, texts)
    return datetime(year if year > 99 else year + (2000 if year < 70 else 1900), month, day)


def time_of_day(parts: list[Column], texts: Sequence[str]) -> timedelta:
    """Raises ValueError."""
    numbers = list(map(_whole, texts))
    numbers = list(divmod(numbers[0], 100)) if parts and _is_hhmm(parts[0]) else numbers
    if any(number > most for number, (_, most, _) in zip(numbers, _CLOCK, strict=False)):
        raise ValueError(f"{':'.join(texts)[:64]!r} is not a time of day")
    return timedelta(seconds=sum(number * size for number, (*_, size) in zip(numbers, _CLOCK, strict=False)))


def _whole(text: str) -> int:
    """A spreadsheet may have put a mark between the thousands of a year."""
    if not re.fullmatch(r"\d{1,4}|[12][., '\xa0]\d{3}", text := as_code(text)):
        raise ValueError(f"{text[:64]!r} is not a whole number, as the parts of a time are")
    return int(re.sub(r"\D", "", text))


def _numbers(column: Column) -> list[int]:
    """In its first rows; none unless nearly all are whole."""
    texts, numbers = list(filter(None, column.first[:50])), list[int]()
    for text in texts if column.kind is Kind.NUMBER else ():
        with suppress(ValueError):
            numbers.append(_whole(text))
    return numbers if len(numbers) >= 0.9 * len(texts) else []


def _within(column: Column, least: int, most: int) -> bool:
    return bool(numbers := _numbers(column)) and least <= min(numbers) and max(numbers) <= most


def _is_hhmm(column: Column) -> bool:
    some = column.sample[:3] + column.sample[-3:]
    return (
        all(re.fullmatch(r"(\d{0,2}[0-5])?\d", text) for text in some)
        and 99 < max(map(int, some), default=0) <= 2400
    )


def _goes_round(column: Column, most: int) -> bool:
    return _is_hhmm(column) or max(_numbers(column)) >= most // 2


def _days(parts: list[Column]) -> list[datetime | None]:
    """Of the first rows; none unless nearly all are dates."""
    days: list[datetime | None] = []
    for texts in zip(*(each.first for each in parts), strict=True) if len(parts) == 3 else ():
        try:
            days.append(day_of(texts))
        except ValueError:
            days.append(None)
    return days if 10 * days.count(None) <= len(days) else []


def _moments(days: list[datetime | None], date: list[Column], columns: list[Column]) -> list[datetime]:
    return _added(days, clock_parts(days, date, columns))


def _added(days: list[datetime | None], clock: list[Column]) -> list[datetime]:
    times = []
    for day, *texts in zip(days, *(each.first for each in clock), strict=True):
        with suppress(ValueError):
            times += [day + time_of_day(clock, texts)] if day else []
    return times


def _step(times: list[datetime], share: float = 0.6, fewest: int = 2) -> timedelta | None:
    """The mean step of times that go one way, if that share of the steps are equal."""
    steps = Counter(after - before for before, after in pairwise(times) if after != before)
    is_even = steps.total() >= fewest and max(steps.values()) >= share * steps.total() - 0.5
    return (max(times) - min(times)) / steps.total() if is_even else None
