"""A time zone in the heading of a column of times, as in "Time (UTC+02:00)", or after a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_OFFSET = re.compile(
    r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([-+−]) ?([01]?\d)(?::?([0-5]\d))?(?!\d))?", re.IGNORECASE
)
_NAME = re.compile(r"(?:A[a-z]+[ac]|Europe|Indian|Pacific|Etc|US|Canada)(?:/[A-Z][A-Za-z_-]+){1,2}")
# Not CST, IST or BST, each of which stands for several.
_HOURS: dict[str, float] = {
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
}
_HOURS |= {"SAST": 2, "AWST": 8, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5}
_HOURS |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "AKST": -9, "AKDT": -8, "HST": -10}
_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_SUFFIX = re.compile(r"[-+][01]\d:[0-5]\d|[A-Z][SD]T|(?i:[ap]m)")
_HAS_ZONE = re.compile(r"(Z|[-+]\d\d:\d\d)$")


def zone_in(heading: str) -> tzinfo | None:
    if name := _NAME.search(heading):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name[0])
    if found := _OFFSET.search(heading):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    known = [word for word in re.findall(r"[A-Za-z]+", heading) if word in _HOURS]
    if len(known) > 1 and _HOURS[known[0]] == 1:  # CET/CEST
        return ZoneInfo("Europe/Berlin")
    return timezone(timedelta(hours=_HOURS[known[0]])) if known else None


def offset_of(name: str, local: str, zone: tzinfo | None) -> str:
    """Of an ISO time in the zone of that abbreviation or name. `zone` is the user's. Raises ValueError."""
    moment = datetime.fromisoformat(local[:19])
    if zone and (same := [at for at in (0, 1) if moment.replace(tzinfo=zone, fold=at).tzname() == name]):
        return moment.replace(tzinfo=zone, fold=same[0]).isoformat()[19:25]
    if not (found := zone_in(name) or zone):
        raise ValueError(f"the zone {name!r} is unknown or stands for several; name it with --timezone")
    return moment.replace(tzinfo=found).isoformat()[19:25]


def has_zone(stamp: str) -> bool:
    """Of ISO 8601."""
    return _HAS_ZONE.search(stamp) is not None


def is_a_suffix(text: str) -> bool:
    """Whether a cell holds only what may follow a time of day: a zone, or the half of the day."""
    return text in _HOURS or any(each.fullmatch(text) for each in (_OFFSET, _NAME, _SUFFIX))


def localiser(zone: tzinfo) -> Callable[[str], str]:
    """Adds the offset to ISO times that have none. An hour that comes twice is told by the last step."""
    before = step = 0.0

    def localise(text: str) -> str:
        nonlocal before, step
        if has_zone(text):
            return text
        moments = [datetime.fromisoformat(text[:19]).replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        first, second = (moment.timestamp() for moment in moments)
        is_second = second > first and abs(second - before - step) < abs(first - before - step)
        time = second if is_second else first
        before, step = time, time - before if abs(time - before) <= 3600 else 0
        return text + moments[is_second].isoformat()[19:25]

    return localise
