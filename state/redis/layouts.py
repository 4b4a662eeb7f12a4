"""Which server owns each slot, on a single server and on a cluster. `sentinels` has the third layout."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from redis import exceptions
from redis.crc import REDIS_CLUSTER_HASH_SLOTS as SLOTS

from state.redis.address import Node
from state.redis.link import Link
from state.store import Misconfigured, Unavailable

_SURVEY_EVERY_SECONDS = 0.25


class Layout:
    owners: list[Node]  # by slot; empty until they are known

    async def discover(self) -> None:
        """Fills in the owners, or raises `Unavailable`."""

    def doubt(self) -> asyncio.Task[None] | None:
        """An owner has failed. Gives the search for another, if there is one to wait for."""
        return None

    async def close(self) -> None:
        pass


class Single(Layout):
    def __init__(self, server: Node) -> None:
        self.owners = [server] * SLOTS


class Cluster(Layout):
    def __init__(self, seed: Node, link: Callable[[Node], Link]) -> None:
        self.owners = []
        self._seed, self._link = seed, link
        self._known = [seed]  # replicas too: one of them may be all that is left to ask
        self._survey: asyncio.Task[None] | None = None
        self._surveyed = 0.0

    async def discover(self) -> None:
        await self._ask_for_slots(self._seed)

    def doubt(self) -> asyncio.Task[None] | None:
        idle = self._survey is None or self._survey.done()
        if idle and time.monotonic() > self._surveyed + _SURVEY_EVERY_SECONDS:
            self._surveyed = time.monotonic()
            self._survey = asyncio.create_task(self._ask_around())
        return self._survey

    async def close(self) -> None:
        if self._survey is not None:
            self._survey.cancel()

    async def _ask_around(self) -> None:
        # Starting with another node each time, so that one with a stale view cannot mislead for long.
        self._known = [*self._known[1:], self._known[0]]
        for node in self._known:
            with suppress(Unavailable):
                await self._ask_for_slots(node)
                break

    async def _ask_for_slots(self, asked: Node) -> None:
        try:
            ranges = await self._link(asked).call(("CLUSTER", "SLOTS"))
        except exceptions.NoPermissionError as error:
            raise Misconfigured(f"Redis: {error}") from None
        except exceptions.ResponseError as error:
            raise Misconfigured(f"this Redis does not act as a cluster ({error}); use redis://") from None
        if not ranges:
            raise Unavailable(f"Redis at {asked[0]}:{asked[1]} belongs to no cluster that has slots")
        owners = list(self.owners) or [asked] * SLOTS
        listed = {self._seed}
        for first, last, *servers in ranges:
            nodes = [((host or b"").decode() or asked[0], port) for host, port, *_ in servers]
            owners[first : last + 1] = [nodes[0]] * (last - first + 1)
            listed.update(nodes)
        self.owners = owners
        self._known = [node for node in self._known if node in listed] + sorted(listed - set(self._known))
