"""Sends each command to the server that holds its slot, and follows its `Layout` as that changes.

redis-py's `RedisCluster` (8.2) is not used. It takes a connection for each command, which costs three times
the processor time of a link under load, and it times out a slow transfer. It cannot start while the node that
it picks for COMMAND is frozen, and it fails on an ASK that leads to a node with no slots yet.
"""

import asyncio
import math
import time
from typing import Any

from redis import exceptions

from state.redis.address import Address, Node
from state.redis.layouts import Cluster, Layout, Single
from state.redis.link import Command, Link, Lost, Unreachable
from state.redis.scripts import SOURCES
from state.redis.sentinels import Sentinels
from state.store import Damaged, Misconfigured, Unavailable

_PATIENCE_SECONDS = 2.0  # with a slot that is moving
_SENDS = 3  # of a command whose replies get lost
_SURVEY_SECONDS = 0.5  # for which a command waits to hear where its slot has gone


class Router:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._links: dict[Node, Link] = {}
        self._layout: Layout
        if address.primary_name is not None:
            self._layout = Sentinels(address, address.primary_name)
        else:
            seed = address.seeds[0]
            self._layout = Cluster(seed, self._link) if address.is_cluster else Single(seed)

    async def run(self, slot: int, *command: str | bytes | int | float, writes: bool = False) -> Any:
        """For a command that does no harm if it runs twice."""
        return (await self.insist(slot, command, writes))[0]

    async def insist(self, slot: int, command: Command, writes: bool) -> tuple[Any, bool]:
        """The reply, and whether the command had to be sent again after one was lost."""
        for attempt in range(_SENDS - 1):
            try:
                return await self.send(slot, command, writes), attempt > 0
            except Lost:
                continue
        return await self.send(slot, command, writes), True

    async def send(self, slot: int, command: Command, writes: bool) -> Any:
        """Runs the command at most once."""
        node, asking = (self._layout.owners or await self.owners())[slot], False
        deadline, rerouted = math.inf, False
        while True:
            try:
                return await self._link(node).call(command, asking, writes)
            except exceptions.NoScriptError:  # after a restart or a failover; EVAL also loads it
                command = ("EVAL", SOURCES[str(command[1])], *command[2:])
                continue
            except exceptions.AskError as redirection:
                node, asking = self._follow(redirection, node, slot)
            except exceptions.TryAgainError:  # some of its keys have moved, and some not yet
                await asyncio.sleep(0.02)
                node, asking = self._layout.owners[slot], False
            except (exceptions.ReadOnlyError, exceptions.ClusterDownError, Unreachable) as error:
                # It has not run. The link has hung up on a replica, so its name may now lead to the primary.
                if survey := self._layout.doubt():
                    await asyncio.wait([survey], timeout=_SURVEY_SECONDS)
                was_a_replica = isinstance(error, exceptions.ReadOnlyError)
                if rerouted or (self._layout.owners[slot] == node and not was_a_replica):
                    raise error if isinstance(error, Unreachable) else refusal(str(error)) from None
                node, asking, rerouted = self._layout.owners[slot], False, True
            except exceptions.NoPermissionError as error:
                raise Misconfigured(f"Redis: {error}") from None
            except exceptions.ResponseError as error:
                raise refusal(str(error)) from None
            except Unavailable:
                self._layout.doubt()
                raise
            if time.monotonic() > (deadline := min(deadline, time.monotonic() + _PATIENCE_SECONDS)):
                raise Unavailable("Redis Cluster is moving this stream's slot")

    async def owners(self) -> list[Node]:
        """By slot."""
        if not self._layout.owners:
            await self._layout.discover()
        return self._layout.owners

    async def primaries(self) -> dict[Node, Link]:
        return {node: self._link(node) for node in set(await self.owners())}

    async def close(self) -> None:
        await self._layout.close()
        for link in list(self._links.values()):
            await link.close()

    def _link(self, node: Node) -> Link:
        if node not in self._links:
            self._links[node] = Link(self._address, node)
        return self._links[node]

    def _follow(self, redirection: exceptions.AskError, asked: Node, slot: int) -> tuple[Node, bool]:
        if not self._address.is_cluster:
            raise Misconfigured("this Redis is a cluster; use a redis+cluster:// URL")
        node = (redirection.host or asked[0], redirection.port)
        if not isinstance(redirection, exceptions.MovedError):
            return node, True
        self._layout.owners[slot] = node
        self._layout.doubt()
        return node, False


def refusal(error: str) -> Exception:
    if "WRONGTYPE" in error:
        return Damaged("one of its Redis keys has the wrong type")
    return (Misconfigured if "NOPERM" in error else Unavailable)(f"Redis: {error.partition(' script: ')[0]}")
