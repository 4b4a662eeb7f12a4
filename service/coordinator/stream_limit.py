"""Holds the number of streams to its limit, without counting them for each new one."""

import asyncio
import time

from service.errors import Problem
from state import Commit, Store

_FRESH_SECONDS = 5.0  # in which other workers can take the store past the limit unseen


class StreamLimit:
    def __init__(self, store: Store, limit: int) -> None:
        self._store = store
        self._limit = limit
        self._counted = 0
        self._being_made = 0
        self._fresh_until = 0.0
        self._counting = asyncio.Lock()

    async def require_room(self, streams: int) -> None:
        async with self._counting:
            if time.monotonic() > self._fresh_until or not self._fits(streams):
                self._counted = await self._store.count()
                self._fresh_until = time.monotonic() + _FRESH_SECONDS
        if not self._fits(streams):
            raise Problem(409, f"a new stream would pass the limit of {self._limit} streams; delete some")

    async def create(self, commit: Commit) -> bool:
        await self.require_room(1)
        self._being_made += 1
        try:
            made = await self._store.commit(commit)
        finally:
            self._being_made -= 1
        self._counted += made
        return made

    def _fits(self, streams: int) -> bool:
        return self._counted + self._being_made + streams <= self._limit
