"""Deletes the streams that nobody has written to for a long time."""

import asyncio
import logging
import random
import time
from contextlib import suppress

from service.coordinator.events import deletion
from service.coordinator.reader import Reader
from service.errors import Problem
from service.stream.stored.checksum import NewerFormat, verified
from state import Damaged, Store, Unavailable

log = logging.getLogger(__name__)


async def expire_idle_streams(store: Store, reader: Reader, seconds: float) -> None:
    """Runs until cancelled, in every worker; at random times, so that they do not all sweep at once."""
    while True:
        await asyncio.sleep(min(seconds / 4, 3600) * random.uniform(0.5, 1))
        with suppress(Problem, Unavailable):
            async for ids in reader.ids([], about=200):
                await asyncio.gather(*(_expire(store, each, time.time() - seconds) for each in ids))


async def _expire(store: Store, stream_id: str, before: float) -> None:
    with suppress(Damaged, NewerFormat):  # those are for a person to deal with
        summary = await store.summary(stream_id)
        is_idle = summary and summary.written < before and verified(summary.data)
        # At that version only, so that a reading which has just come in saves its stream.
        if summary and is_idle and await store.delete(stream_id, summary.version, deletion(time.time_ns())):
            log.info("stream %r was idle, and has expired", stream_id, extra={"stream": stream_id})
