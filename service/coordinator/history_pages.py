"""Reads a window of a stream's history a page at a time, so that no reader needs room for all of it."""

from collections import deque
from collections.abc import AsyncIterator

from service.errors import Problem
from service.stream import Stream
from service.stream.history import by_seq
from service.stream.log import Log, Rows
from service.stream.persist.records import rows_in
from service.stream.stream import LATE_READINGS, READINGS
from service.stream.window import Bound, Window
from state import Damaged, Store

_PAGE_BYTES = 96_000


class HistoryPages:
    """Of the stream as it was opened, in that `life`. Rows that it drops meanwhile are left out."""

    def __init__(self, store: Store, stream: Stream, life: bytes) -> None:
        self._store, self._stream, self._life = store, stream, life

    async def read(self, window: Window) -> AsyncIterator[Rows]:
        if window.limit and not window.since:
            window = await self._from_the_last(window, window.limit)
        wanted = window.limit or self._stream.seq
        async for rows in self._matching(window):
            yield rows[:wanted]
            if (wanted := wanted - len(rows)) <= 0:
                return

    async def _from_the_last(self, window: Window, limit: int) -> Window:
        """The same window, with a `since`."""
        if not window.until and not self._stream.history.late.count:
            return window._replace(since=Bound("seq", max(0, self._stream.seq - limit)))
        seqs: deque[int] = deque([1], limit)
        async for rows in self._matching(window, None if window.until else limit):
            seqs.extend(rows["seq"].tolist())
        return window._replace(since=Bound("seq", seqs[0] - 1))

    async def _matching(self, window: Window, most: int | None = None) -> AsyncIterator[Rows]:
        """Among the last `most` rows of each log, or all. Late rows go when the rows around them do."""
        history, retained = self._stream.history, self._stream.settings.history
        if window.since and window.since.column == "seq":
            most = self._stream.seq - window.since.value
        most = retained if most is None else min(most, retained)
        has_dropped = history.timely.count > retained
        timely = self._pages(READINGS, history.timely, most)
        late = self._pages(LATE_READINGS, history.late, most)
        oldest = 0
        if has_dropped and history.late.count:
            first = await anext(self._pages(READINGS, history.timely, retained, size=1), None)
            oldest = 0 if first is None else int(first["seq"][0])
        async for rows in _merged(timely, late):
            if len(found := rows[window.holds(rows, rows) & (rows["seq"] >= oldest)]):
                yield found
            if window.until and window.until.column == "seq" and rows["seq"][-1] >= window.until.value:
                return

    async def _pages(self, name: str, log: Log, most: int, size: int = 0) -> AsyncIterator[Rows]:
        first, size = max(log.first, log.count - most + 1), size or _PAGE_BYTES // log.dtype.itemsize + 1
        while first <= log.count:
            last = min(first + size - 1, log.count)
            blocks = await self._store.blocks(self._stream.id, name, first, last)
            stored = await self._store.load(self._stream.id, (), ["life"])
            if stored is None or stored.parts.get("life", b"") != self._life:
                raise Problem(503, f"stream {self._stream.id!r} was deleted or replaced while it was read")
            if not blocks:
                raise Damaged("retained rows are missing")
            rows, number = rows_in(blocks, log.dtype)
            if len(page := rows[max(0, first - number) : max(0, log.count + 1 - number)]):
                yield page
            first = number + len(rows)


async def _merged(timely: AsyncIterator[Rows], late: AsyncIterator[Rows]) -> AsyncIterator[Rows]:
    ours, theirs = await anext(timely, None), await anext(late, None)
    while ours is not None and theirs is not None:
        reach = min(ours["seq"][-1], theirs["seq"][-1])
        yield by_seq(ours[ours["seq"] <= reach], theirs[theirs["seq"] <= reach])
        ours, theirs = ours[ours["seq"] > reach], theirs[theirs["seq"] > reach]
        ours = ours if len(ours) else await anext(timely, None)
        theirs = theirs if len(theirs) else await anext(late, None)
    for page, pages in ((ours, timely), (theirs, late)):
        if page is not None:
            yield page
            async for rest in pages:
                yield rest
