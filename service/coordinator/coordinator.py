"""Every request that works on a stream. A write returns once it is stored. Each raises only `Problem`."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

from pydantic_core import from_json

from service.config.config import Config
from service.coordinator.event_log import EventLog
from service.coordinator.events import deletion
from service.coordinator.faults import Faults, unknown
from service.coordinator.kernels import compilation, compiled
from service.coordinator.operations import Check, Observe, ObserveUsable, Operation, Predict, Restore
from service.coordinator.queues import Queues
from service.coordinator.reader import Reader
from service.coordinator.receipts import Key, Reply
from service.coordinator.transactions import Transactions
from service.errors import Problem
from service.metrics import Metrics
from service.stream import BadReading, Reading
from service.times import now_ns
from state import Store

T = TypeVar("T")

_STREAMS_AT_ONCE = 32
_MOST_IN_FLIGHT = 512
_VERSIONS_AT_ONCE = 2000


class BadStreamReading(BadReading):
    """The refusal of a reading in a request for many streams. Its index is among those of its stream."""

    def __init__(self, stream_id: str, bad: BadReading) -> None:
        super().__init__(bad.index, f"stream {stream_id!r}: {bad.cause}")
        self.stream_id, self.own_cause = stream_id, bad.cause


class Coordinator:
    def __init__(self, store: Store, config: Config, metrics: Metrics) -> None:
        self.store = store
        self.metrics = metrics
        self.faults = Faults(metrics)
        self.reader = Reader(store, config, self.faults)
        self.event_log = EventLog(store, self.faults)
        self._config = config
        self._transactions = Transactions(store, config, metrics, self.faults)
        self._queues = Queues(store, self._transactions)

    async def observe(
        self,
        stream_id: str,
        readings: Sequence[Reading],
        single: bool = False,
        key: Key | None = None,
        newest_first: bool = False,
        learning: bool = True,
        is_table: bool = False,
    ) -> Reply:
        """Take readings, making the stream if it is new. `single` and `newest_first` shape the reply."""
        return await self.run(
            stream_id, Observe(readings, now_ns(), single, newest_first, key, learning, is_table)
        )

    async def predict(
        self, stream_id: str, readings: Sequence[Reading], single: bool, newest_first: bool
    ) -> bytes:
        return await self.run(stream_id, Predict(readings, now_ns(), single, newest_first))

    async def observe_many(
        self,
        batches: Mapping[str, Sequence[Reading]],
        key: Key | None = None,
        learning: bool = True,
        is_table: bool = False,
    ) -> dict[str, Reply]:
        """No write spans streams, so all are checked before any is written: a refusal stores nothing."""
        await compiled()
        await self._refuse_reuse(key)
        await self.check_many(batches, learning, is_table)
        await self._note_use(key)
        now = now_ns()
        writes = {
            each: Observe(its, now, key=key, learning=learning, is_table=is_table)
            for each, its in batches.items()
        }
        results = await self._run_each(writes)
        return _all_of(results)

    async def check_many(
        self, batches: Mapping[str, Sequence[Reading]], learning: bool = True, is_table: bool = False
    ) -> None:
        """Refuses what `observe_many` would."""
        await compiled()
        with self.faults.as_problems():
            checks = {
                each: Check(batches[each], learning, is_table) for each in await self._in_doubt(batches)
            }
            if streams := sum(_all_of(await self._run_each(checks)).values()):
                await self._transactions.stream_limit.require_room(streams)

    async def observe_usable(
        self, batches: Mapping[str, Sequence[Reading]], key: Key | None = None, learning: bool = True
    ) -> dict[str, tuple[int, str]]:
        """Stores what each stream can take. Gives the count and a cause of the others, by stream."""
        await compiled()
        await self._refuse_reuse(key)
        await self._note_use(key)
        now, passed_over = now_ns(), {}
        results = await self._run_each(
            {each: ObserveUsable(its, now, key=key, learning=learning) for each, its in batches.items()}
        )
        for stream_id, result in results.items():
            if isinstance(result, Reply):
                if result.body:
                    count, cause = from_json(result.body)
                    passed_over[stream_id] = (count, cause)
            elif isinstance(result, Problem) and result.status != 503:
                passed_over[stream_id] = (len(batches[stream_id]), result.detail)
            else:
                raise result
        return passed_over

    async def run(self, stream_id: str, operation: Operation[T]) -> T:
        await compiled()
        return await self._queues.run(stream_id, operation)

    async def restore(self, stream_id: str, snapshot: object) -> tuple[dict[str, Any], bool]:
        """Put a snapshot in place of the stream. Returns its current cluster, and whether it is new."""
        return await self.run(stream_id, Restore(snapshot, self._config.limits))

    async def delete(self, stream_id: str) -> None:
        """Not through a queue: it must work on a stream that cannot be loaded."""
        self._transactions.cache.take(stream_id)
        with self.faults.as_problems(stream_id):
            deleted = await self.store.delete(stream_id, event=deletion(now_ns()))
        if not deleted:
            raise unknown(stream_id)

    def clear_cache(self) -> None:
        """So that each stream is opened again, under the config's present rules."""
        self._transactions.cache.clear()

    async def check_ready(self) -> None:
        if not compilation().done():
            raise Problem(503, "the kernels are being compiled")
        if failure := compilation().exception():
            raise Problem(503, f"the kernels could not be compiled: {failure}")
        with self.faults.as_problems():
            await self.store.probe()

    async def close(self) -> None:
        self.event_log.close()
        await self._queues.drain()
        self._transactions.close()
        await self.store.close()

    async def _in_doubt(self, batches: Mapping[str, Sequence[Reading]]) -> list[str]:
        """All but the streams whose cached copies surely take their readings, and are up to date."""
        ids, sure = list(batches), set[str]()
        for start in range(0, len(ids), _VERSIONS_AT_ONCE):
            cached = {
                each: copy.version
                for each in ids[start : start + _VERSIONS_AT_ONCE]
                if (copy := self._transactions.cache.peek(each)) and copy.stream.surely_takes(batches[each])
            }
            stored = await self.store.versions(list(cached))
            sure.update(each for each, version in zip(cached, stored, strict=True) if version == cached[each])
        return [each for each in ids if each not in sure]

    async def _refuse_reuse(self, key: Key | None) -> None:
        """Of a key of a request for many streams, with another body."""
        with self.faults.as_problems():
            if key and (used := await self.store.record(key.name, "request")):
                key.redeem(used)

    async def _note_use(self, key: Key | None) -> None:
        with self.faults.as_problems():
            if key:
                await self.store.put_record(
                    key.name, "request", key.receipt(), self._config.idempotency_seconds
                )

    async def _run_each(self, operations: Mapping[str, Operation[T]]) -> dict[str, T | BaseException]:
        """Some at a time, so that the store works on one lot while the next is learnt. An outage ends it."""
        futures: list[asyncio.Future[T]] = []
        try:
            for stream_id, operation in operations.items():
                futures.append(self._queues.run(stream_id, operation))
                if len(futures) % _STREAMS_AT_ONCE == 0:
                    await asyncio.sleep(0)
                    if len(futures) > _MOST_IN_FLIGHT:
                        await asyncio.wait([oldest := futures[-_MOST_IN_FLIGHT]])
                        if getattr(oldest.exception(), "status", 0) == 503:
                            break
            if waiting := [future for future in futures if not future.done()]:
                await asyncio.wait(waiting)
        except asyncio.CancelledError:
            for future in futures:
                future.cancel()
            raise
        return {each: f.exception() or f.result() for each, f in zip(operations, futures, strict=False)}


def _all_of(results: Mapping[str, T | BaseException]) -> dict[str, T]:
    """Or else the first failure."""
    for stream_id, result in results.items():
        if isinstance(result, BaseException):
            raise BadStreamReading(stream_id, result) if isinstance(result, BadReading) else result
    return cast(dict[str, T], results)
