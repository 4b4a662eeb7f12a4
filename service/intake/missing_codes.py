"""Spots a number that a sensor writes when it has no reading, such as -200 or 9999."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from estimators.online.layout import Floats
from service.intake.tables.cells import as_text

ROWS_FOR_HINTS = 5000  # of a table, evenly spaced
# Nines, the ends of the integer types, and round negative numbers.
_CUSTOMARY = re.compile(r"-?9{2,}(\.9+)?|-?(12[78]|255|3276[78]|65535|214748364[78]|4294967295)|-\d0*")
_FEWEST_VALUES = 10  # a column with fewer is a set of codes, in which any number may be meant


def missing_code_hint(values: Floats, features: Sequence[str], known: list[float]) -> list[str]:
    """The summary's line on them, if there are any."""
    if not (columns := find_missing_codes(values, features)):
        return []
    places = "; ".join(f"{as_text(value)} in {_some(names)}" for value, names in columns.items())
    flag = ",".join(map(as_text, [*known, *columns]))
    return [f"Hint: {places} looks like a stand-in for no reading. If it is, add --missing {flag}"]


def find_missing_codes(values: Floats, features: Sequence[str]) -> dict[float, list[str]]:
    """Each with the features that have it."""
    columns: defaultdict[float, list[str]] = defaultdict(list)
    for name, its in zip(features, values.T, strict=True):
        for value in _missing_codes(Counter(its[~np.isnan(its)].tolist())):
            columns[value].append(name)
    return columns


def _missing_codes(count: Counter[float]) -> list[float]:
    """The column's least or greatest value, if it is a customary one that repeats far from all the others."""
    values = sorted(count)
    if len(values) < _FEWEST_VALUES:
        return []
    span = values[-2] - values[1]
    only_negative = values[0] < 0 <= values[1]  # among amounts, it stands out however near it is
    apart = [values[0]] if only_negative or values[1] - values[0] > span / 2 else []
    apart += [values[-1]] if values[-1] - values[-2] > span / 2 else []
    return [value for value in apart if count[value] > 1 and _CUSTOMARY.fullmatch(as_text(value))]


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more columns"
