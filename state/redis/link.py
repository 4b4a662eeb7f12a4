"""One connection to one Redis server, which sends the commands that come together as one pipeline."""

import asyncio
from collections.abc import Awaitable
from typing import Any, NamedTuple

from hiredis import pack_command
from redis import exceptions

from state.batcher import Batcher
from state.redis.address import Address, Node
from state.redis.watchdog import Watchdog
from state.store import Misconfigured, Unavailable

Command = tuple[str | bytes | int | float, ...]

_TIMEOUT_SECONDS = 2.5  # of silence
_REPLICA_WAIT_MS = 1000


class Lost(Unavailable):
    """The connection broke, so the command may or may not have run."""


class Unreachable(Unavailable):
    """There is no connection, so the command has not run."""


class PasswordRefused(Misconfigured):
    pass


class _Call(NamedTuple):
    command: Command
    asking: bool  # it follows a cluster's redirection for a slot that is moving
    writes: bool


class Link:
    def __init__(self, address: Address, node: Node) -> None:
        self._name = f"Redis at {node[0]}:{node[1]}"
        self._replicas = address.replicas
        self._connection = address.connection(node)
        self._watchdog = Watchdog()
        self._batcher: Batcher[_Call] = Batcher(self._send)

    def call(self, command: Command, asking: bool = False, writes: bool = False) -> Awaitable[Any]:
        """Raises redis-py's `ResponseError` for the server's refusals, or else `Unavailable`."""
        return self._batcher.submit(_Call(command, asking, writes))

    async def close(self) -> None:
        await self._batcher.idle()
        await self._connection.disconnect(nowait=True)

    async def abandon(self) -> None:
        """Closes it without waiting for any reply."""
        await self._batcher.cancel()
        await self._connection.disconnect(nowait=True)

    async def _send(self, calls: list[_Call]) -> list[object]:
        connected = self._connection.is_connected
        try:
            if not connected:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    await self._connection.connect()  # type: ignore[no-untyped-call]
                self._watchdog.watch(self._connection)
                connected = True
            async with self._watchdog.timeout(_TIMEOUT_SECONDS):
                replies = await self._exchange(calls)
            if any(isinstance(reply, exceptions.ReadOnlyError) for reply in replies):
                await self._connection.disconnect(nowait=True)  # after a failover, it is the old primary
            return replies
        except (exceptions.RedisError, OSError) as error:
            await self._connection.disconnect(nowait=True)
            raise self._explained(error, connected) from None

    def _explained(self, error: Exception, connected: bool) -> Unavailable:
        if isinstance(error, TimeoutError | exceptions.TimeoutError):
            return (Unavailable if connected else Unreachable)(f"{self._name} does not answer")
        if isinstance(error, exceptions.AuthenticationError):
            return PasswordRefused(f"{self._name} wants a password, or refuses the one in the store's URL")
        if "CERTIFICATE_VERIFY_FAILED" in str(error) or isinstance(error, exceptions.ResponseError):
            return Misconfigured(f"{self._name}: {error}")
        return (Lost if connected else Unreachable)(f"{self._name}: {error}")

    async def _exchange(self, calls: list[_Call]) -> list[object]:
        waits = self._replicas > 0 and any(call.writes for call in calls)
        commands: list[Any] = []
        for call in calls:
            commands += [("ASKING",), call.command] if call.asking else [call.command]
        if waits:
            commands.append(("WAIT", self._replicas, _REPLICA_WAIT_MS))
        # redis-py's asyncio client packs in Python, which would cost as much as learning from a reading.
        packed = b"".join(map(pack_command, commands))
        self._watchdog.sending = len(packed)
        await self._connection.send_packed_command(packed, False)
        replies = []
        for call in calls:
            if call.asking:
                await self._reply()
            replies.append(await self._reply())
        if waits and not (isinstance(copies := await self._reply(), int) and copies >= self._replicas):
            lagging = Unavailable(f"{self._name}: fewer than {self._replicas} replicas have the write")
            return [
                lagging if call.writes and not isinstance(reply, Exception) else reply
                for call, reply in zip(calls, replies, strict=True)
            ]
        return replies

    async def _reply(self) -> object:
        try:
            return await self._connection.read_response()
        except exceptions.ResponseError as error:
            return error
