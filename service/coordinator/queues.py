"""One queue for each stream that is in use. The operations that wait in it go into one commit."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, TypeVar

from service.config import Config
from service.coordinator import loading
from service.coordinator.cache import Cache
from service.coordinator.faults import FAULTS, Faults
from service.coordinator.operations import Operation
from service.coordinator.receipts import Key, Reply
from service.coordinator.stream_limit import StreamLimit
from service.coordinator.working_copy import Pending, WorkingCopy
from service.errors import Problem
from service.metrics import Metrics
from service.stream.persist.checksum import NewerFormat
from service.stream.stream import MANY
from state import Commit, Damaged, Store, Unavailable
from state.batcher import settle

T = TypeVar("T")
_Waiting = tuple[Operation[Any], asyncio.Future[Any]]

_MOST_IN_A_COMMIT = 20_000  # readings, unless one request has more
_LARGE_BYTES = 1 << 20  # a larger copy is turned into its commit off the event loop
_SMALL_BYTES = 16_000
_CONTEND_SECONDS = 10.0
_DISTRUST = 6  # uses of a copy that are checked first, after another worker was seen to write its stream


class Queues:
    def __init__(self, store: Store, config: Config, metrics: Metrics, faults: Faults) -> None:
        self.stream_limit = StreamLimit(store, config.limits.streams)
        self.cache = Cache(config.limits.cache_bytes)
        self._store = store
        self._config = config
        self._metrics = metrics
        self._faults = faults
        self._queues: dict[str, tuple[deque[_Waiting], asyncio.Task[None]]] = {}

    def run(self, stream_id: str, operation: Operation[T]) -> asyncio.Future[T]:
        """Gives the operation's result once the store holds what it did."""
        loop = asyncio.get_running_loop()
        if stream_id not in self._queues:
            queue: deque[_Waiting] = deque()
            self._queues[stream_id] = (queue, loop.create_task(self._serve(stream_id, queue)))
        result = loop.create_future()
        self._queues[stream_id][0].append((operation, result))
        return result

    async def drain(self) -> None:
        while self._queues:
            await asyncio.wait([task for _, task in self._queues.values()])

    async def _serve(self, stream_id: str, queue: deque[_Waiting]) -> None:
        alone = 0
        try:
            while queue:
                group = [queue.popleft()] if alone or len(queue) == 1 else _take(queue)
                alone = max(0, alone - 1)
                try:
                    results = await self._commit(stream_id, [operation for operation, _ in group])
                except (Problem, *FAULTS) as error:
                    if isinstance(error, Unavailable):  # the rest would only wait to hear the same
                        group += [queue.popleft() for _ in range(len(queue))]
                    results = [self._as_problem(error, stream_id)] * len(group)
                except Exception as crash:  # it takes its copy with it, but not the requests beside it
                    if len(group) > 1:
                        queue.extendleft(reversed(group))
                        alone = len(group)
                        continue
                    results = [crash]
                for (_, future), result in zip(group, results, strict=True):
                    settle(future, result)
        finally:
            del self._queues[stream_id]

    async def _commit(self, stream_id: str, operations: list[Operation[Any]]) -> Sequence[object]:
        copy, writes = self.cache.take(stream_id), operations[0].writes
        deadline, conflicts = time.monotonic() + _CONTEND_SECONDS, 0
        while conflicts < 3 or time.monotonic() < deadline:
            # A writer bets that its copy is up to date, since its commit will tell. A reader has to ask.
            if copy is None or copy.distrust or not writes:
                copy = await self._up_to_date(stream_id, copy)
                copy.distrust = _DISTRUST if conflicts else copy.distrust
            if (done := await self._apply_all(copy, operations)) is not None:
                results, commit = done
                if commit is None:  # even a refusal or a duplicate must not rest on a stream that has changed
                    agreed = not writes or await self._store.is_at(stream_id, copy.version)
                elif commit.expected is None:
                    agreed = await self.stream_limit.create(commit)
                else:
                    agreed = await self._store.commit(commit)
                if agreed:
                    self._keep(copy, commit)
                    return results
            self._metrics.conflicts.inc()
            copy, conflicts = None, conflicts + 1
            if conflicts > 1:  # the first is usual: it only means that the cached copy was old
                await asyncio.sleep(random.uniform(0, 0.001 * min(conflicts, 10)))
        raise Problem(
            503, f"other workers keep writing to stream {stream_id!r}; send again, in smaller batches"
        )

    async def _up_to_date(self, stream_id: str, cached: WorkingCopy | None) -> WorkingCopy:
        # A small copy that is likely to be stale is not worth a round trip to ask about.
        if cached is not None and not (cached.distrust and cached.size < _SMALL_BYTES):
            (version,) = await self._store.versions([stream_id])
            if cached.confirm(version):
                return cached
        stored = await loading.load(self._store, stream_id)
        if cached is not None and stored is not None and cached.confirm(stored.version):
            return cached
        self._metrics.loads.inc()
        copy = WorkingCopy(stream_id, stored, self._config)
        copy.distrust = 0 if cached is None else _DISTRUST
        return copy

    async def _apply_all(
        self, copy: WorkingCopy, operations: list[Operation[Any]]
    ) -> tuple[list[object], Commit | None] | None:
        """None if the stream turns out to have changed in the store."""
        keys = [operation.key for operation in operations if operation.key]
        receipts = await self._receipts(copy, keys) if keys else {}
        results: list[object] = []
        any_slow, without_pause = False, 0
        for operation in operations:
            try:
                if not copy.is_sound:
                    cold: tuple[str, ...] = ()
                elif len(operation.readings) > MANY:  # it reads each one's time
                    cold = await asyncio.to_thread(operation.needs, copy.stream)
                else:
                    cold = operation.needs(copy.stream)
                if cold:
                    stored = await loading.load_cold(self._store, copy.id, cold)
                    if stored is None or stored.version != copy.version:
                        return None
                    copy.add_cold(stored, cold)
                if operation.is_slow(copy):
                    any_slow = True
                    results.append(await asyncio.to_thread(_apply_once, operation, copy, receipts))
                    continue
                results.append(_apply_once(operation, copy, receipts))
            except (Problem, Damaged, NewerFormat) as error:
                results.append(self._as_problem(error, copy.id))
            if (without_pause := without_pause + len(operation.readings)) > MANY:
                without_pause = 0
                await asyncio.sleep(0)
        is_large = any_slow and copy.is_sound and copy.size > _LARGE_BYTES
        return results, await asyncio.to_thread(copy.commit) if is_large else copy.commit()

    async def _receipts(self, copy: WorkingCopy, keys: list[Key]) -> dict[str, bytes]:
        """Read after the copy was, so a receipt that is not found here makes the commit conflict."""
        names = [copy.receipt_name(key) for key in keys] if copy.is_sound else []
        found = await asyncio.gather(*(self._store.record(copy.id, name) for name in names))
        return {name: receipt for name, receipt in zip(names, found, strict=True) if receipt}

    def _keep(self, copy: WorkingCopy, commit: Commit | None) -> None:
        done, copy.pending = copy.pending, Pending()
        if commit is not None:
            copy.version = commit.version
            self._metrics.commits.inc()
            self._metrics.readings.inc(done.readings)
        if done.duplicates or done.outliers:
            self._metrics.duplicates.inc(done.duplicates)
            self._metrics.outliers.inc(done.outliers)
        if copy.is_sound:
            self.cache.put(copy)

    def _as_problem(self, error: Exception, stream_id: str) -> Problem:
        return error.bare() if isinstance(error, Problem) else self._faults.problem(error, stream_id)


def _take(queue: deque[_Waiting]) -> list[_Waiting]:
    """Writes go with writes, and reads with reads, so that a store that refuses the one fails no other."""
    group = [queue.popleft()]
    writes, room = group[0][0].writes, _MOST_IN_A_COMMIT - len(group[0][0].readings)
    passed: list[_Waiting] = []
    while queue and (room := room - len(queue[0][0].readings)) >= 0:
        (group if queue[0][0].writes == writes else passed).append(queue.popleft())
    queue.extendleft(reversed(passed))
    return group


def _apply_once(operation: Operation[Any], copy: WorkingCopy, stored: dict[str, bytes]) -> object:
    """One that has a key, and has been applied before, only gets its first reply again."""
    if (key := operation.key) is None:
        return operation.apply(copy)
    name = copy.receipt_name(key)
    if receipt := stored.get(name) or copy.pending.receipts.get(name):
        return key.redeem(receipt)
    reply: Reply = operation.apply(copy)
    copy.pending.receipts[copy.receipt_name(key)] = key.receipt(reply.body)  # the stream may be new
    return reply
