"""Follows the primary that Redis Sentinel names.

Each sentinel is asked all the time, and not only after an error, because a primary that has been replaced may
go on taking writes. The answer with the latest epoch wins, because a sentinel that was cut off still names
the old one. redis-py's `Sentinel` does neither: it asks only to connect, and believes the first answer.
"""

import asyncio
from contextlib import suppress
from typing import NamedTuple

from redis import exceptions
from redis.crc import REDIS_CLUSTER_HASH_SLOTS as SLOTS

from state.redis.address import Address, Node
from state.redis.layouts import Layout
from state.redis.link import Link, PasswordRefused
from state.store import Misconfigured, Unavailable

_POLL_SECONDS = 0.25
_START_SECONDS = 0.5  # for which the first answer waits for the others


class _Answer(NamedTuple):
    epoch: int
    primary: Node


class Sentinels(Layout):
    def __init__(self, address: Address, name: str) -> None:
        self.owners = []
        self._sentinels = [_Sentinel(address, node, name) for node in address.seeds]
        self._answers: dict[_Sentinel, _Answer | Unavailable] = {}  # the latest of each
        self._answered = asyncio.Event()
        self._polls: list[asyncio.Task[None]] = []

    async def discover(self) -> None:
        self._polls = self._polls or [asyncio.create_task(self._poll(each)) for each in self._sentinels]
        with suppress(TimeoutError):
            async with asyncio.timeout(_START_SECONDS):
                while len(self._answers) < len(self._sentinels):
                    await self._answered.wait()
        while not self.owners and len(self._answers) < len(self._sentinels):
            await self._answered.wait()
        if not self.owners:
            faults = list(self._answers.values())
            kind = Misconfigured if any(isinstance(each, Misconfigured) for each in faults) else Unavailable
            raise kind("; ".join(map(str, faults)))

    async def close(self) -> None:
        for poll in self._polls:
            poll.cancel()
        await asyncio.gather(*(sentinel.close() for sentinel in self._sentinels))

    async def _poll(self, sentinel: "_Sentinel") -> None:
        while True:
            try:
                self._answers[sentinel] = await sentinel.ask()
            except Unavailable as fault:
                self._answers[sentinel] = fault.with_traceback(None)
            # While no sentinel answers, the last primary stays in use.
            answers = [each for each in self._answers.values() if isinstance(each, _Answer)]
            if answers and self.owners[:1] != [primary := max(answers).primary]:
                self.owners = [primary] * SLOTS
            answered, self._answered = self._answered, asyncio.Event()
            answered.set()
            await asyncio.sleep(_POLL_SECONDS)


class _Sentinel:
    def __init__(self, address: Address, node: Node, name: str) -> None:
        self._name, self._label = name, f"the sentinel at {node[0]}:{node[1]}"
        self._links = [Link(each, node) for each in address.of_sentinels()]

    async def ask(self) -> _Answer:
        for link in list(self._links):
            try:
                return await self._ask_by(link)
            except PasswordRefused:
                self._links.append(self._links.pop(0))
            except exceptions.NoPermissionError as error:
                raise Misconfigured(f"{self._label}: {error}") from None
            except exceptions.ResponseError as error:
                raise self._explained(str(error)) from None
        raise Misconfigured(f"{self._label} wants another password; give it as ?sentinel_password=")

    async def close(self) -> None:
        for link in self._links:
            await link.abandon()

    async def _ask_by(self, link: Link) -> _Answer:
        # In a failover the first has the new epoch beside the old address, so the address is asked for apart.
        state, address = await asyncio.gather(
            link.call(("SENTINEL", "MASTER", self._name)),
            link.call(("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._name)),
        )
        epoch = dict(zip(state[::2], state[1::2], strict=True))[b"config-epoch"]
        return _Answer(int(epoch), (address[0].decode(), int(address[1])))

    def _explained(self, error: str) -> Unavailable:
        if "No such master" in error:
            return Misconfigured(f"{self._label} watches no primary called {self._name!r}")
        if "unknown command" in error:
            return Misconfigured(f"{self._label} is a Redis server, and no sentinel; check its port")
        return Unavailable(f"{self._label}: {error}")
