"""Dates and times as people write them, turned into ISO 8601.

General date parsers guess at each value alone, so that one column can come out half day first and half
month first. Here the order is a fact about the column, and is either shown by it or asked for.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import chain
from typing import Any

from service.intake.options import how_to_settle
from service.intake.tables.zones import has_zone, offset_of

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]\d\d:\d\d)?", re.ASCII
)
_CLOCK = (
    r"(?P<hour>[01]?\d|2[0-4])(?:[:.]|h(?=\d))(?P<minute>[0-5]\d)"
    r"(?:[:.](?P<second>[0-5]\d)(?:[.,:](?P<part>\d{1,9}))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<utc>Z|UTC|GMT)?"
    r" ?(?:(?P<zone>[-+]\d\d|(?<=[CT])[-+]\d):?(?P<zone_minute>\d\d)?)?(?: UTC)?"
    r"(?: ?\(?(?P<name>(?-i:[A-Z]{2,4}T|ME?S?[ZK]|[A-Z][a-z]+/[\w/-]+))\)?)?(?: ?(?:Uhr|h))?"
)
_LONE_CLOCK = re.compile(_CLOCK, re.IGNORECASE)
# A stretch, of which the start counts. "06:00-07:00" alone is one, and after a date it has an offset.
_STRETCH = re.compile(r"(.*\d:\d\d(?: ?[AP]M)?)(?: [-–] |–| to |/(?=\d{4}-))\d.*:\d\d.*")
_LONE_STRETCH = re.compile(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d")
_LONE_HOUR = re.compile(r"(\d\d?)(?: ?[-–] ?(\d\d)|( ?[AP]M))")
_YEAR_FIRST = re.compile(
    r"((?:19|20)\d\d)([-._/]?)(0[1-9]|1[0-2])\2([0-3]\d)"
    r"[-._T ]?([0-2]\d)(?:([-._]?)([0-5]\d)(?:\6([0-5]\d)(?:[._]?(\d{3}))?)?)?(Z?)"
)
# Rarer spellings, each with the usual one. They are tried only on text that is no date as it stands.
_RESPELLINGS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"\s+", " "),
        (r'^(="|\'|DT#)|"$|(?<=\d\d:\d\d)\[[\w/+-]+\]$|(?<=[-+]\d{4}) \([\w ]+\)$', ""),  # what is around it
        (r"^[^\W\d]{2,10}\.?,? (?=\d+[-/.]\d+[-/.]\d)", ""),  # a weekday
        (r"(?<=\d) (?:@|à|um|om|klo?\.?|a las|às|alle|г\.|r\.) (?=\d)", " "),
        (r"(?<=[日일])(?=\d|[上下午])", " "),
        (r"[時时시] ?(\d\d)[分분](?: ?(\d\d)[秒초])?", lambda found: f":{found[1]}:{found[2] or '00'}"),
        (r"(?:上午|午前|오전) ?([\d:]+)$", r"\1 AM"),
        (r"(?:下午|午後|오후) ?([\d:]+)$", r"\1 PM"),
        (r"^(\d\d?:[\d:.]+(?: [AP]M)?),? (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
        (r"^(\d\d[-.]\d\d[-.]\d{4})[-._](\d\d)[-._](\d\d)[-._](\d\d)$", r"\1 \2:\3:\4"),
    )
]
_CLOCK_AFTER_DATE = re.compile(
    r"(?P<day>.{6,}?)(?:,? +(?:- )?|T|_|:|-(?=\d\d[:.]\d\d[:.]))" + _CLOCK + r"(?P<year> \d{4})?",
    re.IGNORECASE,
)
_NUMERIC_DAY = re.compile(r"(\d{1,2}|\d{4})([-/.]) ?(\d{1,2})\2 ?(\d{1,2}|\d{4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
# How their names begin, in English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|maa|mrt", "a[pvb]r", "ma[yijg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ck]t|ott|out", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_SHORTEST, _LONGEST = 10, 80  # characters of a date with a time
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class AmbiguousDate(ValueError):
    def __init__(self, text: str) -> None:
        super().__init__(
            f"{text!r} may be day first or month first, and no other date in the column shows which; "
            + how_to_settle("date_order", "dmy", "mdy")
        )


def looks_like_time(text: str) -> bool:
    return is_clock(text) or is_date(text)


def is_clock(text: str) -> bool:
    """Whether this is a time of day with no date."""
    return _LONE_CLOCK.fullmatch(start_of(text)) is not None


def start_of(text: str) -> str:
    """Of a stretch of time, such as 06:00 - 06:15, 06-07 or 6 AM. Other text stays as it is."""
    if (hour := _LONE_HOUR.fullmatch(text)) and (hour[3] or (int(hour[2]) - int(hour[1])) % 24 == 1):
        return f"{hour[1]}:00{hour[3] or ''}"
    found = _LONE_STRETCH.fullmatch(text) or _STRETCH.fullmatch(text)
    return found[1] if found else text


def is_date(text: str) -> bool:
    """Whether this is a date, with or without a time of day."""
    return len(text) < _LONGEST and bool(_ISO.fullmatch(text) or _days(_split(text)[0]))


def has_clock(text: str) -> bool:
    return _split(text)[1] is not None


def is_midnight(text: str) -> bool:
    """Whether this date has no time of day, or 00:00."""
    clock = _split(text)[1]
    return clock is None or re.match(r"00:00:00(?!\.0*[1-9])", _format_clock(clock)) is not None


def proven_order(texts: Iterable[str]) -> str | None:
    """The order of day and month, from the first date that shows it. Reads no further than that."""
    seen: list[str] = []
    if _opens_with_the_year(texts := iter(texts), seen):
        return "ymd"
    for text in chain(seen, texts):
        days = _days(_split(text)[0]) if len(text) < _LONGEST else {}
        if "any" in days or "." in text[:3]:  # the spelling leaves no doubt
            return None
        if ("dmy" in days) != ("mdy" in days):
            return "dmy" if "dmy" in days else "mdy"
    return None


def _opens_with_the_year(texts: Iterable[str], seen: list[str]) -> bool:
    """As in 26/03/16 23:45, if 26/03/17 comes next. The dates that it has read are added to `seen`."""
    first, has_clocks = None, False
    for text in texts:
        seen.append(text)
        if len(text) >= _LONGEST or not (day := _days(_split(text)[0]).get("ymd")):
            break
        first, has_clocks = first or day, has_clocks or not is_midnight(text)
        if day != first:
            return has_clocks and abs(day - first).days == 1
    return False


def is_iso(text: str) -> bool:
    return _ISO.fullmatch(text) is not None


def parse_date(text: str, order: str | None, zone: tzinfo | None = None) -> str:
    """ISO 8601 for a date, perhaps with a time. `zone` settles an abbreviation. Raises ValueError."""
    if _ISO.fullmatch(text):
        return text
    day_text, clock = _split(text) if len(text) < _LONGEST else ("", None)
    day = _choose_day(text, _days(day_text), order)
    if clock is None:
        return f"{day}T00:00:00"
    if clock["hour"] == "24" and day < date.max:  # meters end their day at 24:00
        day += timedelta(days=1)
    stamp = f"{day}T{_format_clock(clock)}"
    return stamp + offset_of(clock["name"], stamp, zone) if clock["name"] and not has_zone(stamp) else stamp


def parse_clock(text: str) -> str:
    """A time of day as HH:MM:SS, for text that `is_clock` accepts."""
    clock = _LONE_CLOCK.fullmatch(start_of(text))
    return _format_clock(clock) if clock else text


def from_serial(days: float) -> str:
    """ISO 8601 for a spreadsheet's count of days."""
    seconds = days * 86400
    # Spreadsheets round the fraction of a day, which leaves whole seconds slightly off.
    seconds = round(seconds) if abs(seconds - round(seconds)) < 0.05 else round(seconds, 3)
    return (_SPREADSHEET_EPOCH + timedelta(seconds=seconds)).isoformat()


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    """The date, and the time of day if there is one."""
    day, clock = _cut(text)
    if len(text) < _SHORTEST or _days(day):
        return day, clock
    for pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text)
    return _cut(text)


