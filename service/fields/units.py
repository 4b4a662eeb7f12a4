"""Units beside a number, and conversion between those that differ only in a prefix."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

_PREFIXES = {
    "G": 1e9,
    "M": 1e6,
    "k": 1e3,
    "K": 1e3,
    "h": 100,
    "d": 0.1,
    "c": 0.01,
    "m": 1e-3,
    "μ": 1e-6,
    "u": 1e-6,
    "n": 1e-9,
}
_BASES = "m|g|s|V|A|Wh?|Hz|Pa|bar|[lL]|N|J|B|VA[rR]?|var|Ω"
UNIT = (
    rf"(?:[%‰€$£]|° ?[CF]?|deg ?[CF]?|[{''.join(_PREFIXES)}]?(?:{_BASES})|K|C|F|t|h|min|sec"
    r"|mph|kph|rpm|pp[mb]|psi|lux|lx|dBA?|veh|ft|lbs?|pcs)(?:[23]|/\w{1,4})?"
)
_PREFIXED = re.compile(rf"([{''.join(_PREFIXES)}]?)({_BASES})([23]?)(/.*)?")
_OTHERS = {"min": ("s", 60.0), "h": ("s", 3600.0), "sec": ("s", 1.0), "kph": ("m/h", 1e3), "dB": ("dB", 1.0)}
# A single letter must stand apart from the number, or the name 12A would be a current.
_QUANTITY = re.compile(rf"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?: |(?![A-Za-z]$))({UNIT})")


def read_quantity(text: str) -> tuple[float, str] | None:
    """A plain number, and the unit that it must have."""
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).strip()) if len(text) < 64 else None
    return (float(found[1]), found[2]) if found else None


def usual_unit(units: Iterable[str]) -> str:
    """The commonest; or the same without a prefix, if that is among them."""
    counts = Counter(filter(None, units))
    commonest = max(counts, key=counts.__getitem__, default="")
    return next((unit for unit in counts if _in_base(unit) == (_in_base(commonest)[0], 1)), commonest)


def converted(number: float, unit: str, target: str) -> float | None:
    """None if the units are unlike."""
    (base, size), (its_base, its_size) = _in_base(unit), _in_base(target)
    if base != its_base:
        return None
    return number if size == its_size else float(f"{number * size / its_size:.15g}")


def unlike(unit: str, target: str) -> str:
    return f"is in {unit}, which cannot be converted to the {target} of the others"


@lru_cache(maxsize=256)
def _in_base(unit: str) -> tuple[str, float]:
    if unit in _OTHERS:
        return _OTHERS[unit]
    if (found := _PREFIXED.fullmatch(unit)) is None:
        return unit.replace("deg", "°").replace(" ", ""), 1
    prefix, base, power, per = found.groups("")
    return base.replace("L", "l") + power + per, _PREFIXES.get(prefix, 1) ** int(power or 1)
