"""Keeps each stream's current cluster on the broker, as a retained message."""

import asyncio
import re
from collections.abc import Sequence

from service.coordinator import Coordinator
from service.errors import Problem
from service.mqtt.link import Link

_PAUSE_SECONDS = 0.5
_AT_ONCE = 200  # streams


class Outgoing:
    """It notes only which streams are stale, and reads them as it sends, so no backlog can build up."""

    def __init__(self, coordinator: Coordinator, prefix: str) -> None:
        self._coordinator = coordinator
        self._prefix = prefix
        self._ours = re.compile(re.escape(prefix) + r"/[^/]+/cluster")
        self._stale: set[str] = set()
        self._all_stale = False

    def is_ours(self, topic: str) -> bool:
        """A wide subscription brings back what was published."""
        return self._ours.fullmatch(topic) is not None

    def touch(self, stream_id: str) -> None:
        self._stale.add(stream_id)

    def touch_all(self) -> None:
        self._all_stale = True

    async def follow_events(self) -> None:
        """For the streams whose readings come by HTTP, to any worker or replica."""
        async for events in self._coordinator.event_log.follow(None):
            for event in events:
                if event.kind == "missed":
                    self.touch_all()
                elif event.kind != "outlier":
                    self.touch(event.stream)

    async def publish(self, link: Link) -> None:
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            if link.connected and self._all_stale:
                self._all_stale = False
                try:
                    async for ids in self._coordinator.reader.ids([], about=_AT_ONCE):
                        await self._send(link, ids)
                except Problem:
                    self._all_stale = True
            if link.connected:
                stale, self._stale = list(self._stale), set()
                for start in range(0, len(stale), _AT_ONCE):
                    await self._send(link, stale[start : start + _AT_ONCE])

    async def _send(self, link: Link, ids: Sequence[str]) -> None:
        for stream_id, body in zip(ids, await asyncio.gather(*map(self._current, ids)), strict=True):
            level = re.sub(r"[+#%]", lambda found: f"%{ord(found[0]):02X}", stream_id)
            while (
                body is not None
                and not link.retain(f"{self._prefix}/{level}/cluster", body)
                and link.connected
            ):
                await asyncio.sleep(0.05)  # for room; after a lost connection, all are sent again
            if body == b"" and not link.connected:  # but for those that no longer exist
                self.touch(stream_id)

    async def _current(self, stream_id: str) -> bytes | None:
        """Empty for a stream that is gone, which clears its retained message."""
        try:
            return await self._coordinator.reader.current(stream_id)
        except Problem as problem:
            if problem.status == 503:
                self.touch(stream_id)
            return b"" if problem.status == 404 else None
