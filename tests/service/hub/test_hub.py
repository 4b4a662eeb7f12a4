import asyncio
import json
import threading

import pytest

from service.config import Config
from service.errors import Problem
from service.hub import Hub, Key
from service.hub.expiry import expire_idle_streams
from service.metrics import Metrics
from service.stream import Stream
from state import Unavailable, open_store
from tests.support.readings import regimes

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def hub(tmp_path):
    hub = Hub(open_store(f"sqlite:///{tmp_path}/store.db"), Config(), Metrics())
    await hub.observe("a", regimes(100))
    yield hub
    await hub.close()


async def seq_of(hub, stream):
    return json.loads(await hub.reader.current(stream))["seq"]


async def test_requests_that_come_together_share_a_commit_and_not_a_refusal(hub):
    key = Key.of("twice", b"body")
    first, bad, keyed, repeat = await asyncio.gather(
        hub.observe("a", [{"x": 1}]),
        hub.observe("a", [{"x": 2}, {"x": "high"}]),
        hub.observe("a", [{"x": 3}], key=key),
        hub.observe("a", [{"x": 3}], key=key),
        return_exceptions=True,
    )
    assert [json.loads(reply.body)["seq"] for reply in (first, keyed, repeat)] == [101, 102, 102]
    assert (bad.status, repeat.replayed) == (422, True)
    assert hub.metrics.registry.get_sample_value("modewatch_commits_total") == 2


@pytest.mark.parametrize(("features", "count", "leaves"), [(2, 1, False), (2, 500, True), (100, 1, True)])
async def test_long_work_leaves_the_event_loop(hub, monkeypatch, features, count, leaves):
    learn, threads = Stream.learn, []
    reading = {f"f{number}": 1 for number in range(features)}
    await hub.observe("b", [reading])
    monkeypatch.setattr(Stream, "learn", lambda *args: threads.append(threading.get_ident()) or learn(*args))
    await hub.observe("b", [reading] * count)
    assert (threads != [threading.get_ident()]) == leaves


async def test_a_request_for_many_streams_that_was_half_stored_is_completed_by_its_retry(hub, monkeypatch):
    commit = hub.store.commit

    async def fail_for_b(change):
        if change.stream == "b":
            raise Unavailable("its node is away")
        return await commit(change)

    batches, key = {"a": [{"x": 1}], "b": [{"x": 1}]}, Key.of("key", b"body")
    with monkeypatch.context() as patch, pytest.raises(Problem, match="its node is away"):
        patch.setattr(hub.store, "commit", fail_for_b)
        await hub.observe_many(batches, key)
    assert await seq_of(hub, "a") == 101
    await hub.observe_many(batches, key)
    assert (await seq_of(hub, "a"), await seq_of(hub, "b")) == (101, 1)


async def test_idle_streams_expire_and_busy_ones_do_not(hub):
    sweeper, written = asyncio.create_task(expire_idle_streams(hub.store, hub.reader, 0.5)), 0
    async with asyncio.timeout(10):
        while await hub.store.summary("a"):
            await hub.observe("busy", [{"x": 1}])
            written += 1
            await asyncio.sleep(0.02)
    sweeper.cancel()
    assert await seq_of(hub, "busy") == written > 1


async def test_a_streams_size_in_the_store_is_bounded(hub):
    async def size_after(count):
        await hub.observe("a", regimes(100) * (count // 100))
        stored = await hub.store.load("a", ["readings"])
        return sum(map(len, [stored.summary, *stored.parts.values(), *stored.logs["readings"]]))

    early = max([await size_after(1000) for _ in range(12)])  # the archive fills, and thins itself
    assert max([await size_after(4000) for _ in range(10)]) <= 1.05 * early
