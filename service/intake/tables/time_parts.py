"""A time that is written as whole numbers in several columns: year, month, day, hour, minute and second."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from service.errors import Problem
from service.fields.names import hints_at_time, words
from service.intake.options import how_to_settle
from service.intake.tables import dates
from service.intake.tables.cells import Kind, as_code
from service.intake.tables.columns import Column

# A name settles what the values of a few rows cannot. Columns that have none of these are known by values.
_YEAR = re.compile(r"y+|yr|year|jahr|ann[eé]e|a[nñ]+o|rok|jaar|år")
_MONTH = re.compile(r"m|mm|mo|mon\w*|mois|m[eêě]s\w*|maand|mie\w+|m[åa]ned|månad")
_DAY = re.compile(r"d|dd|dy|day|tag|jour|d[ií]a|giorno|den|dag|dzie\w")
_DAY_OF_YEAR = re.compile(r"doy|day of year|j ?day|julian( day)?")
_WEEKDAY = re.compile(r"week ?day|day ?of ?week|dow|wochentag")
_CLOCK = (
    (re.compile(r"h|hh|hr|hhmm|hours?( \w+)?|stunde|heure|h?ora|uur|[hg]od[iz]+na"), 24, 3600),
    (re.compile(r"mm|mi|mn|minut\w*"), 59, 60),
    (re.compile(r"ss|sec|se[ckg][ou]nd\w*"), 59, 1),
)
_MILLISECONDS = re.compile(r"ms|msecs?|milli(s|tm|se[ck]\w*)")
_SLOTS = (1, 24, 48, 96, 144, 288, 1440, 86400)  # into which a day is divided


class Slots(NamedTuple):
    """A column that counts equal parts of each day."""

    column: Column
    first: int  # at midnight
    in_a_day: int

    def time_of_day(self, text: str) -> timedelta:
        """Raises ValueError."""
        # The day on which the clocks go back has an hour more.
        if not 0 <= (share := (float(text.replace(",", ".")) - self.first) / self.in_a_day) < 25 / 24:
            raise ValueError(f"{text[:64]!r} is not a time of day")
        return timedelta(seconds=round(86400 * share))


def date_parts(columns: list[Column], order: str | None) -> list[Column]:
    """The columns of the year, the month and the day, or of the year and its day, if there are such."""
    named = [
        next((each for each in columns if name.fullmatch(words(each.name)) and _within(each, 0, most)), None)
        for name, most in ((_YEAR, 2200), (_MONTH, 12), (_DAY, 31))
    ]
    if all(named) and _days(parts := [each for each in named if each]) and _numbers(parts[0])[0] > 9:
        return parts
    for at, year in enumerate(columns):
        if len(year.sample) > 5 or not _within(year, 1970, 2100) or len(set(_numbers(year))) > 2:
            continue
        before, after = columns[max(0, at - 2) : at], columns[at + 1 : at + 3]
        layouts = {"ymd": [year, *after], "dmy": [year, *before[::-1]], "mdy": [year, *before]}
        steps = {
            key: _step(_moments(days, its, columns))
            for key, its in layouts.items()
            if len(its) == 3 and (days := _days(its))
        }
        if fits := [key for key, step in steps.items() if step and step == min(filter(None, steps.values()))]:
            if len(fits) > 1 and order not in fits:
                cause = f"either of {before[0].name!r} and {before[1].name!r} may be the month"
                raise Problem(422, f"{cause}; {how_to_settle('date_order', 'dmy', 'mdy')}")
            return layouts[order if order in fits and order else fits[0]]
    parts = _year_and_day(columns)
    is_of_the_year = parts and (_DAY_OF_YEAR.fullmatch(words(parts[1].name)) or not _within(parts[1], 1, 31))
    return parts if is_of_the_year else []


def clock_parts(days: list[datetime | None], date: list[Column], columns: list[Column]) -> list[Column]:
    """Those of the hour, the minute and the second, as far as there are any. `days` are the first rows'."""
    found: list[Column] = []
    for name, most, _ in _CLOCK:
        last = max(each.position for each in (*date, *found))
        free = [each for each in columns if each not in (*date, *found)]
        free = [each for each in free if _within(each, 0, most) or (not found and _packed(each))]
        fits = [each for each in free if name.fullmatch(words(each.name))]
        if not fits and len(set(times := _added(days, found))) < len(times):
            nexts = [each for each in free if each.position == last + 1]
            # An id of 1, 2 and 3 in each hour would leave the rest of the hour empty.
            nexts = [each for each in nexts if len(set(times)) == 1 or _goes_round(each, most)]
            fits = [each for each in nexts if _ticks(days, [*found, each], columns)]
        if not fits:
            break
        found.append(fits[0])
        if _packed(fits[0]):
            break
    return found


