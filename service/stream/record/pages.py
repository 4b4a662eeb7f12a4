"""A table of roll-ups in the order of their `start`, cut into pages that are stored apart."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from service.stream.record.parts import Parts, TypeByWidth
from service.stream.record.rollups import cleaned, with_features
from service.stream.record.rows import Rows, stacked, width_of
from service.times import EARLIEST, LATEST

MOST_ROWS = 1024
_PAGE_BYTES = 160_000  # decoded


class Page(NamedTuple):
    key: int
    start: int  # of its first row
    end: int  # the latest of any row
    rows: int


class PagedTable:
    def __init__(self, parts: Parts, type_by_width: TypeByWidth, pages: Iterable[Iterable[int]] = ()) -> None:
        self.pages = [Page(*page) for page in pages]
        self._parts, self._type_by_width = parts, type_by_width

    def __len__(self) -> int:
        return sum(page.rows for page in self.pages)

    def keys(self, since: int, until: int) -> list[int]:
        """Of the pages that reach into that time, both ends included."""
        return [page.key for page in self.pages if page.end >= since and page.start <= until]

    def read(self, since: int = EARLIEST, until: int = LATEST) -> Iterator[Rows]:
        """Those pages, whole. An older one may have fewer features."""
        self._parts.fetch(keys := self.keys(since, until))
        return (self._parts.get(key, self._type_by_width) for key in keys)

    def read_features(self, since: int, until: int, places: Sequence[int]) -> list[Rows]:
        """The same, of runs or sums, with the stats of only those features."""
        if not places:
            self._parts.fetch(keys := self.keys(since, until))
            return [self._parts.without_features(key, self._type_by_width) for key in keys]
        return [cleaned(with_features(page, places)) for page in self.read(since, until)]

    def outside(self, since: int, until: int) -> tuple[int, int]:
        """The latest time of the pages before those, and the earliest of the pages after them."""
        return (
            max((page.end for page in self.pages if page.end < since), default=EARLIEST - 1),
            min((page.start for page in self.pages if page.start > until), default=LATEST + 1),
        )

    def change(self, since: int, until: int, width: int, change: Callable[[Rows], Rows]) -> None:
        """`change` gets the rows that reach into that time, among others. What it adds must reach into it."""
        pages, dtype = self.pages, self._type_by_width(width)
        size = max(MOST_ROWS // 8, min(MOST_ROWS, _PAGE_BYTES // dtype.itemsize))
        end = bisect_right(pages, until, key=lambda page: page.start) or len(pages[:1])
        start = next((at for at in range(end) if pages[at].end >= since), max(0, end - 1))
        start -= start > 0 and pages[start - 1].rows < size // 4
        self._parts.fetch(keys := [page.key for page in pages[start:end]])
        old = [self._parts.get(key, self._type_by_width) for key in keys]
        old = [t if width_of(t.dtype) == width_of(dtype) else with_features(t, range(width)) for t in old]
        rows = change(stacked(old, dtype))
        rows = rows.take(np.argsort(rows["start"], kind="stable"))
        for key in keys:
            self._parts.remove(key)
        # A page is cut with room to spare, so that a row which comes later does not cut it again.
        new = np.split(rows, range(3 * size // 4, len(rows) - size // 4, 3 * size // 4))
        pages[start:end] = [
            Page(self._parts.add(page), int(page["start"][0]), int(page["end"].max()), len(page))
            for page in new
            if len(page)
        ]
        pages.sort(key=lambda page: page.start)
