"""Group commit: the calls that come during one round trip all go into the next."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Generic, TypeVar

Call = TypeVar("Call")

_LARGEST_BATCH = 512


class Batcher(Generic[Call]):
    """`send` gives a result, or an exception, for each call. A lone call is not held back."""

    def __init__(self, send: Callable[[list[Call]], Awaitable[Sequence[object]]]) -> None:
        self._send = send
        self._waiting: list[tuple[Call, asyncio.Future[Any]]] = []
        self._sender: asyncio.Task[None] | None = None

    def submit(self, call: Call) -> asyncio.Future[Any]:
        loop = asyncio.get_running_loop()
        future = loop.create_future()
        self._waiting.append((call, future))
        if self._sender is None:
            self._sender = loop.create_task(self._send_all())
        return future

    async def idle(self) -> None:
        while self._sender is not None:
            await asyncio.shield(self._sender)

    async def cancel(self) -> None:
        """For when nobody waits for a result any longer."""
        if (sender := self._sender) is not None:
            sender.cancel()
            await asyncio.wait([sender])
            self._sender = None  # it may not have begun

    async def _send_all(self) -> None:
        try:
            while self._waiting:
                batch, self._waiting = self._waiting[:_LARGEST_BATCH], self._waiting[_LARGEST_BATCH:]
                try:
                    results = await self._send([call for call, _ in batch])
                except Exception as error:
                    # Those who queued meanwhile fail too, or each would sit through a timeout of its own.
                    batch, self._waiting = batch + self._waiting, []
                    results = [error] * len(batch)
                for (_, future), result in zip(batch, results, strict=True):
                    settle(future, result)
        finally:
            self._sender = None


def settle(future: asyncio.Future[Any], result: object) -> None:
    if future.done():  # its caller was cancelled
        return
    if isinstance(result, Exception):
        future.set_exception(result)
    else:
        future.set_result(result)
