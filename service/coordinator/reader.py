"""Reads, which all go to the store: they show only what is committed, and the same on every worker."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np
from pydantic_core import to_json

from service.config.config import Config
from service.config.patterns import Pattern
from service.coordinator.faults import FAULTS, Faults, unknown
from service.coordinator.fleet_names import follow_the_config
from service.coordinator.kernels import compiled
from service.coordinator.source import Stale, StoreSource, load
from service.errors import Problem
from service.reports.history import Cursor
from service.reports.queries import HistoryQuery
from service.stream import Stream
from service.stream.record.parts import name_of
from service.stream.record.record import ROOT
from service.stream.record.rows import Rows
from service.stream.status import FLAGS, Glance
from service.stream.stored.checksum import NewerFormat
from service.stream.stored.layout import is_older, open_stream
from service.stream.stored.summary import current_from, glance_at
from state import Damaged, Store, Stored

T = TypeVar("T")

_TRIES = 4  # to read a stream that is being written; the last loads all of it at once
_SCAN = 2000  # ids at a time, when few of them match
_PAGE = 250  # summaries
_UNREADABLE = Glance("unreadable")


class Reader:
    def __init__(self, store: Store, config: Config, faults: Faults) -> None:
        self._store = store
        self._config = config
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

    async def stream(self, stream_id: str) -> Stream:
        """A copy of the caller's own, with only what a usual reading needs."""
        return (await self._open(stream_id, ()))[0]

    async def view(
        self, stream_id: str, look: Callable[[Stream], T], more: Sequence[str] | None = (ROOT,)
    ) -> T:
        """What `look` finds in one version of the stream. It runs on a thread, and fetches what it reads.

        The parts in `more` are loaded at once; with None, all are.
        """
        for attempt in range(1, _TRIES + 1):
            stream, _ = await self._open(stream_id, None if attempt == _TRIES else more)
            with suppress(Stale), self._faults.as_problems(stream_id):
                return await asyncio.to_thread(look, stream)
        raise AssertionError("a whole stream needs no more of the store")

    async def views(
        self,
        ids: Sequence[str],
        look: Callable[[Stream], T],
        keys: Callable[[Stream], list[int]] | None = None,
    ) -> list[T]:
        """The same for many, with the parts in `keys` fetched first. Any unreadable one is left out."""

        async def readable(work: Awaitable[Any]) -> Any:
            try:
                return await work
            except Problem as problem:
                if problem.status not in (404, 409):
                    raise

        def look_at_each() -> dict[str, T]:
            found = {}
            for stream in streams:
                with suppress(Stale, *FAULTS):  # then `view` tries it again, and tells why
                    found[stream.id] = look(stream)
            return found

        async def opened(stream_id: str) -> Stream:
            stream, _ = await self._open(stream_id, [ROOT] if keys else ())
            with self._faults.as_problems(stream_id):
                if keys and isinstance(source := stream.record.source, StoreSource):
                    await source.hold([name_of(key) for key in keys(stream)])
            return stream

        streams = list(filter(None, await asyncio.gather(*(readable(opened(each)) for each in ids))))
        found = await asyncio.to_thread(look_at_each)
        seen = [
            found[each.id] if each.id in found else await readable(self.view(each.id, look))
            for each in streams
        ]
        return [each for each in seen if each is not None]

    async def history(self, stream_id: str, query: HistoryQuery) -> AsyncIterator[tuple[Stream, Rows]]:
        """Its retained readings, some at a time, or once none. Any that it drops meanwhile are left out."""
        cursor: Cursor | None = None
        life, failures, has_begun = None, 0, False
        while True:
            stream, stored = await self._open(stream_id, None if failures >= _TRIES - 1 else [ROOT])
            if life not in (None, stored.parts.get("life", b"")):
                raise Problem(503, f"stream {stream_id!r} was deleted or replaced while it was read")
            life = stored.parts.get("life", b"")
            try:
                with self._faults.as_problems(stream_id):
                    cursor = cursor or await asyncio.to_thread(Cursor.of, stream, query)
                    pages = cursor.read(stream)
                    while page := await asyncio.to_thread(next, pages, None):
                        (rows, cursor), failures, has_begun = page, 0, True
                        yield stream, rows
                if not has_begun:
                    yield stream, np.zeros(0, stream.record.dtype)
                return
            except Stale:
                failures += 1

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

    async def _open(self, stream_id: str, more: Sequence[str] | None) -> tuple[Stream, Stored]:
        await compiled()
        with self._faults.as_problems(stream_id):
            if stored := await load(self._store, stream_id, more):
                source = StoreSource(self._store, stream_id, stored, holds=True, has_all=more is None)
                opening = partial(open_stream, stream_id, stored, self._config.limits, source)
                stream = await asyncio.to_thread(opening) if is_older(stored) else opening()
                follow_the_config(stream, self._config)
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
