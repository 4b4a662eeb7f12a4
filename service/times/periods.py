"""Hours, shifts, days, weeks, months and years on a local clock."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple, Self

from service.errors import Problem
from service.times import SECOND, local

_UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_NAMES = {"hour": "1h", "day": "1d", "week": "1w"}
_MONTHS = {"month": 1, "year": 12}
_LENGTH = re.compile(r"([0-9]{1,8})([wdhms])")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])")
_SHORTEST, _LONGEST = 60, 3660 * _UNITS["d"]
_MONDAY = datetime(1970, 1, 5)


class Periods(NamedTuple):
    """They are counted on the wall clock from a Monday's midnight, so a day may have 23 or 25 hours."""

    length: timedelta
    offset: timedelta
    months: int = 0  # of a period of the calendar, whose `length` is the least that it can have

    @classmethod
    def parse(cls, every: str, offset: str | None) -> Self:
        months, shift = _MONTHS.get(every, 0), _seconds(offset or "0")
        length = 28 * months * _UNITS["d"] or _seconds(_NAMES.get(every, every))
        if length is None or not _SHORTEST <= length <= _LONGEST:
            raise Problem(
                422,
                "every: it must be hour, day, week, month, year, or a length from 1m on, such as 8h or 90m",
            )
        if shift is None:
            raise Problem(
                422, "offset: it must be a length such as 6h or 5h30m, or a time of day such as 06:00"
            )
        if months and abs(shift) >= length:
            raise Problem(422, f"offset: with every={every}, it must be under {28 * months} days")
        return cls(timedelta(seconds=length), timedelta(seconds=shift if months else shift % length), months)

    def around(self, time: int, zone: tzinfo) -> tuple[int, int]:
        """The start and end of the period that holds that time."""
        seconds, clock = time // SECOND, local(time, zone).replace(tzinfo=None) - self.offset
        number, past = divmod(clock - _MONDAY, self.length)
        if self.length <= timedelta(hours=1):  # and then an hour that comes twice counts twice
            start = seconds - int(past.total_seconds())
            return start * SECOND, (start + int(self.length.total_seconds())) * SECOND
        if self.months:
            number = (12 * clock.year + clock.month - 1) // self.months
            firsts = (divmod((number + step) * self.months, 12) for step in range(-1, 3))
            walls = [datetime(year, month + 1, 1) + self.offset for year, month in firsts]
        else:
            walls = [_MONDAY + self.offset + (number + step) * self.length for step in range(-1, 3)]
        borders = [int(wall.replace(tzinfo=zone).timestamp()) for wall in walls]
        start, end = max(b for b in borders if b <= seconds), min(b for b in borders if b > seconds)
        return start * SECOND, end * SECOND


DAYS = Periods(timedelta(days=1), timedelta())


def nanoseconds(length: str) -> int | None:
    """In a length such as 10m; or None if it is none."""
    seconds = _seconds(length)
    return seconds * SECOND if seconds is not None and 0 <= seconds <= _LONGEST else None


def _seconds(text: str) -> int | None:
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-")
    if clock := _CLOCK.fullmatch(text):
        return sign * (3600 * int(clock[1]) + 60 * int(clock[2]))
    if text != "0" and (not text or _LENGTH.sub("", text)):
        return None
    return sign * sum(int(number) * _UNITS[unit] for number, unit in _LENGTH.findall(text))
