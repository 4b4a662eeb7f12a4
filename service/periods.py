"""Hours, days, weeks and shifts on a local clock."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple, Self

from service.errors import Problem
from service.times import SECOND, local

_UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_NAMES = {"hour": "1h", "day": "1d", "week": "1w"}
_LENGTH = re.compile(r"([0-9]{1,8})([wdhms])")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])")
_SHORTEST, _LONGEST = 60, 3660 * _UNITS["d"]
_MONDAY = datetime(1970, 1, 5)


class Periods(NamedTuple):
    """They are counted on the wall clock from a Monday's midnight, so a day may have 23 or 25 hours."""

    length: timedelta
    offset: timedelta

    @classmethod
    def parse(cls, every: str, offset: str | None) -> Self:
        length, shift = _seconds(_NAMES.get(every, every)), _seconds(offset or "0")
        if length is None or not _SHORTEST <= length <= _LONGEST:
            raise Problem(422, "every: it must be hour, day, week, or a length from 1m on, such as 8h or 90m")
        if shift is None:
            raise Problem(
                422, "offset: it must be a length such as 6h or 5h30m, or a time of day such as 06:00"
            )
        return cls(timedelta(seconds=length), timedelta(seconds=shift % length))

    def around(self, time: int, zone: tzinfo) -> tuple[int, int]:
        """The start and end of the period that holds that time."""
        seconds = time // SECOND
        number, past = divmod(local(time, zone).replace(tzinfo=None) - _MONDAY - self.offset, self.length)
        if self.length <= timedelta(hours=1):  # and then an hour that comes twice counts twice
            start = seconds - int(past.total_seconds())
            return start * SECOND, (start + int(self.length.total_seconds())) * SECOND
        walls = (_MONDAY + self.offset + (number + step) * self.length for step in range(-1, 3))
        borders = [int(wall.replace(tzinfo=zone).timestamp()) for wall in walls]
        start, end = max(b for b in borders if b <= seconds), min(b for b in borders if b > seconds)
        return start * SECOND, end * SECOND


def _seconds(text: str) -> int | None:
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-")
    if clock := _CLOCK.fullmatch(text):
        return sign * (3600 * int(clock[1]) + 60 * int(clock[2]))
    if text != "0" and (not text or _LENGTH.sub("", text)):
        return None
    return sign * sum(int(number) * _UNITS[unit] for number, unit in _LENGTH.findall(text))
