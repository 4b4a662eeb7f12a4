"""Reads, which all go to the store: they show only what is committed, and the same on every worker."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from contextlib import suppress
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
from service.stream.persist.records import add_cold, current_from, glance_at, open_stream
from service.stream.status import FLAGS, Glance
from service.stream.window import Window
from state import Damaged, Store, Stored

_SCAN = 2000  # ids at a time, when few of them match
_PAGE = 250  # summaries
_UNREADABLE = Glance("unreadable")


class Reader:
    def __init__(self, store: Store, limits: Limits, faults: Faults) -> None:
        self._store = store
        self._limits = limits
        self._faults = faults
        self._turn = asyncio.Lock()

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
            with self._faults.as_problems(stream_id):
                async for rows in pages.read(window):
                    yield rows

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

    async def rows(
        self, patterns: Sequence[Pattern], after: str, limit: int, wanted: Mapping[str, object] | None = None
    ) -> tuple[list[Any], bool]:
        """Where up to `limit` streams stand, and whether more follow. `wanted` has values of a `Glance`."""
        rows: list[dict[str, Any]] = []
        tests = [(Glance._fields.index(key), value) for key, value in (wanted or {}).items()]
        async for page in self.glances(patterns, after, _PAGE if tests else min(limit + 1, _PAGE)):
            for stream_id, summary, glance in page:
                if all(glance[place] == value for place, value in tests):
                    if len(rows) == limit:
                        return rows, True
                    rows.append(_row(stream_id, summary, glance))
        return rows, False

    async def counts(self, patterns: Sequence[Pattern]) -> dict[str, Any]:
        """The body of `GET /summary`."""
        alike: Counter[Glance] = Counter()
        async for page in self.glances(patterns):
            alike.update(glance for _, _, glance in page)
        names: Counter[str] = Counter()
        counts = dict.fromkeys(("warming_up", "unreadable", *FLAGS), 0)
        for glance, count in alike.items():
            names.update({glance.name: count} if glance.name else {})
            for key in counts:
                counts[key] += count * (getattr(glance, key) if key in FLAGS else glance.status == key)
        return {"streams": alike.total(), "names": dict(names.most_common()), **counts}

    async def glances(
        self, patterns: Sequence[Pattern], after: str = "", about: int = _PAGE
    ) -> AsyncIterator[list[tuple[str, bytes, Glance]]]:
        """Each stream's id and summary too. Callers take turns, so that many hold up no other request."""
        async for ids in self.ids(patterns, after, about):
            yield await self.glances_at(ids)

    async def glances_at(self, ids: Sequence[str]) -> list[tuple[str, bytes, Glance]]:
        """Of those that exist."""
        async with self._turn:
            with self._faults.as_problems():
                summaries, now = await self._store.summaries(ids), time.time_ns()
            found = zip(ids, summaries, strict=True)
            return [(each, summary, _glance(summary, now)) for each, summary in found if summary is not None]

    async def _open(self, stream_id: str, cold: Collection[str]) -> tuple[Stream, Stored]:
        await compiled()
        with self._faults.as_problems(stream_id):
            if stored := await loading.load(self._store, stream_id, cold):
                stream = open_stream(stream_id, stored, self._limits)
                add_cold(stream, stored, cold)
                return stream, stored
        raise unknown(stream_id)

    async def _scan(self, start: str, about: int) -> list[str]:
        with self._faults.as_problems():
            return await self._store.scan(start, about)


def _glance(summary: bytes, now: int) -> Glance:
    try:
        return glance_at(summary, now)
    except (Damaged, NewerFormat):
        return _UNREADABLE


def _row(stream_id: str, summary: bytes, glance: Glance) -> dict[str, Any]:
    with suppress(Damaged, NewerFormat):
        return current_from(stream_id, summary) | {"silent": glance.silent}
    return {"stream": stream_id, "status": _UNREADABLE.status}
