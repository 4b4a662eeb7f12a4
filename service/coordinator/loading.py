"""Fetches as little of a stream as the work needs."""

from collections.abc import Awaitable, Collection

from service.stream.persist.checksum import format_of
from service.stream.persist.records import HOT_PARTS, opens_from_hot_parts
from service.stream.stream import LATE_READINGS, READINGS, SAMPLE
from state import ALL_LOGS, Store, Stored


async def load(store: Store, stream_id: str, cold: Collection[str] = ()) -> Stored | None:
    """Enough to open the stream, and what is named in `cold`."""
    logs = _logs(cold) if cold else ()
    if SAMPLE not in cold:
        stored = await store.load(stream_id, logs, HOT_PARTS)
        if stored is None or opens_from_hot_parts(stored):
            return stored
    return await store.load(stream_id, logs, None)


async def load_to_write(store: Store, stream_id: str) -> Stored | None:
    """The hot state; of a stream of format 1 also its history, which its conversion needs."""
    stored = await load(store, stream_id)
    return (
        await load(store, stream_id, [SAMPLE, READINGS])
        if stored and format_of(stored.summary) == 1
        else stored
    )


def load_cold(store: Store, stream_id: str, cold: Collection[str]) -> Awaitable[Stored | None]:
    """For a stream that is open already."""
    return store.load(stream_id, _logs(cold), None if SAMPLE in cold else ())


def _logs(cold: Collection[str]) -> list[str]:
    return [log for log in ALL_LOGS if (READINGS if log == LATE_READINGS else log) in cold]
