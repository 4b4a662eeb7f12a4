"""Times out a connection on which nothing moves. A long transfer over a slow line may take its time."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from redis.asyncio.connection import Connection

# What the system has taken for sending can no longer be watched, so it gets the time that a slow line needs.
_MOST_UNSEEN_BYTES = 8 << 20
_SLOW_BYTES_A_SECOND = 500_000


class Watchdog:
    def __init__(self) -> None:
        self.sending = 0  # bytes, in this exchange
        self._received = 0

    def watch(self, connection: Connection) -> None:
        """Just after it has connected. redis-py has no hook for progress, so this reaches for its streams."""
        reader, writer = connection._reader, connection._writer
        assert reader is not None and writer is not None
        feed, self._unsent = reader.feed_data, writer.transport.get_write_buffer_size

        def counted(data: bytes) -> None:
            self._received += len(data)
            feed(data)

        reader.feed_data = counted  # type: ignore[method-assign,assignment]

    @asynccontextmanager
    async def timeout(self, seconds: float) -> AsyncIterator[None]:
        """Raises TimeoutError after so many seconds of silence."""
        loop = asyncio.get_running_loop()
        timer: asyncio.TimerHandle

        def look(before: tuple[int, int], moved: float) -> None:
            nonlocal timer
            if (progress := (self._received, self._unsent())) != before:
                moved = loop.time()
            if loop.time() - moved >= seconds + min(self.sending, _MOST_UNSEEN_BYTES) / _SLOW_BYTES_A_SECOND:
                limit.reschedule(loop.time())
            else:
                timer = loop.call_later(seconds / 10, look, progress, moved)

        async with asyncio.timeout(None) as limit:
            timer = loop.call_later(seconds / 10, look, (self._received, 0), loop.time())
            try:
                yield
            finally:
                timer.cancel()