def _ticks(days: list[datetime | None], clock: list[Column], columns: list[Column]) -> bool:
    """Whether those parts move evenly, perhaps only with the columns that follow them."""
    finer = [each for each in columns if each.position == clock[-1].position + 1 and _within(each, 0, 59)]
    times = _added(days, clock)
    return bool(_step(times, share=0.9, fewest=3)) or (
        len(set(times)) < 4
        and len(clock) < len(_CLOCK)
        and any(_ticks(days, [*clock, each], columns) for each in finer)
    )


def slots_of_day(days: list[datetime | None], date: list[Column], columns: list[Column]) -> Slots | None:
    """The count shows at midnight. Before that, only a fraction of the day can be known."""
    for each in columns:
        try:
            numbers = [float(text.replace(",", ".")) for text in each.first[: len(days)] if each not in date]
        except ValueError:
            continue
        pairs = [(a, b, day != then) for (day, a), (then, b) in pairwise(zip(days, numbers, strict=False))]
        steps = [after - before for before, after, is_new in pairs if not is_new and after != before]
        if len(steps) < 3 or not 0 < max(steps) < 1.01 * min(steps):
            continue
        last, first = next(((before, after) for before, after, is_new in pairs if is_new), (1 - steps[0], 0))
        count = round(last + steps[0] - first)
        is_shown = len(set(days)) > 1 or (hints_at_time(each.name) and max(numbers) < 1)
        if is_shown and count in _SLOTS and first in (0, 1):
            return Slots(each, int(first), count)
    return None


def is_a_year(name: str, value: object) -> bool:
    return type(value) is int and 1970 <= value <= 2100 and bool(_YEAR.fullmatch(words(name)))


def names_an_hour(name: str) -> bool:
    return _CLOCK[0][0].fullmatch(words(name)) is not None


def names_a_date(columns: list[Column]) -> list[str]:
    """The names of a year and a day."""
    return [each.name for each in _year_and_day(columns)]


def _year_and_day(columns: list[Column]) -> list[Column]:
    years = [each for each in columns if _YEAR.fullmatch(words(each.name)) and _within(each, 1970, 2100)]
    days = [
        each
        for name in (_DAY_OF_YEAR, _DAY)
        for each in columns
        if name.fullmatch(words(each.name)) and _within(each, 1, 366)
    ]
    return [years[0], days[0]] if years and days else []


def repeated_parts(columns: list[Column], times: list[datetime | None]) -> list[Column]:
    """Those that are named like a part of the first rows' times, and hold it."""
    parts = [(_YEAR, "%Y"), (_MONTH, "%m"), (_DAY, "%d"), (_DAY_OF_YEAR, "%j")]
    parts += [(_CLOCK[0][0], "%H"), (_CLOCK[1][0], "%M")]

    def holds(column: Column, code: str) -> bool:
        pairs = [(text, time) for text, time in zip(column.first, times, strict=False) if time]
        return len(pairs) > 2 and all(
            text.lstrip("0") == f"{time:{code}}".lstrip("0") for text, time in pairs
        )

    def is_a_part(column: Column) -> bool:
        name = words(column.name)
        if _WEEKDAY.fullmatch(name):
            return _within(column, 0, 7)
        is_telling = len(name) > 2 or len(column.sample) > 2  # "mm" may be rain, and 0 all day
        return is_telling and any(each.fullmatch(name) and holds(column, code) for each, code in parts)

    return [each for each in columns if each.is_whole and is_a_part(each)]


