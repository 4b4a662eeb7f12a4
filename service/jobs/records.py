"""A job in the store: one record of what was asked and how it ended, and one that is its worker's pulse.

The pulse expires unless it is renewed, so telling that a worker has died takes no agreement between clocks.
"""

import asyncio
import zlib
from typing import Any

from pydantic_core import from_json, to_json

from service.stream.stored.checksum import add_checksum, verified
from state import Store

Job = dict[str, Any]  # the body of GET /analyses/{job}, and the `life` of its stream

PULSE_SECONDS = 10.0
_DIED = {"status": "failed", "error": "the worker died before the analysis was done; start it again"}


async def put_job(store: Store, job: Job, seconds: float) -> None:
    data = await asyncio.to_thread(lambda: add_checksum(zlib.compress(to_json(job), 1)))
    await store.put_record(_scope(job["job"]), "job", data, seconds)


async def put_pulse(store: Store, job: Job) -> None:
    pulse = to_json({"status": job["status"], "progress": job["progress"]})
    await store.put_record(_scope(job["job"]), "pulse", add_checksum(pulse), PULSE_SECONDS)


async def find_job(store: Store, job_id: str) -> Job | None:
    # In this order, so that a job which ends between the two reads is not taken for dead.
    pulse = await store.record(_scope(job_id), "pulse")
    data = await store.record(_scope(job_id), "job")
    if data is None:
        return None
    job: Job = await asyncio.to_thread(lambda: from_json(zlib.decompress(verified(data))))
    if job["status"] == "queued":
        job |= from_json(verified(pulse)) if pulse else _DIED
    return job


def _scope(job_id: str) -> str:
    return f"analyses/{job_id}"  # no stream has a slash in its id
