"""Naming rules, which are tested on each reading's own values."""

import math
from collections.abc import Sequence
from zlib import crc32

import numpy as np

from estimators.online.layout import Floats, Ints
from service.config.stream_settings import NameRule


class Naming:
    """For values of those features. A rule is known by a code of its name, which is never 0."""

    def __init__(
        self, rules: Sequence[NameRule], features: Sequence[str], angles: Sequence[str] = ()
    ) -> None:
        self.names = {code_of(rule.name): rule.name for rule in rules}
        self._tests = [
            (
                code_of(rule.name),
                [
                    (features.index(name), name in angles, _or(lower, -math.inf), _or(upper, math.inf))
                    for name, (lower, upper) in rule.where.items()
                ],
            )
            for rule in rules
            if set(rule.where) <= set(features)
        ]
        self.places = sorted({test[0] for _, tests in self._tests for test in tests})

    def code(self, values: Sequence[float]) -> int:
        """Of the first rule that matches, or 0."""
        for code, tests in self._tests:
            for place, wraps, lower, upper in tests:
                if not lower <= (values[place] % 360 if wraps else values[place]) < upper:
                    break
            else:
                return code
        return 0

    def codes(self, values: Floats) -> Ints:
        """The same for each row."""
        codes = np.zeros(len(values), np.int64)
        for code, tests in reversed(self._tests):
            matches = np.ones(len(values), bool)
            for place, wraps, lower, upper in tests:
                column = values[:, place] % 360 if wraps else values[:, place]
                matches &= (lower <= column) & (column < upper)
            codes[matches] = code
        return codes


def code_of(name: str) -> int:
    return crc32(name.encode(errors="replace")) or 1


def _or(end: float | None, default: float) -> float:
    return default if end is None else end