def _cut(text: str) -> tuple[str, re.Match[str] | None]:
    if found := _YEAR_FIRST.fullmatch(text):
        part = f".{found[9]}" if found[9] else ""
        text = "{0}-{2}-{3} {4}:{6}:{7}".format(*found.groups("00")) + part + found[10]
    match = _CLOCK_AFTER_DATE.fullmatch(start_of(text))
    return (match["day"] + (match["year"] or ""), match) if match else (text, None)


def _format_clock(clock: re.Match[str]) -> str:
    hour = int(clock["hour"]) % 24
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    part = f".{clock['part']}" if clock["part"] else ""
    offset = clock["zone"] or ""
    zone = offset and f"{offset[0]}{offset[1:]:0>2}:{clock['zone_minute'] or '00'}"
    zone = zone or ("+00:00" if clock["utc"] else "")
    return f"{hour:02}:{clock['minute']}:{clock['second'] or '00'}{part}{zone}"


def _choose_day(text: str, days: dict[str, date], order: str | None) -> date:
    if "any" in days:
        return days["any"]
    if order in days:
        return days[order]
    if order is not None and days:
        raise ValueError(f"{text!r} is not a date in the order {order}, which this column is read in")
    usual = {day for key, day in days.items() if key != "ymd"}
    if len(usual) > 1:
        raise AmbiguousDate(text)
    if not usual:
        raise ValueError(f"{text[:64]!r} is not a date; write it like 2026-03-02 07:45:00")
    return usual.pop()


@lru_cache(maxsize=1024)
def _days(text: str) -> dict[str, date]:
    """The day that `text` names under each order that fits it; the key is "any" if the spelling is clear."""
    text = re.sub(r"[年月년월] ?", "-", _WEEKDAY.sub("", text.strip().lower())).rstrip("日일")
    match = _NUMERIC_DAY.fullmatch(text)
    candidates = _numeric_day(*match.groups()) if match else _named_day(text)
    days = {}
    for order, (year, month, day) in candidates.items():
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        try:
            days[order] = date(century + int(year), int(month), int(day))
        except ValueError:
            continue
    return days


def _numeric_day(first: str, mark: str, second: str, third: str) -> dict[str, tuple[str, str, str]]:
    if len(first) == 4:
        return {"any": (first, second, third)}
    if len(third) == 1 or (mark == "." and len(first + second + third) < 6):  # a version, such as 1.2.10
        return {}
    orders = {"dmy": (third, second, first)}
    if mark != ".":  # nobody who writes dots puts the month first
        orders["mdy"] = (third, first, second)
    if len(third) == 2:
        orders["ymd"] = (first, second, third)
    return orders


def _named_day(text: str) -> dict[str, tuple[str, str, str]]:
    if re.fullmatch(r"(?:19|20)\d{6}", text):
        return {"any": (text[:4], text[4:6], text[6:])}
    if re.fullmatch(r"(?:19|20)\d\d-\d\d", text):
        return {"any": (text[:4], text[5:], "1")}
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    words, numbers = re.findall(r"[^\W\d]{3,}", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) != 2 or re.search(r"[^\w ,./-]|\d{5}", text):
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    months = [number for number, name in enumerate(_MONTHS, 1) if re.match(name, words[0])]
    return {"any": (year, str(months[0]), day)} if months and len(year) in (2, 4) else {}