def milliseconds_beside(time: list[Column], columns: list[Column]) -> Column | None:
    """A column called `ms` is a measurement if it is the only one, or stands elsewhere."""
    last = max(each.position for each in time)
    for each in columns:
        name, is_next = words(each.name), each.position == last + 1 and each is not columns[-1]
        if _MILLISECONDS.fullmatch(name) and _within(each, 0, 999) and (name != "ms" or is_next):
            return each
    return None


def day_of(texts: Sequence[str]) -> datetime:
    """Of a year, a month and a day, or of a year and its day. Raises ValueError."""
    if len(texts) == 2:
        return datetime.strptime("{} {}".format(*map(_whole, texts)), "%Y %j")
    year, month, day = map(_whole, texts)
    return datetime(year if year > 99 else year + (2000 if year < 70 else 1900), month, day)


def time_of_day(parts: list[Column], texts: Sequence[str]) -> timedelta:
    """Raises ValueError."""
    numbers = list(map(_whole, texts))
    for _ in range(_packed(parts[0]) if parts else 0):
        numbers[:1] = divmod(numbers[0], 100)
    if any(number > most for number, (_, most, _) in zip(numbers, _CLOCK, strict=False)):
        raise ValueError(f"{':'.join(texts)[:64]!r} is not a time of day")
    return timedelta(seconds=sum(number * size for number, (*_, size) in zip(numbers, _CLOCK, strict=False)))


def counts_hours_from_one(parts: list[Column]) -> bool:
    """Then hour 1 is the day's first, and starts at midnight."""
    hours = {as_code(text).lstrip("0") for text in parts[0].sample} if len(parts) == 1 else set()
    return "24" in hours and "" not in hours and not _packed(parts[0])


def _whole(text: str) -> int:
    """A spreadsheet may have put a mark between the thousands of a year."""
    if not re.fullmatch(r"\d{1,6}|[12][., '\xa0]\d{3}", text := as_code(text)):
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


def _packed(column: Column) -> int:
    """How many parts follow the hour in one number: 1 for HHMM, 2 for HHMMSS, and 0 if it is neither."""
    some = column.sample[:3] + column.sample[-3:]
    if not (some and all(re.fullmatch(r"\d{1,6}", text) for text in some)):
        return 0
    count = (max(map(len, some)) - 1) // 2
    is_a_clock = re.compile(r"([01]\d|2[0-4])([0-5]\d)*").fullmatch
    return count if all(is_a_clock(text.zfill(2 * count + 2)) for text in some) else 0


def _goes_round(column: Column, most: int) -> bool:
    return bool(_packed(column)) or max(_numbers(column)) >= most // 2


def _days(parts: list[Column]) -> list[datetime | None]:
    """Of the first rows; none unless nearly all are dates."""
    days: list[datetime | None] = []
    for texts in zip(*(each.first for each in parts), strict=True):
        try:
            days.append(day_of(texts))
        except ValueError:
            days.append(None)
    return days if 10 * days.count(None) <= len(days) else []


def _moments(days: list[datetime | None], date: list[Column], columns: list[Column]) -> list[datetime]:
    """With the time of day from further parts, or from a column of its own."""
    clocks = [each for each in columns if each.kind is Kind.TIME and dates.is_clock(each.sample[0])]
    if (parts := clock_parts(days, date, columns)) or not clocks:
        return _added(days, parts)
    return [
        datetime.fromisoformat(f"{day.date()}T{dates.parse_clock(text)[:8]}")
        for day, text in zip(days, clocks[0].first, strict=True)
        if day and dates.is_clock(text)
    ]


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
