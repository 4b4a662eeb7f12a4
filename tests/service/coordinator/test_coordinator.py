import asyncio
import json
import random
import threading
import time

import pytest

from estimators import Health
from service.config.config import Config
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.coordinator import Coordinator, Key
from service.coordinator.configuring import Configure
from service.coordinator.expiry import expire_idle_streams
from service.errors import Problem
from service.metrics import Metrics
from service.stream import Stream
from state import Unavailable, open_store
from tests.support.readings import regimes
from tests.support.reports import contents

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def coordinator(tmp_path):
    coordinator = Coordinator(open_store(f"sqlite:///{tmp_path}/store.db"), Config(), Metrics())
    await coordinator.observe("a", regimes(100))
    yield coordinator
    await coordinator.close()


async def seq_of(coordinator, stream):
    return json.loads(await coordinator.reader.current(stream))["seq"]


async def test_requests_that_come_together_share_a_commit_and_not_a_refusal(coordinator):
    key = Key.of("twice", b"body")
    first, bad, keyed, repeat = await asyncio.gather(
        coordinator.observe("a", [{"x": 1}]),  # it lacks y, so it too waits in the queue
        coordinator.observe("a", [{"x": 2}, {"x": "high"}]),
        coordinator.observe("a", [{"x": 3}], key=key),
        coordinator.observe("a", [{"x": 3}], key=key),
        return_exceptions=True,
    )
    assert [json.loads(reply.body)["seq"] for reply in (first, keyed, repeat)] == [101, 102, 102]
    assert (bad.status, repeat.replayed) == (422, True)
    assert coordinator.metrics.registry.get_sample_value("modewatch_commits_total") == 2


@pytest.mark.parametrize(("features", "count", "leaves"), [(2, 1, False), (2, 500, True), (100, 1, True)])
async def test_long_work_leaves_the_event_loop(coordinator, monkeypatch, features, count, leaves):
    learn, threads = Stream.learn, []
    reading = {f"f{number}": 1 for number in range(features)}
    await coordinator.observe("b", [reading])
    monkeypatch.setattr(
        Stream, "learn", lambda *a, **k: threads.append(threading.get_ident()) or learn(*a, **k)
    )
    await coordinator.observe("b", [reading] * count)
    assert (threads != [threading.get_ident()]) == leaves


async def test_batches_take_turns_and_one_that_waits_for_the_store_gives_way(coordinator, monkeypatch):
    await coordinator.observe("stuck", regimes(3000, timed=True))
    load, check, at_work, counts = coordinator.store.load, Stream._checker, set(), []
    is_waiting, is_answered = asyncio.Event(), asyncio.Event()

    async def slow_load(stream, *args):
        if stream == "stuck":
            is_waiting.set()
            await is_answered.wait()
        return await load(stream, *args)

    def counted_check(stream, readings):
        at_work.add(stream.id)
        time.sleep(0.02)  # in which another thread may run
        counts.append(len(at_work))
        at_work.remove(stream.id)
        return check(stream, readings)

    monkeypatch.setattr(coordinator.store, "load", slow_load)
    monkeypatch.setattr(Stream, "_checker", counted_check)
    resend = asyncio.create_task(coordinator.observe("stuck", regimes(300, timed=True)))
    try:
        async with asyncio.timeout(30):
            await is_waiting.wait()
            assert counts == [1]  # so it waits in the middle of its turn
            await asyncio.gather(*(coordinator.observe(each, regimes(300)) for each in "bcd"))
    finally:
        is_answered.set()
    assert (json.loads((await resend).body)["duplicates"], max(counts)) == (300, 1)


async def test_a_request_for_many_streams_that_was_half_stored_is_completed_by_its_retry(
    coordinator, monkeypatch
):
    commit = coordinator.store.commit

    async def fail_for_b(change):
        if change.stream == "b":
            raise Unavailable("its node is away")
        return await commit(change)

    batches, key = {"a": [{"x": 1}], "b": [{"x": 1}]}, Key.of("key", b"body")
    with monkeypatch.context() as patch, pytest.raises(Problem, match="its node is away"):
        patch.setattr(coordinator.store, "commit", fail_for_b)
        await coordinator.observe_many(batches, key)
    assert await seq_of(coordinator, "a") == 101
    await coordinator.observe_many(batches, key)
    assert (await seq_of(coordinator, "a"), await seq_of(coordinator, "b")) == (101, 1)


