"""Times as users write them, and as we hold them: whole nanoseconds since 1970, in UTC."""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from time import time_ns

SECOND = 10**9
DAY = 86_400 * SECOND
EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1

_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DIGITS = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?([eE][+-]?[0-9]{1,2})?")
_NANOSECONDS = re.compile(r"[.,][0-9]{6}([0-9]{1,3})")
_EXPECTED = "is not a time; use ISO 8601, or epoch s, ms, µs or ns"


class RepeatedTime(int):
    """A local time that comes twice, when the clocks go back. Its value is the first of the two."""

    later: int

    def nearest(self, *expected: int) -> int:
        """Of the two, to any of the expected times."""
        return min((int(self), self.later), key=lambda time: min(abs(time - each) for each in expected))


def parse_time(value: object, zone: tzinfo | None = None) -> int:
    """Read ISO 8601, in `zone` or UTC unless it names one; or an epoch, whose size tells its unit."""
    if isinstance(value, str):
        time = _from_text(value.strip(), zone)
    elif isinstance(value, int) and not isinstance(value, bool):
        time = value * _unit(value)
    elif isinstance(value, float) and math.isfinite(value):
        # By way of its digits, so that 1700000000.1 is the same time in quotes and out of them.
        time = int(value) * _unit(value) if value.is_integer() else _from_digits(str(value))
    else:
        raise ValueError(_EXPECTED)
    if not EARLIEST <= time <= LATEST:
        raise ValueError("is a time outside the years 1678 to 2261")
    return time


@lru_cache(maxsize=4096)  # each reading formats the start of its stay, and its time twice
def format_time(time: int) -> str:
    """Write RFC 3339 in UTC, with 0, 3, 6 or 9 decimals."""
    seconds, fraction = divmod(time, SECOND)
    text = _format_second(seconds)
    if not fraction:
        return text + "Z"
    return f"{text}.{fraction:09d}".removesuffix("000").removesuffix("000") + "Z"


@lru_cache(maxsize=64)
def _format_second(seconds: int) -> str:
    return (_EPOCH + timedelta(0, seconds)).isoformat()


def _unit(epoch: float | Decimal) -> int:
    size = epoch if epoch > 0 else -epoch
    if size < 10**11:
        return SECOND
    if size < 10**14:
        return 10**6
    return 10**3 if size < 10**17 else 1


def _from_digits(text: str) -> int:
    epoch = Decimal(text)
    return int(epoch * _unit(epoch))


def _from_text(text: str, zone: tzinfo | None) -> int:
    if text[4:5] != "-" and _DIGITS.fullmatch(text):
        return _from_digits(text)
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(_EXPECTED) from None
    time = (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)) // _MICROSECOND * 1000
    if len(text) > 26 and (beyond := _NANOSECONDS.search(text)):  # datetime stops at microseconds
        time += int(beyond[1].ljust(3, "0"))
    return time if zone is None or moment.tzinfo else _from_local(time, moment, zone)


def _from_local(as_if_utc: int, moment: datetime, zone: tzinfo) -> int:
    offsets = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    first, second = (as_if_utc - offset // _MICROSECOND * 1000 for offset in offsets)
    if second <= first or second > LATEST:
        return first
    repeated = RepeatedTime(first)
    repeated.later = second
    return repeated


def local(time: int, zone: tzinfo) -> datetime:
    """To the whole second."""
    return (_EPOCH_UTC + timedelta(seconds=time // SECOND)).astimezone(zone)


def now_ns() -> int:
    """To the microsecond, which is as fine as most clients can parse."""
    return time_ns() // 1000 * 1000
