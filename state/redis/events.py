"""One ordered event log, although a commit can write only to its own shard.

A commit puts its events in the shard's outbox. Whoever listens relays them to the log, exactly once.
"""

import asyncio
from typing import Any

from state.redis.router import Router
from state.redis.scripts import RELAY
from state.redis.shards import Shard
from state.store import EVENTS_KEPT, Entry

_PAGE = 200


class EventLog:
    def __init__(self, router: Router, shards: list[Shard]) -> None:
        self.outbox_length = max(1000, EVENTS_KEPT // len(shards))
        self._router = router
        self._shards = shards
        self._slot = shards[0].slot
        self._log = shards[0].key("events")
        self._marks = shards[0].key("relayed")  # for each shard, the last entry taken from its outbox

    async def read(self, after: int, limit: int) -> list[Entry]:
        found = await self._router.run(self._slot, "XRANGE", self._log, after + 1, "+", "COUNT", limit)
        return [Entry(_position(entry), entry[1][0].decode(), entry[1][1]) for entry in found]

    async def last(self) -> int:
        marks = await self._router.run(self._slot, "HMGET", self._marks, *range(len(self._shards)))
        await asyncio.gather(*(self._relay(number, mark or b"") for number, mark in enumerate(marks)))
        newest = await self._router.run(self._slot, "XREVRANGE", self._log, "+", "-", "COUNT", 1)
        return _position(newest[0]) if newest else 0

    async def _relay(self, number: int, mark: bytes) -> None:
        shard, run = self._shards[number], self._router.run
        while True:
            # From the marked entry itself: if that has been trimmed, later ones may have been too.
            page = await run(shard.slot, "XRANGE", shard.key("outbox"), mark or "-", "+", "COUNT", _PAGE)
            new = [entry for entry in page if entry[0] != mark]
            if not new:
                return
            skipped = int(bool(mark) and len(new) == len(page))
            head = (number, mark, new[-1][0], skipped, EVENTS_KEPT)
            fields = [field for _, pair in new for field in pair]
            won = await run(self._slot, "EVALSHA", RELAY, 2, self._log, self._marks, *head, *fields)
            if won and len(page) < _PAGE:
                return
            mark = await run(self._slot, "HGET", self._marks, number) or b""


def _position(entry: Any) -> int:
    return int(entry[0].partition(b"-")[0])
