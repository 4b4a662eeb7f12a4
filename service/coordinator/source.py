"""Fetches as little of a stream as the work needs: its hot parts first, and the rest as it is asked for."""

import asyncio
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import wait

from service.coordinator.turns import stepping_aside
from service.stream.abandon import Abandoned
from service.stream.record.record import ROOT
from service.stream.stored.checksum import verified
from service.stream.stored.layout import HEAD, HOT_PARTS, OLDER_LOGS, is_older, more_parts
from state import Damaged, Store, Stored


class Stale(Exception):
    """The stream has been written since it was opened, and what was asked for has gone."""


class NeedsThread(Exception):
    """Work on the event loop has asked for what only the store has."""


async def load(store: Store, stream_id: str, more: Sequence[str] | None = ()) -> Stored | None:
    """Enough to open the stream, and `more` of its parts; or with None, all. The head comes with the root."""
    logs = [HEAD] * (more is None or ROOT in more)
    stored = await store.load(stream_id, logs, None if more is None else [*HOT_PARTS, *more])
    if stored is not None and is_older(stored):
        return await store.load(stream_id, [HEAD, *OLDER_LOGS], None)
    if stored is not None and more is not None and not set(needed := more_parts(stored)) <= set(more):
        return await load(store, stream_id, [*more, *needed])
    return stored


class StoreSource:
    """For work on a thread, which waits while the event loop fetches. It is made on that loop."""

    __slots__ = ("_has_all", "_held", "_id", "_loop", "_store", "_thread", "version")

    def __init__(
        self, store: Store, stream_id: str, stored: Stored | None, holds: bool = False, has_all: bool = False
    ) -> None:
        """One that `holds` is for a reader, which has what was loaded, and lets others write meanwhile."""
        self.version = stored.version if stored else None
        self._store, self._id, self._held = store, stream_id, stored if holds else None
        self._has_all = has_all
        self._loop, self._thread = asyncio.get_running_loop(), threading.get_ident()

    async def hold(self, names: Sequence[str]) -> None:
        """For a reader: those tables too, unless they are gone."""
        assert self._held is not None
        stored = await self._store.load(self._id, (), ["life", *names]) if names else None
        if stored and stored.parts.get("life") == self._held.parts.get("life"):
            self._held.parts.update(stored.parts)

    def parts(self, names: Sequence[str]) -> Mapping[str, bytes]:
        stored = self._held if self._held and self._has_all else self._fetch(names)
        return {name: verified(stored.parts[name]) for name in names if name in stored.parts}

    def tables(self, names: Sequence[str]) -> Mapping[str, bytes]:
        stored = self._held
        if stored is None or not stored.parts.keys() >= set(names):
            stored = self._fetch(names, any_version=stored is not None)
        for name in set(names) - stored.parts.keys():
            raise Damaged(f"{name} is missing") if stored.version == self.version else Stale
        return {name: verified(stored.parts[name]) for name in names}

    def head(self) -> tuple[bytes | None, Sequence[bytes]]:
        stored = self._held if self._held and HEAD in self._held.logs else self._fetch([ROOT], [HEAD])
        root = stored.parts.get(ROOT)
        return root and verified(root), stored.logs[HEAD]

    def _fetch(self, names: Sequence[str], logs: Sequence[str] = (), any_version: bool = False) -> Stored:
        if threading.get_ident() == self._thread:
            raise NeedsThread
        loading = self._store.load(self._id, logs, ["life", *names])
        waiting = asyncio.run_coroutine_threadsafe(loading, self._loop)
        with stepping_aside():
            while not wait([waiting], 1).done:
                if not self._loop.is_running():  # or this thread would keep the process from ending
                    raise Abandoned
        stored = waiting.result()
        is_same_life = stored and self._held and stored.parts.get("life") == self._held.parts.get("life")
        if stored is None or not (stored.version == self.version or (any_version and is_same_life)):
            raise Stale
        return stored
