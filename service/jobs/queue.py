"""A worker's analyses: a few may wait, and one runs."""

import asyncio
import logging
import secrets
import time
from contextlib import suppress
from typing import Any

from service.config.config import Config
from service.coordinator import Coordinator
from service.coordinator.faults import FAULTS
from service.errors import Problem
from service.jobs import records
from service.jobs.process import run_in_child
from service.jobs.records import Job
from service.jobs.task import task_for
from service.reports.analysis.request import Request
from service.stream import Stream
from service.stream.window import Window
from service.times import format_time, now_ns
from state import Unavailable

log = logging.getLogger(__name__)

_BEAT_SECONDS = 1.0
_OUTAGE_SECONDS = 60.0  # for which a result waits for the store to come back


class Jobs:
    def __init__(self, coordinator: Coordinator, config: Config) -> None:
        self._coordinator = coordinator
        self._config = config
        self._free = config.limits.analyses
        self._turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self, stream_id: str, request: Request, since: str | None, until: str | None) -> Job:
        """Of the readings that are retained now. Returns once any replica can tell of the job."""
        if not self._free:
            self._coordinator.metrics.shed.inc()
            raise Problem(503, f"the queue is full: it holds {self._config.limits.analyses} analyses")
        self._free -= 1
        try:
            job, task = await self._accept(stream_id, request, since, until)
        except BaseException:
            self._free += 1
            raise
        running = asyncio.create_task(self._see_through(dict(job), task))
        self._tasks.add(running)
        running.add_done_callback(self._tasks.discard)
        return {key: value for key, value in job.items() if key != "life"}

    async def find(self, job_id: str) -> Job | None:
        """None too if its stream has since been deleted, reset or restored."""
        try:
            job = await records.find_job(self._coordinator.store, job_id)
            life = job and await self._life_of(job["stream"])
            return job if job and life is not None and job.pop("life", None) == life else None
        except Unavailable as error:
            raise self._coordinator.faults.problem(error) from None
        except FAULTS as error:
            raise Problem(409, f"the stored job cannot be read: {error}") from None

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _life_of(self, stream_id: str) -> str | None:
        stored = await self._coordinator.store.load(stream_id, (), ["life"])
        return None if stored is None else stored.parts.get("life", b"").hex()

    async def _accept(
        self, stream_id: str, request: Request, since: str | None, until: str | None
    ) -> tuple[Job, object]:
        def prepared(stream: Stream) -> tuple[object, list[int]]:
            rows = Window.parse(since, until, stream.settings.zone).retained(stream)
            rows = rows if stream.settings.history else rows[:0]
            return task_for(request, stream, rows), rows["seq"][[0, -1]].tolist()

        with self._coordinator.faults.as_problems(stream_id):
            life = await self._life_of(stream_id)  # first, so that it is never newer than the readings
        task, (first_seq, last_seq) = await self._coordinator.reader.view(stream_id, prepared)
        job: Job = {
            "job": secrets.token_hex(16),
            "stream": stream_id,
            "life": life,
            "kind": request.kind,
            "created": format_time(now_ns()),
            "first_seq": first_seq,
            "last_seq": last_seq,
            "status": "queued",
            "progress": 0.0,
            **dict.fromkeys(("error", "report", "result")),
        }
        longest_wait = self._config.limits.analyses * self._config.limits.analysis_seconds
        with self._coordinator.faults.as_problems():
            await records.put_pulse(self._coordinator.store, job)
            await records.put_job(self._coordinator.store, job, longest_wait + self._config.result_seconds)
        return job, task

    async def _see_through(self, job: Job, task: object) -> None:
        pulse = asyncio.create_task(self._beat(job))
        try:
            await self._finish(job | await self._run(job, task), _OUTAGE_SECONDS)
        except asyncio.CancelledError:
            await self._finish(job | {"error": "the worker was stopped; start the analysis again"}, 0)
            raise
        finally:
            pulse.cancel()

    async def _run(self, job: Job, task: object) -> dict[str, Any]:
        seconds = self._config.limits.analysis_seconds
        try:
            async with self._turn, asyncio.timeout(seconds):
                job["status"] = "running"
                return await run_in_child(task, lambda done: job.update(progress=done))
        except TimeoutError:
            return {"error": f"the analysis was stopped at the limit of {seconds} seconds"}
        except OSError as error:
            return {"error": f"the analysis could not be started: {error.strerror}"}
        finally:
            self._free += 1

    async def _beat(self, job: Job) -> None:
        while True:
            with suppress(*FAULTS):
                await records.put_pulse(self._coordinator.store, job)
            await asyncio.sleep(_BEAT_SECONDS)

    async def _finish(self, job: Job, patience: float) -> None:
        job |= {"status": "failed"} if job["error"] else {"status": "done", "progress": 1.0}
        self._coordinator.metrics.analyses.labels(job["status"]).inc()
        deadline = time.monotonic() + patience
        while True:
            with suppress(*FAULTS):
                return await records.put_job(self._coordinator.store, job, self._config.result_seconds)
            if time.monotonic() >= deadline:
                return log.error("the store is away, so the end of analysis %s is lost", job["job"])
            await asyncio.sleep(_BEAT_SECONDS)
