"""Spots a number that a sensor writes when it has no reading, such as -200 or 9999."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from estimators.online.layout import Floats
from service.intake.tables.cells import as_text

# Nines, the ends of the integer types, and round negative numbers.
_CUSTOMARY = re.compile(r"-?9{2,}(\.9+)?|-?(12[78]|255|3276[78]|65535|214748364[78]|4294967295)|-\d0*")
_FAR = 90  # a smaller number, such as -1, may well be measured one day
_FEWEST_VALUES = 10  # a column with fewer is a set of codes, in which any number may be meant


def missing_code_hint(values: Floats, features: Sequence[str], known: list[float]) -> list[str]:
    """The summary's line on them, if there are any."""
    if not (columns := find_missing_codes(values, features)):
        return []
    places = "; ".join(f"{as_text(value)} in {_some(names)}" for value, names in columns.items())
    flags = list(map(as_text, known))
    for code, names in columns.items():
        is_general = len(columns_with(code, values, features)) == len(features)
        flags += [as_text(code)] if is_general else [f"{name}={as_text(code)}" for name in names]
    flag = shlex.quote(",".join(flags))
    return [f"Hint: {places} looks like a stand-in for no reading. If it is, add --missing {flag}"]


def find_missing_codes(values: Floats, features: Sequence[str]) -> dict[float, list[str]]:
    """Each with the features that have it: a least or greatest value that is customary, and repeats."""
    columns: defaultdict[float, list[str]] = defaultdict(list)
    for name, its in zip(features, values.T, strict=True):
        levels, counts = np.unique(its[~np.isnan(its)], return_counts=True)
        for at in (0, -1) if len(levels) >= _FEWEST_VALUES else ():
            code = float(levels[at])
            if counts[at] > 1 and _CUSTOMARY.fullmatch(as_text(code)) and _stands_apart(code, its):
                columns[code].append(name)
    return columns


def columns_with(code: float, values: Floats, features: Sequence[str]) -> list[str]:
    """The features in which that number cannot be a real value."""
    return [name for name, its in zip(features, values.T, strict=True) if _stands_apart(code, its)]


def _stands_apart(code: float, values: Floats) -> bool:
    values = values[~np.isnan(values)]
    if len(levels := np.unique(values[values != code])) < 2:
        return True
    distance = max(levels[0] - code, code - levels[-1])
    if distance > (levels[-1] - levels[0]) / 2 and (abs(code) >= _FAR or code in values):
        return True
    if not code < 0 <= levels[0]:
        return False
    # The only negative number among amounts stands out, unless the values come down to it step by step.
    grain, is_code = np.median(np.diff(levels)), values == code
    neighbours = np.concatenate(
        [values[1:][is_code[:-1] & ~is_code[1:]], values[:-1][is_code[1:] & ~is_code[:-1]]]
    )
    is_sudden = len(neighbours) and (distance > 2 * grain or np.median(neighbours) - code > 3 * grain)
    return bool(abs(code) >= _FAR or is_sudden)


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more columns"
