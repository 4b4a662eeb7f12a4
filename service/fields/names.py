"""What a field's name says about its role. docs/devices.md lists these names for users.

A name is compared by its words, so `linkQuality`, `link_quality` and `Link Quality (dBm)` are alike.
"""

import re
from collections.abc import Collection
from functools import lru_cache

# Best first. Not every name that ends in "time": a cycle_time or an uptime is a measurement.
TIME_NAMES = ("time", "timestamp", "time_stamp", "datetime", "date_time", "ts", "date")
_TIME_HINT = re.compile(
    r".*\b(time|timestamp|stamp|date|datetime|ts|epoch|utc|zeit|datum)\b.*|.* at|dt|t|last \w+"
)

_LINK = re.compile(
    r"(.* )?(rssi|snr|lsnr|lqi|rsrp|rsrq|sinr|rscp|csq|link ?quality|signal ?(strength|quality))( .*)?"
    r"|(.* )?(wi ?fi signal|spreading factor|coding rate|dr|f ?port|f ?cnt( up| down)?|link count)"
)
_DEVICE = re.compile(
    r"(.* )?(up ?time( .*)?|heap( free)?|load ?avg|mqtt count|boot ?count|firmware|version)"
    r"|(frame|packet|message|msg|uplink|seq|sequence|slot|record) ?(counter|cnt|number|num|no|nr|index)"
    r"|frame count|record|sequence|slot|time ?slot|time interval|interval (number|no|index)"
)
_BATTERY = re.compile(
    r"(.* )?(battery|batt|bat|vbat|vbatt|battv|batv)"
    r"( (v|mv|volts?|voltage|level|low|ok|pct|percent\w*|status|min|max|avg|mean))*"
)
_STORAGE = re.compile(r"(.* )?(battery|batt|bat) .*\b(current|power|soc|energy|charge)\b.*")
# Objects in which every field is about the link or the device.
_ABOUT_THE_LINK = re.compile(
    r"(.*\.)?(wifi|rx ?metadata|rx ?info|tx ?info|gateways?|radio|lora|lorawan|update)\..*"
    r"|(.*\.)?uplink message\.settings\..*"
)
# Sums over a stretch that has ended. They follow a change of mode late, or step at midnight.
_PAST = re.compile(
    r"(.* )?(yesterday|by minute|(last|previous|prev) (hour|day|week|month|year))( .*)?"
    r"|(.* )?(energy period|counters [0-2])"
)
_ANSWERS = re.compile(
    r"(is )?(anomal\w+|outlier|change ?point|fault|(machine )?failure|attack|target"
    r"|ground truth|y true)( (label|flag|number|type))?"
)
_NUMBERED = re.compile(
    r"table|serial|mpan|mprn|(zähler|zaehler|serien|geräte|kunden) ?(nr|nummer)"
    r"|(meter|serial|account|customer|station|site|device|sensor|machine|table|tag|segment)"
    r" ?(id|no|nr|num|number|code|index)"
)
_COMPASS = re.compile(
    r"((.* )?(wind ?(dir|direction|deg|degrees|angle|bearing)|wd|wdir|heading|azimuth)|(gps )?bearing)"
    r"( (deg|degrees|true|avg|mean|wvt|d1|\d+ ?m?))*"
)
_SAMPLE_RATE = re.compile(r"(.* )?((sample|sampling) ?(rate|frequency|freq)|fs|odr)( hz)?|rate( hz)?")
_MAYBE_ANGLE = re.compile(r"(.* )?(dir|direction|course|cog|track|yaw|angle|phase|orientation|compass)( .*)?")

_VALUE = re.compile(
    r"(\w+ )?(value|val)|(int|float|double|real|num|var|tag)value|value (int|float|double|num\w*)"
    r"|state|reading|result|mean|wert|messwert|valeur|valore?|waarde|hodnota"
)
_QUANTITY = re.compile(r"field|entity id|(tag|var|variable|metric|quantity|parameter)( ?(name|id|index))?")
_MAYBE_QUANTITY = re.compile(
    r"(\w+ )?(name|key|type|sensor|signal|channel|point|measure|measurement|topic|item)( ?id)?"
    r"|node ?id"
)
_SENSOR = re.compile(
    r"(\w+ )?(sensor|device|station|site|host|machine|detector|vds|meter|location|asset|node|room|turbine)"
    r"( ?(id|name|no|number|code))?|id|name"
)
_ASIDE = re.compile(
    r"units?( of measure\w*)?|uom|quality|status|flags?|label|class|table|result|start|stop|comments?"
    r"|(min|max)(imum)?|std ?(dev)?"
)


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """In lower case with spaces between them, without a unit in brackets. Dots are kept."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name[:200]))
    return ".".join(" ".join(re.findall(r"[^\W_]+", part)) for part in spaced.lower().rstrip(". ").split("."))


def time_rank(name: str) -> int | None:
    """Its place in TIME_NAMES."""
    last = name.rpartition(".")[2].strip("@_ ").lower()
    return TIME_NAMES.index(last) if last in TIME_NAMES and len(name) <= 200 else None


def hints_at_time(name: str) -> bool:
    return _is(_TIME_HINT, name)


def is_in_a_link_object(name: str) -> bool:
    return "." in name and _ABOUT_THE_LINK.fullmatch(words(name)) is not None


def about_the_device(names: Collection[str]) -> list[str]:
    """Or about its link. A battery whose current or power is there too is what is measured."""
    whole = {name: words(name).replace(".", " ") for name in names}
    is_storage = any(map(_STORAGE.fullmatch, whole.values()))
    return [
        name
        for name in names
        if is_in_a_link_object(name)
        or _is(_LINK, name)
        or _is(_DEVICE, name)
        or (not is_storage and _BATTERY.fullmatch(whole[name]))
    ]


def about_the_past(names: Collection[str]) -> list[str]:
    return [name for name in names if _PAST.fullmatch(words(name).replace(".", " "))]


def is_like_an_answer(name: str) -> bool:
    return _is(_ANSWERS, name)


def about_the_answer(names: Collection[str]) -> list[str]:
    """A target is as often a set point."""
    return [name for name in names if is_like_an_answer(name) and words(name) != "target"]


def is_a_compass(name: str) -> bool:
    return _is(_COMPASS, name) or _COMPASS.fullmatch(words(name).replace(".", " ")) is not None


def is_a_sample_rate(name: str) -> bool:
    return _is(_SAMPLE_RATE, name)


def may_be_an_angle(name: str) -> bool:
    return _is(_MAYBE_ANGLE, name)


def is_a_things_number(name: str) -> bool:
    return _NUMBERED.fullmatch(words(name)) is not None


def holds_any_value(name: str) -> bool:
    """As the one column of numbers in a long table does."""
    return _is(_VALUE, name)


def names_a_quantity(name: str) -> bool:
    return _is(_QUANTITY, name)


def may_name_a_quantity(name: str) -> bool:
    return names_a_quantity(name) or _is(_MAYBE_QUANTITY, name)


def names_a_sensor(name: str) -> bool:
    return _is(_SENSOR, name)


def says_more_of_a_value(name: str) -> bool:
    """And so does not say what it is a value of."""
    return _is(_ASIDE, name)


def _is(pattern: re.Pattern[str], name: str) -> bool:
    """By the last part of a dotted name, but for an array's index."""
    parts = words(name).split(".")
    return pattern.fullmatch(parts[-2] if len(parts) > 1 and parts[-1].isdigit() else parts[-1]) is not None
