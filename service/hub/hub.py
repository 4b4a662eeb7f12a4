"""Every write to a stream. Each returns once it is stored, and raises only `Problem`."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic_core import to_json

from service.config import Config
from service.errors import Problem
from service.hub.draft import Draft
from service.hub.faults import FAULTS, Faults, unknown
from service.hub.feed import Feed
from service.hub.kernels import compilation, compiled
from service.hub.lanes import LONG_WORK, Lanes
from service.hub.reader import Reader
from service.hub.receipts import Key, Reply
from service.metrics import Metrics
from service.settings import StreamSettings
from service.stream import BadReading, Reading, Stream
from service.stream.reconfigure import check_limits, differences, reconfigure, resolve
from service.stream.snapshot import from_snapshot
from state import Store

T = TypeVar("T")

_STREAMS_AT_ONCE = 256


class BadStreamReading(BadReading):
    """The refusal of a reading in a request for many streams. Its index is among those of its stream."""

    def __init__(self, stream_id: str, bad: BadReading) -> None:
        super().__init__(bad.index, f"stream {stream_id!r}: {bad.cause}")
        self.stream_id = stream_id


class Hub:
    def __init__(self, store: Store, config: Config, metrics: Metrics) -> None:
        self.store = store
        self.metrics = metrics
        self.faults = Faults(metrics)
        self.reader = Reader(store, config.limits, self.faults)
        self.feed = Feed(store, self.faults)
        self._config = config
        self._lanes = Lanes(store, config, metrics, self.faults)

    async def observe(
        self,
        stream_id: str,
        readings: Sequence[Reading],
        single: bool = False,
        key: Key | None = None,
        newest_first: bool = False,
    ) -> Reply:
        """Learn from readings, making the stream if it is new. The flags choose the form of the reply."""
        now = now_ns()

        def learn(draft: Draft) -> Reply:
            stream = draft.stream if draft.exists else self._new(stream_id)
            schema = stream.schema
            outcome = stream.learn(readings, now)
            if outcome.accepted and not draft.exists:
                draft.replace(stream)
            draft.pending.changed |= outcome.accepted > 0 or len(outcome.rows) > 0 or stream.schema != schema
            if draft.exists:
                draft.note(outcome)
            return Reply(to_json(outcome.reply_to_one() if single else outcome.reply_to_many(newest_first)))

        await compiled()
        return await self._lanes.run(stream_id, learn, len(readings), key)

    async def observe_many(
        self, batches: Mapping[str, Sequence[Reading]], key: Key | None = None
    ) -> dict[str, Reply]:
        """No write spans streams, so all are checked before any is written: a refusal stores nothing."""
        try:
            if key and (used := await self.store.record(key.name, "request")):
                key.redeem(used)
            new = await _for_each(batches, self._check)
            if streams := sum(new.values()):
                await self._lanes.census.require_room(streams)
            if key:
                seconds = self._config.idempotency_seconds
                await self.store.put_record(key.name, "request", key.receipt(), seconds)
        except FAULTS as error:
            raise self.faults.problem(error) from None
        return await _for_each(batches, lambda stream_id, rows: self.observe(stream_id, rows, key=key))

    async def configure(
        self, stream_id: str, asked: StreamSettings, reset: bool, may_change: bool
    ) -> tuple[StreamSettings, bool]:
        """Returns the settings in force, and whether the stream is new."""
        check_limits(asked, self._config.limits)

        def configure(draft: Draft) -> tuple[StreamSettings, bool]:
            is_new = not draft.exists
            settings = asked if is_new or reset else resolve(draft.stream, asked)
            if not (is_new or reset or differences(draft.stream.settings, settings)):
                return settings, False
            if not (is_new or may_change):
                raise Problem(403, f"stream {stream_id!r} exists, and to change it takes the admin right")
            if is_new or reset or not (draft.stream.seq or draft.stream.tracks):
                draft.replace(Stream(stream_id, settings, self._config.limits))
            else:
                reconfigure(draft.stream, settings)
                draft.pending.changed = True
            return settings, is_new

        await compiled()
        return await self._lanes.run(stream_id, configure)

    async def rename(self, stream_id: str, cluster: int, name: str | None) -> dict[str, Any]:
        def rename(draft: Draft) -> dict[str, Any]:
            renamed = draft.stream.rename(cluster, name)
            draft.pending.changed = True
            return renamed

        await compiled()
        return await self._lanes.run(stream_id, rename)

    async def restore(self, stream_id: str, snapshot: object) -> tuple[dict[str, Any], bool]:
        """Put a snapshot in place of the stream. Returns its current cluster, and whether it is new."""

        def restore(draft: Draft) -> tuple[dict[str, Any], bool]:
            is_new = not draft.exists
            draft.replace(from_snapshot(stream_id, snapshot, self._config.limits))
            return draft.stream.current(), is_new

        await compiled()
        return await self._lanes.run(stream_id, restore, LONG_WORK + 1)

    async def delete(self, stream_id: str) -> None:
        """Not through a lane: it must work on a stream that cannot be loaded."""
        self._lanes.cache.take(stream_id)
        try:
            deleted = await self.store.delete(stream_id)
        except FAULTS as error:
            raise self.faults.problem(error, stream_id) from None
        if not deleted:
            raise unknown(stream_id)

    async def check_ready(self) -> None:
        if not compilation().done():
            raise Problem(503, "the kernels are being compiled")
        if failure := compilation().exception():
            raise Problem(503, f"the kernels could not be compiled: {failure}")
        try:
            await self.store.probe()
        except FAULTS as error:
            raise self.faults.problem(error) from None

    async def close(self) -> None:
        self.feed.close()
        await self._lanes.drain()
        await self.store.close()

    async def _check(self, stream_id: str, readings: Sequence[Reading]) -> bool:
        """Refuses what `observe` would, and says whether the stream would be new."""

        def check(draft: Draft) -> bool:
            stream = draft.stream if draft.exists else self._new(stream_id)
            stream.check(readings, 0, stream.settings.dedupe)
            return not draft.exists

        await compiled()
        return await self._lanes.run(stream_id, check, len(readings))

    def _new(self, stream_id: str) -> Stream:
        return Stream(stream_id, self._config.settings_for(stream_id), self._config.limits)


def now_ns() -> int:
    """To the microsecond, which is as fine as most clients can parse."""
    return time.time_ns() // 1000 * 1000


async def _for_each(
    batches: Mapping[str, Sequence[Reading]], step: Callable[[str, Sequence[Reading]], Awaitable[T]]
) -> dict[str, T]:
    ids, results = list(batches), {}
    for start in range(0, len(ids), _STREAMS_AT_ONCE):
        some = ids[start : start + _STREAMS_AT_ONCE]
        done = await asyncio.gather(*(step(each, batches[each]) for each in some), return_exceptions=True)
        for stream_id, result in zip(some, done, strict=True):
            if isinstance(result, BadReading):
                raise BadStreamReading(stream_id, result)
            if isinstance(result, BaseException):
                raise result
            results[stream_id] = result
    return results