async def test_a_usual_reading_loads_and_writes_about_a_kilobyte(coordinator, monkeypatch):
    await coordinator.observe("a", regimes(3000))
    other, sizes = Coordinator(coordinator.store, Config(limits={"cache_bytes": 1}), Metrics()), []
    load, commit = coordinator.store.load, coordinator.store.commit

    def measured(data):
        sizes.append(sum(map(len, [data.summary, *data.parts.values()])))
        return data

    async def measured_load(*args):
        return measured(await load(*args))

    monkeypatch.setattr(coordinator.store, "load", measured_load)
    monkeypatch.setattr(coordinator.store, "commit", lambda change: commit(measured(change)))
    for reading in regimes(200):
        await other.observe("a", [reading])
    health = Health(2).state.nbytes
    assert sorted(sizes)[-len(sizes) // 20] < 2400 + health  # but for those of a review


@pytest.mark.parametrize("settings", [{}, {"history": 20, "context": "queue", "missing": [-1]}])
async def test_what_is_cached_and_what_is_loaded_late_change_no_answer(coordinator, settings):
    """Two workers take turns at random, and one has no cache. Some requests come together, and some again."""
    noise, settings = random.Random(0), StreamSettings(**settings)
    workers = [coordinator, Coordinator(coordinator.store, Config(limits={"cache_bytes": 1}), Metrics())]
    await coordinator.run("b", Configure(settings, False, True, Limits()))
    readings, whole = [], Stream("b", settings)
    for reading in regimes(1300, timed=True):
        readings.append(reading | noise.choice([{}] * 9 + [{"y": -1}, {"queue": True}, {"note": {"a": 1}}]))
        readings += noise.sample(readings[-30:], noise.random() < 0.03)
        if noise.random() < 0.02:
            readings.append(reading | {"time": reading["time"] + noise.choice([-1e9, -3000, -30, 4e9])})
    while readings:
        worker, requests = noise.choice(workers), []
        for _ in range(noise.choice([1, 1, 4])):
            count = noise.choice([1, 1, 1, 3, 25])
            requests, readings = [*requests, readings[:count] or requests[0]], readings[count:]
        replies = await asyncio.gather(*(worker.observe("b", each) for each in requests))
        assert [json.loads(reply.body) for reply in replies] == [
            whole.learn(each, time.time_ns()).reply_to_many() for each in requests
        ]
    stored = await coordinator.reader.view("b", contents)
    assert stored | {"arrived": None} == contents(whole) | {"arrived": None}


async def test_a_request_for_many_streams_is_not_checked_against_a_stale_copy(coordinator):
    await coordinator.observe("b", regimes(100))
    other = Coordinator(coordinator.store, Config(), Metrics())
    await other.run("b", Configure(StreamSettings(features=["z"]), True, True, Limits()))
    with pytest.raises(Problem, match="stream 'b': no usable feature"):
        await coordinator.observe_many({"a": regimes(1), "b": regimes(1)})
    assert await seq_of(coordinator, "a") == 100


async def test_a_request_for_many_streams_loads_each_once(coordinator):
    batches = {f"s{number}": regimes(1) for number in range(700)}
    await coordinator.observe_many(batches)
    other = Coordinator(coordinator.store, Config(), Metrics())
    replies = await other.observe_many(batches)
    assert [json.loads(reply.body)["seq"] for reply in replies.values()] == [2] * 700
    assert other.metrics.registry.get_sample_value("modewatch_loads_total") == 700


async def test_usual_readings_of_many_streams_share_commits_and_survive_a_conflict(coordinator, monkeypatch):
    ids, lots, commit_each = [f"s{number}" for number in range(64)], [], coordinator.store.commit_each
    await coordinator.observe_many(dict.fromkeys(ids, regimes(52)))
    await Coordinator(coordinator.store, Config(), Metrics()).observe("s7", regimes(1, 52))
    monkeypatch.setattr(
        coordinator.store, "commit_each", lambda lot: lots.append(len(lot)) or commit_each(lot)
    )
    replies = await asyncio.gather(*(coordinator.observe(each, regimes(1, 53)) for each in ids))
    assert [json.loads(reply.body)["seq"] for reply in replies] == [53 + (each == "s7") for each in ids]
    assert lots == [64]


async def test_a_crash_fails_only_its_own_request(coordinator, monkeypatch):
    learn = Stream.learn
    monkeypatch.setattr(
        Stream, "learn", lambda self, some, now, *_: 1 / some[0]["x"] and learn(self, some, now)
    )
    requests = (coordinator.observe("a", [{"x": x}]) for x in (1, 0, 2))
    first, crash, last = await asyncio.gather(*requests, return_exceptions=True)
    assert isinstance(crash, ZeroDivisionError)
    assert [json.loads(reply.body)["seq"] for reply in (first, last)] == [101, 102]


async def test_idle_streams_expire_and_busy_ones_do_not(coordinator):
    sweeper, written = asyncio.create_task(expire_idle_streams(coordinator.store, coordinator.reader, 0.5)), 0
    async with asyncio.timeout(10):
        while await coordinator.store.summary("a"):
            await coordinator.observe("busy", [{"x": 1}])
            written += 1
            await asyncio.sleep(0.02)
    sweeper.cancel()
    assert await seq_of(coordinator, "busy") == written > 1


async def test_a_streams_size_in_the_store_is_bounded(coordinator):
    """But for its totals, of which readings that all come within the hour add none."""
    await coordinator.run("a", Configure({"history": 2000}, False, True, Limits()))

    async def size_after(count):
        await coordinator.observe("a", regimes(100) * (count // 100))
        stored = await coordinator.store.load("a", ["head"])
        return sum(map(len, [stored.summary, *stored.parts.values(), *stored.logs["head"]]))

    early = max([await size_after(1000) for _ in range(12)])  # the archive fills, and thins itself
    assert max([await size_after(4000) for _ in range(10)]) <= 1.05 * early
