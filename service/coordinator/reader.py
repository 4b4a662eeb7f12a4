"""Reads, which all go to the store: they show only what is committed, and the same on every worker."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from typing import Any

from pydantic_core import to_json

from service.coordinator import loading
from service.coordinator.faults import FAULTS, Faults, unknown
from service.coordinator.history_pages import HistoryPages
from service.coordinator.kernels import compiled
from service.limits import Limits
from service.patterns import Pattern
from service.stream import Stream
from service.stream.log import Rows
from service.stream.persist.checksum import NewerFormat
from service.stream.persist.records import add_cold, current_from, open_stream
from service.stream.window import Window
from state import Damaged, Store, Stored

_SCAN = 2000  # ids at a time, when few of them match


class Reader:
    def __init__(self, store: Store, limits: Limits, faults: Faults) -> None:
        self._store = store
        self._limits = limits
        self._faults = faults

    async def current(self, stream_id: str) -> bytes:
        """The body of `GET /cluster`."""
        try:
            if summary := await self._store.summary(stream_id):
                return to_json(current_from(stream_id, summary.data))
        except FAULTS as error:
            raise self._faults.problem(error, stream_id) from None
        raise unknown(stream_id)

    async def stream(self, stream_id: str, cold: Collection[str] = ()) -> Stream:
        """A copy of the caller's own, with the cold state that is named."""
        return (await self._open(stream_id, cold))[0]

    async def history(self, stream_id: str) -> tuple[Stream, Callable[[Window], AsyncIterator[Rows]]]:
        """The stream without its logs, and a function that gives pages of its retained readings."""
        stream, stored = await self._open(stream_id, ())
        pages = HistoryPages(self._store, stream, stored.parts.get("life", b""))

        async def read(window: Window) -> AsyncIterator[Rows]:
            try:
                async for rows in pages.read(window):
                    yield rows
            except FAULTS as error:
                raise self._faults.problem(error, stream_id) from None

        return stream, read

    async def ids(
        self, patterns: Sequence[Pattern], after: str = "", about: int = _SCAN
    ) -> AsyncIterator[list[str]]:
        """In order, some at a time: the ids past `after` that match all the patterns."""
        prefix = max((pattern.prefix for pattern in patterns), key=len, default="")
        start, size = max(prefix, after + "\0"), about
        while page := await self._scan(start, size):
            found = page
            for pattern in patterns:
                found = list(filter(pattern.matches, found))
            for first in range(0, len(found), about):
                yield found[first : first + about]
            if not page[-1].startswith(prefix):
                return
            start, size = page[-1] + "\0", _SCAN

    async def rows(self, patterns: Sequence[Pattern], after: str, limit: int) -> tuple[list[Any], bool]:
        """The summaries of up to `limit` streams, and whether more follow."""
        rows: list[dict[str, Any]] = []
        async for ids in self.ids(patterns, after, about=min(limit + 1, 500)):
            rows += filter(None, await asyncio.gather(*map(self._row, ids[: limit + 1])))
            if len(rows) > limit:
                return rows[:limit], True
        return rows, False

    async def _open(self, stream_id: str, cold: Collection[str]) -> tuple[Stream, Stored]:
        await compiled()
        try:
            if stored := await loading.load(self._store, stream_id, cold):
                stream = open_stream(stream_id, stored, self._limits)
                add_cold(stream, stored, cold)
                return stream, stored
        except FAULTS as error:
            raise self._faults.problem(error, stream_id) from None
        raise unknown(stream_id)

    async def _scan(self, start: str, about: int) -> list[str]:
        try:
            return await self._store.scan(start, about)
        except FAULTS as error:
            raise self._faults.problem(error) from None

    async def _row(self, stream_id: str) -> dict[str, Any] | None:
        try:
            summary = await self._store.summary(stream_id)
            return current_from(stream_id, summary.data) if summary else None
        except (Damaged, NewerFormat):
            return {"stream": stream_id, "status": "unreadable"}
        except FAULTS as error:
            raise self._faults.problem(error) from None
