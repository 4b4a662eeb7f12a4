"""The stretches of time for which a log has had rows. By these a resend is known after the rows are gone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import gcd
from operator import itemgetter
from typing import NamedTuple, Self
from zlib import crc32

from service.times import DAY

MOST_SPANS = 32
_LONGEST_HOLE = 31 * DAY  # within a span

Key = tuple[object, ...]  # equal for a reading and its duplicate


class Span(NamedTuple):
    """Rows that follow each other in a log, and in time; backwards, if `end` is before `start`."""

    start: int
    end: int
    step: int  # each row's time is a whole number of these from `start`
    first_row: int
    last_row: int
    witness: int | None  # a checksum of the first row, unless the second has the same time

    def covers(self, time: int) -> bool:
        start, end = self.start, self.end
        return (start <= time <= end or end <= time <= start) and (time - start) % (self.step or 1) == 0


@dataclass(slots=True)
class Spans:
    closed: tuple[Span, ...] = ()
    last: Span | None = None

    def __iter__(self) -> Iterator[Span]:
        return iter((*self.closed, self.last) if self.last else ())

    def copy(self) -> Self:
        return type(self)(self.closed, self.last)

    def without_witnesses(self) -> Self:
        """For when the same reading would make another row than it did."""
        spans = [span._replace(witness=None) for span in self]
        return type(self)(tuple(spans[:-1]), spans[-1] if spans else None)

    def add(self, time: int, row: int, context: int, values: Sequence[float]) -> None:
        if (last := self.last) is not None:
            start, end, step, first_row, last_row, witness = last
            ahead = time - end if end >= start else end - time
            if _goes_on(abs(end - start), last_row - first_row, step, ahead):
                self.last = Span(
                    start, time, gcd(step, ahead), first_row, row, None if time == start else witness
                )
                return
        *closed, self.last = _at_most_so_many(
            [*self, Span(time, time, 0, row, row, witness_of(key_of(time, context, values)))]
        )
        self.closed = tuple(closed)


def _goes_on(length: int, steps: int, step: int, ahead: int) -> bool:
    """In a regular series, even one missing reading is a hole, which may yet be filled."""
    if not length:
        return abs(ahead) <= _LONGEST_HOLE
    if length == step * steps:
        return not ahead or 2 * step < 3 * ahead < 4 * step
    return 0 <= ahead * steps <= 3 * length


def key_of(time: int, context: int, values: Sequence[float]) -> Key:
    present = [None if value != value else value + 0.0 for value in values]
    while present and present[-1] is None:  # a feature that warm-up found later is missing in earlier rows
        present.pop()
    return (time, context, *present)


def witness_of(key: Key) -> int:
    return crc32(repr(key).encode())


def _at_most_so_many(spans: list[Span]) -> list[Span]:
    """The smallest hole is closed. Rows that came in no order would leave too much in doubt for that."""
    if len(spans) <= MOST_SPANS:
        return spans
    holes = [(abs(b.start - a.end), at) for at, (a, b) in enumerate(pairwise(spans)) if _joinable(a, b)]
    if len(holes) < 3 * MOST_SPANS // 4:
        return spans[1:]
    hole, at = min(reversed(holes), key=itemgetter(0))  # of equal ones the latest, which can then go on
    a, b = spans[at : at + 2]
    spans[at : at + 2] = [a._replace(end=b.end, step=gcd(a.step, hole, b.step), last_row=b.last_row)]
    return spans


def _joinable(a: Span, b: Span) -> bool:
    is_in_order = a.start <= a.end <= b.start <= b.end or a.start >= a.end >= b.start >= b.end
    return is_in_order and abs(b.start - a.end) <= _LONGEST_HOLE
