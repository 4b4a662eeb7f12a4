"""Runs operations on a stream's working copy, and commits it by compare-and-set; again, after a conflict."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context
from functools import partial
from typing import Any, TypeVar

from service.config.config import Config
from service.coordinator.cache import Cache
from service.coordinator.faults import FAULTS, Faults
from service.coordinator.operations import Operation
from service.coordinator.receipts import Key, Reply
from service.coordinator.source import NeedsThread, Stale, StoreSource, load
from service.coordinator.stream_limit import StreamLimit
from service.coordinator.turns import taking_turns
from service.coordinator.working_copy import Pending, WorkingCopy
from service.errors import Problem
from service.metrics import Metrics
from service.stream.abandon import is_abandoned, stop_if_abandoned
from service.stream.stored.checksum import NewerFormat
from service.stream.stored.layout import SAMPLE_PARTS, add_sample, is_older, open_stream
from service.stream.stream import MANY, Stream
from state import Commit, Damaged, Store

log = logging.getLogger(__name__)

T = TypeVar("T")
Waiting = tuple[Operation[Any], asyncio.Future[Any]]  # and who waits for its result

_LARGE_BYTES = 1 << 20  # a larger copy is turned into its commit off the event loop
_SMALL_BYTES = 16_000
_CONTEND_SECONDS = 10.0
_DISTRUST = 6  # uses of a copy that are checked first, after another worker was seen to write its stream


class Transactions:
    def __init__(self, store: Store, config: Config, metrics: Metrics, faults: Faults) -> None:
        self.stream_limit = StreamLimit(store, config.limits.streams)
        self.cache = Cache(config.limits.cache_bytes)
        self._store = store
        self._config = config
        self._metrics = metrics
        self._faults = faults
        self._contended: set[str] = set()
        # One at a time: more would be no quicker, and would crowd small requests out of the interpreter.
        self._long_work = ThreadPoolExecutor(1, thread_name_prefix="long work")

    def apply_at_once(
        self, stream_id: str, operation: Operation[Any]
    ) -> tuple[WorkingCopy, Commit, object] | None:
        """For a usual write to a cached stream. The caller commits it, and then calls `keep`."""
        copy = self.cache.peek(stream_id)
        if copy is None or copy.distrust:
            return None
        try:
            if (result := operation.apply_if_usual(copy)) is None:
                return None
            commit = copy.commit()
        except Exception:  # `run` tries it on a fresh copy, and reports to the caller
            log.exception("a reading for stream %r failed", stream_id)
            commit = None
        self.cache.take(stream_id)
        return (copy, commit, result) if commit else None

    def close(self) -> None:
        self._long_work.shutdown(wait=False)

    def note_conflict(self, copy: WorkingCopy) -> None:
        """Of a commit from `apply_at_once`, just before its operation goes to `run`."""
        self._metrics.conflicts.inc()
        self._contended.add(copy.id)

    async def run(self, stream_id: str, group: Sequence[Waiting]) -> Sequence[object]:
        copy, writes = self.cache.take(stream_id), group[0][0].writes
        deadline, conflicts = time.monotonic() + _CONTEND_SECONDS, int(stream_id in self._contended)
        self._contended.discard(stream_id)
        on_threads = False
        while conflicts < 3 or time.monotonic() < deadline:
            # A writer bets that its copy is up to date, since its commit will tell. A reader has to ask.
            if copy is None or copy.distrust or not writes:
                copy = await self._up_to_date(stream_id, copy)
                copy.distrust = _DISTRUST if conflicts else copy.distrust
            try:
                results, commit = await self._apply_all(copy, group, on_threads)
            except NeedsThread:  # which may have left the copy half changed
                copy, on_threads = None, True
                continue
            except Stale:
                pass
            else:
                if commit is None:  # even a refusal or a duplicate must not rest on a stream that has changed
                    agreed = not writes or await self._store.is_at(stream_id, copy.version)
                elif commit.expected is None:
                    agreed = await self.stream_limit.create(commit)
                else:
                    agreed = await self._store.commit(commit)
                if agreed:
                    self.keep(copy, commit)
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
        stored = await load(self._store, stream_id)
        if cached is not None and stored is not None and cached.confirm(stored.version):
            return cached
        self._metrics.loads.inc()
        opening = partial(
            WorkingCopy, stream_id, stored, self._config, StoreSource(self._store, stream_id, stored)
        )
        copy = await asyncio.to_thread(opening) if stored and is_older(stored) else opening()
        copy.distrust = 0 if cached is None else _DISTRUST
        return copy

    async def _apply_all(
        self, copy: WorkingCopy, group: Sequence[Waiting], on_threads: bool
    ) -> tuple[list[object], Commit | None]:
        keys = [operation.key for operation, _ in group if operation.key]
        receipts = await self._receipts(copy, keys) if keys else {}
        results: list[object] = []
        any_slow, without_pause = False, 0
        for operation, future in group:
            if template := operation.template(copy):
                copy.template = await self._template(template)
            try:
                is_slow = on_threads or operation.is_slow(copy)
                threads = self._long_work if is_slow and operation.is_long(copy) else None
                if copy.is_sound and operation.needs_sample(copy.stream):
                    stored = await self._store.load(copy.id, (), SAMPLE_PARTS)
                    if stored is None or stored.version != copy.version:
                        raise Stale
                    add_sample(copy.stream, stored)
                if is_slow:
                    any_slow, is_batch = True, len(operation.readings) > MANY
                    is_last = is_batch and future is group[-1][1]
                    work = partial(_apply_on_a_thread, operation, copy, receipts, commits=is_last)
                    if is_batch and threads is None:
                        work = partial(taking_turns, work)
                    result, commit = await _in_executor(threads, future, work)
                    results.append(result)
                    if is_last:
                        return results, commit
                    continue
                results.append(_apply_once(operation, copy, receipts))
            except (Problem, Damaged, NewerFormat) as error:
                if copy.is_sound and not isinstance(error, Problem):
                    raise  # it may have come in the middle of a change
                results.append(self.explained(error, copy.id))
            if (without_pause := without_pause + len(operation.readings)) > MANY:
                without_pause = 0
                await asyncio.sleep(0)
        is_large = any_slow and copy.is_sound and (copy.size > _LARGE_BYTES)
        return results, await asyncio.to_thread(copy.commit) if is_large else copy.commit()

    async def _template(self, stream_id: str) -> Stream | None:
        with suppress(Damaged, NewerFormat):
            if stored := await load(self._store, stream_id):
                return await asyncio.to_thread(open_stream, stream_id, stored, self._config.limits, None)
        return None

    async def _receipts(self, copy: WorkingCopy, keys: list[Key]) -> dict[str, bytes]:
        """Read after the copy was, so a receipt that is not found here makes the commit conflict."""
        names = [copy.receipt_name(key) for key in keys] if copy.is_sound else []
        found = await asyncio.gather(*(self._store.record(copy.id, name) for name in names))
        return {name: receipt for name, receipt in zip(names, found, strict=True) if receipt}

    def keep(self, copy: WorkingCopy, commit: Commit | None) -> None:
        done, copy.pending, copy.template = copy.pending, Pending(), None
        if commit is not None:
            copy.source.version = commit.version
            self._metrics.commits.inc()
            self._metrics.readings.inc(done.readings)
        if done.duplicates or done.outliers:
            self._metrics.duplicates.inc(done.duplicates)
            self._metrics.outliers.inc(done.outliers)
        if copy.is_sound and copy.rules is self._config.streams:
            self.cache.put(copy)

    def explained(self, error: Exception, stream_id: str) -> Exception:
        if isinstance(error, FAULTS):
            return self._faults.problem(error, stream_id)
        return error.bare() if isinstance(error, Problem) else error


def _in_executor(
    threads: Executor | None, waiter: asyncio.Future[Any], work: Callable[[], T]
) -> Awaitable[T]:
    """On those threads, or the usual ones. Raises `Abandoned` once the waiter has been cancelled."""

    def run() -> T:
        is_abandoned.set(waiter.cancelled)
        stop_if_abandoned()
        return work()

    return asyncio.get_running_loop().run_in_executor(threads, Context().run, run)


def _apply_on_a_thread(
    operation: Operation[Any], copy: WorkingCopy, stored: dict[str, bytes], commits: bool
) -> tuple[object, Commit | None]:
    """The batch that ends a group makes the commit too, which saves a second trip to a thread."""
    return _apply_once(operation, copy, stored), copy.commit() if commits else None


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
