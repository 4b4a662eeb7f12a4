"""One lane for each stream that is being written. The jobs that queue up in it go into one commit."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from service.config import Config
from service.errors import Problem
from service.hub.cache import Cache
from service.hub.census import Census
from service.hub.draft import Draft, Pending
from service.hub.faults import FAULTS, Faults
from service.hub.receipts import Key, Reply
from service.metrics import Metrics
from service.stream.log import NotLoaded
from state import Commit, Store, Unavailable
from state.batcher import settle

T = TypeVar("T")

LONG_WORK = 200  # readings; more leave the event loop
_FEW = 16  # readings, which are quick at any width
_WIDE = 24  # features; with more, one reading can set off a review of the clusters that takes a second
_MOST_IN_A_COMMIT = 20_000  # readings, unless one request has more
_CONTEND_SECONDS = 10.0


class _Job(NamedTuple):
    work: Callable[[Draft], object]
    readings: int
    key: Key | None
    result: asyncio.Future[Any]


class Lanes:
    def __init__(self, store: Store, config: Config, metrics: Metrics, faults: Faults) -> None:
        self.census = Census(store, config.limits.streams)
        self.cache = Cache(config.limits.cache_bytes)
        self._store = store
        self._config = config
        self._metrics = metrics
        self._faults = faults
        self._lanes: dict[str, tuple[deque[_Job], asyncio.Task[None]]] = {}

    def run(
        self, stream_id: str, work: Callable[[Draft], T], readings: int = 0, key: Key | None = None
    ) -> Awaitable[T]:
        """Gives the result of `work` once the store holds what it did.

        It runs again, on a fresh draft, if another worker wrote first. If it raises `Problem` it must have
        changed nothing. Work that has a key returns a `Reply`.
        """
        loop = asyncio.get_running_loop()
        if stream_id not in self._lanes:
            queue: deque[_Job] = deque()
            self._lanes[stream_id] = (queue, loop.create_task(self._serve(stream_id, queue)))
        job = _Job(work, readings, key, loop.create_future())
        self._lanes[stream_id][0].append(job)
        return job.result

    async def drain(self) -> None:
        while self._lanes:
            await asyncio.wait([task for _, task in self._lanes.values()])

    async def _serve(self, stream_id: str, queue: deque[_Job]) -> None:
        try:
            while queue:
                jobs = _take(queue)
                try:
                    results = await self._isolating_bugs(stream_id, jobs)
                except (Problem, *FAULTS) as error:
                    if isinstance(error, Unavailable):  # the rest would only wait to hear the same
                        jobs += [queue.popleft() for _ in range(len(queue))]
                    results = [self._as_problem(error, stream_id)] * len(jobs)
                for job, result in zip(jobs, results, strict=True):
                    settle(job.result, result)
        finally:
            del self._lanes[stream_id]

    async def _isolating_bugs(self, stream_id: str, jobs: list[_Job]) -> Sequence[object]:
        """A job that crashes takes its draft with it, but not the requests that came at the same time."""
        try:
            return await self._commit(stream_id, jobs)
        except (Problem, *FAULTS):
            raise
        except Exception as crash:
            if len(jobs) == 1:
                return [crash]
        results: list[object] = []
        for job in jobs:
            try:
                results += await self._isolating_bugs(stream_id, [job])
            except (Problem, *FAULTS) as error:
                results.append(self._as_problem(error, stream_id))
        return results

    async def _commit(self, stream_id: str, jobs: list[_Job]) -> Sequence[object]:
        draft = self.cache.take(stream_id)
        logs: tuple[str, ...] = ()
        deadline, conflicts = time.monotonic() + _CONTEND_SECONDS, 0
        while conflicts < 3 or time.monotonic() < deadline:
            if draft is None:
                self._metrics.loads.inc()
                draft = Draft(stream_id, await self._store.load(stream_id, logs), self._config.limits)
            receipts = await self._receipts(draft, jobs)
            try:
                if _may_take_long(draft, jobs):
                    results, commit = await asyncio.to_thread(self._work, draft, jobs, receipts)
                else:
                    results, commit = self._work(draft, jobs, receipts)
            except NotLoaded:
                draft, logs = None, ("readings",)
                continue
            if await self._store_agrees(draft, commit):
                self._keep(draft, commit)
                return results
            self._metrics.conflicts.inc()
            draft, conflicts = None, conflicts + 1
            if conflicts > 1:  # the first is usual: it only means that the cached draft was old
                await asyncio.sleep(random.uniform(0, 0.001 * min(conflicts, 10)))
        raise Problem(
            503, f"other workers keep writing to stream {stream_id!r}; send again, in smaller batches"
        )

    async def _receipts(self, draft: Draft, jobs: list[_Job]) -> dict[str, bytes]:
        """Read after the draft was, so a receipt that is not found here makes the commit conflict."""
        names = [draft.receipt_name(job.key) for job in jobs if job.key]
        if not names or not draft.is_sound:
            return {}
        found = await asyncio.gather(*(self._store.record(draft.id, name) for name in names))
        return {name: receipt for name, receipt in zip(names, found, strict=True) if receipt}

    def _work(
        self, draft: Draft, jobs: list[_Job], receipts: dict[str, bytes]
    ) -> tuple[list[object], Commit | None]:
        results: list[object] = []
        for job in jobs:
            try:
                results.append(_once(job, job.key, draft, receipts) if job.key else job.work(draft))
            except (Problem, *FAULTS) as error:
                results.append(self._as_problem(error, draft.id))
        return results, draft.commit(self._config.idempotency_seconds)

    def _store_agrees(self, draft: Draft, commit: Commit | None) -> Awaitable[bool]:
        if commit is None:  # even a refusal or a duplicate must not rest on a stream that has changed since
            return self._store.is_at(draft.id, draft.version)
        return self.census.create(commit) if commit.expected is None else self._store.commit(commit)

    def _keep(self, draft: Draft, commit: Commit | None) -> None:
        done, draft.pending = draft.pending, Pending()
        if commit is not None:
            draft.version = commit.version
            self._metrics.commits.inc()
            self._metrics.readings.inc(done.readings)
        if done.duplicates or done.outliers:
            self._metrics.duplicates.inc(done.duplicates)
            self._metrics.outliers.inc(done.outliers)
        if draft.is_sound:
            self.cache.put(draft)

    def _as_problem(self, error: Exception, stream_id: str) -> Problem:
        return error.bare() if isinstance(error, Problem) else self._faults.problem(error, stream_id)


def _take(queue: deque[_Job]) -> list[_Job]:
    jobs = [queue.popleft()]
    room = _MOST_IN_A_COMMIT - jobs[0].readings
    while queue and (room := room - queue[0].readings) >= 0:
        jobs.append(queue.popleft())
    return jobs


def _may_take_long(draft: Draft, jobs: list[_Job]) -> bool:
    readings = sum([job.readings for job in jobs])
    if not draft.is_sound:  # so its width is not known yet
        return readings > _FEW
    stream = draft.stream
    if stream.seq <= stream.settings.warmup < stream.seq + readings:
        readings += stream.seq  # the end of warm-up brings all the earlier ones to the estimator
    return readings > LONG_WORK or len(stream.schema.features) > _WIDE or stream.settings.model == "shape"


def _once(job: _Job, key: Key, draft: Draft, stored: dict[str, bytes]) -> object:
    name = draft.receipt_name(key)
    if receipt := stored.get(name) or draft.pending.receipts.get(name):
        return key.redeem(receipt)
    reply = job.work(draft)
    if isinstance(reply, Reply):
        draft.pending.receipts[draft.receipt_name(key)] = key.receipt(reply.body)  # the stream may be new
    return reply
