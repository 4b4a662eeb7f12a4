"""What every store promises. Each test runs on SQLite, on Redis and on a Redis Cluster of three nodes."""

import asyncio

import pytest

from state import LOGS, Append
from state.store import EVENTS_KEPT
from tests.support.commits import change, opened, write

pytestmark = pytest.mark.anyio

EVERY_BYTE = bytes(range(256))
AWKWARD_IDS = [
    "a",
    "a*",
    "a:b",
    "a{b}c",
    "{b}",
    "{}",
    'Straße "1"',
    "A",
    "a ",
    "1",
    "1.0",
    "[a",
    "-",
    "😀",
    "￿",
]


@pytest.fixture(params=["sqlite", "redis", "cluster"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store.db"
    return request.getfixturevalue(request.param).url


@pytest.fixture
async def store(url):
    async with opened(url) as store:
        yield store


@pytest.fixture
async def other(url):
    """The same store, as another worker has it."""
    async with opened(url) as store:
        yield store


async def all_ids(store, about):
    ids = []
    while page := await store.scan(ids[-1] + "\0" if ids else "", about):
        ids += page
    return ids


async def all_events(store, after=0):
    last, entries = await store.last_event(), []
    while after < last:
        entries += await store.events(after, 500)
        after = entries[-1].position
    return entries


async def test_a_commit_may_have_thousands_of_parts(store):
    parts = {f"record.{key}": b"%d" % key for key in range(4500)}
    await write(store, "a", parts=parts)
    assert (await store.load("a")).parts == parts


async def test_every_log_goes_with_its_stream_and_a_delete_is_an_event(store):
    logs = {log: Append([(1, log.encode())], 1) for log in LOGS}
    await write(store, "a", logs=logs)
    assert (await store.load("a", LOGS)).logs == {log: [log.encode()] for log in LOGS}
    await write(store, "a", replace=True)
    assert not any((await store.load("a", LOGS)).logs.values())
    await write(store, "a", logs=logs)
    assert [await store.delete("a", event=b"gone") for _ in range(2)] == [True, False]
    assert await all_events(store) == [(1, "a", b"gone")]
    await write(store, "a")
    assert not any((await store.load("a", LOGS)).logs.values())


async def test_the_versions_of_many_streams_come_in_their_order(store):
    versions = [await write(store, stream) for stream in AWKWARD_IDS]
    assert await store.versions(["none", *AWKWARD_IDS]) == [None, *versions]
    assert await store.versions([]) == []


async def test_the_summaries_of_many_streams_come_in_their_order(store):
    for stream in AWKWARD_IDS:
        await write(store, stream)
    each = [(await store.summary(stream)).data for stream in AWKWARD_IDS]
    assert await store.summaries([*AWKWARD_IDS, "none"]) == [*each, None]
    assert await store.summaries([]) == []


async def test_the_ledger_has_one_writer_at_a_time(store):
    assert await store.ledger() == {}
    assert await store.hold("one", 60, {"a": b"A", "b ß": b"B"})
    assert not await store.hold("other", 60, {"a": b"X"})
    assert await store.hold("one", 0.001, {"a": None, "c": b"C"})
    await asyncio.sleep(0.02)
    assert await store.hold("other", 60, {})
    assert not await store.hold("one", 60, {"c": None})
    assert await store.ledger() == {"b ß": b"B", "c": b"C"}


async def test_commits_that_come_together_are_judged_apart(store):
    await write(store, "taken")
    extras = {"records": {"r": b"R", "s": b"S"}, "record_seconds": 60, "events": [b"e"], "parts": {"p": b"P"}}
    commits = [change(stream, **extras) for stream in ("a", "taken", "b", "a")]
    assert await asyncio.gather(*map(store.commit, commits)) == [True, False, True, False]
    assert [await store.record(stream, "s") for stream in ("a", "taken", "b")] == [b"S", None, b"S"]
    assert sorted(entry.stream for entry in await all_events(store)) == ["a", "b"]


async def test_an_empty_store_is_safe_and_has_nothing(store):
    assert await store.inspect() == []
    await store.probe()
    assert await store.load("a", LOGS) is None
    assert await store.summary("a") is None
    assert await store.is_at("a", None)
    assert not await store.delete("a")
    assert (await store.scan("", 10), await store.count()) == ([], 0)
    assert (await store.last_event(), await store.events(0, 10)) == (0, [])


async def test_another_worker_reads_back_every_byte(store, other):
    parts = {"model.a": EVERY_BYTE * 1000, "empty": b"", "trail": b"1", "summary": b"2"}
    logs = {"readings": Append([(2, b"7:" + EVERY_BYTE), (3, b"")], 1)}
    commit = change("a", summary=EVERY_BYTE, parts=parts, logs=logs)
    assert await store.commit(commit)
    blocks = {"readings": [b"7:" + EVERY_BYTE, b""], "head": [], "episodes": [], "late": []}
    assert await other.load("a", LOGS) == (commit.version, EVERY_BYTE, parts, blocks)
    assert (await other.load("a")).logs == {}
    assert await other.summary("a") == (commit.version, commit.written, EVERY_BYTE)
    assert await other.is_at("a", commit.version)
    assert not await other.is_at("a", None)


async def test_parts_that_are_not_named_stay(store):
    await write(store, "a", parts={"one": b"1", "two": b"2"})
    await write(store, "a", parts={"two": b"II"})
    assert (await store.load("a")).parts == {"one": b"1", "two": b"II"}


async def test_replace_starts_afresh(store):
    await write(store, "a", parts={"old": b"1"}, logs={log: Append([(5, b"old")], 1) for log in LOGS})
    await write(store, "a", parts={"new": b"2"}, logs={"readings": Append([(1, b"new")], 1)}, replace=True)
    stored = await store.load("a", LOGS)
    assert (stored.parts, stored.logs) == (
        {"new": b"2"},
        {log: [b"new"] * (log == "readings") for log in LOGS},
    )
    assert await store.count() == 1


@pytest.mark.parametrize("stale", ["older", "none"])
async def test_a_stale_commit_writes_nothing_at_all(store, stale):
    older = await write(store, "a")
    await write(store, "a", parts={"p": b"kept"})
    before = await store.load("a", LOGS)
    late = change(
        "a",
        older if stale == "older" else None,
        parts={"p": b"lost"},
        logs={"readings": Append([(1, b"lost")], 1)},
        records={"key": b"lost"},
        record_seconds=60,
        events=[b"lost"],
        replace=True,
    )
    assert not await store.commit(late)
    assert await store.load("a", LOGS) == before
    assert (await store.record("a", "key"), await store.last_event()) == (None, 0)


async def test_a_version_from_before_a_delete_never_matches(store, other):
    cached = await write(store, "a", parts={"old": b"1"}, logs={"readings": Append([(1, b"old")], 1)})
    assert await other.delete("a")
    assert not await store.commit(change("a", cached))
    assert await store.count() == 0
    await write(other, "a")
    assert not await store.commit(change("a", cached))
    stored = await store.load("a", LOGS)
    assert (stored.parts, stored.logs["readings"]) == ({}, [])


async def test_a_delete_at_a_version_spares_a_stream_that_has_moved_on(store):
    old, new = await write(store, "a"), await write(store, "a")
    assert not await store.delete("a", old)
    assert await store.delete("a", new)


async def test_racing_workers_lose_no_update(store, other):
    async def count_up(worker):
        done = 0
        while done < 10:
            version, _, count = await worker.summary("a")
            done += await worker.commit(change("a", version, b"%d" % (int(count) + 1)))

    await write(store, "a", summary=b"0")
    await asyncio.gather(*map(count_up, [store, other] * 3))
    assert (await store.summary("a")).data == b"60"


async def test_one_of_many_who_make_a_stream_wins(store, other):
    verdicts = await asyncio.gather(*(worker.commit(change("a")) for worker in [store, other] * 5))
    assert sum(verdicts) == 1


async def test_a_log_drops_the_blocks_that_end_before_its_first_row(store):
    await write(store, "a", logs={"readings": Append([(9, b"1-9"), (10, b"10"), (14, b"11-14")], 1)})
    await write(store, "a", logs={"readings": Append([(100, b"15-100")], 10)})
    await write(store, "a")
    assert (await store.load("a", LOGS)).logs["readings"] == [b"10", b"11-14", b"15-100"]
    await write(store, "a", logs={"readings": Append([], 101)})
    assert (await store.load("a", LOGS)).logs["readings"] == []


async def test_a_commit_may_be_large(store):
    blocks = [(row, b"%d" % row) for row in range(1, 10_001)]
    records = {str(key): b"reply" for key in range(1024)}
    await write(store, "a", logs={"readings": Append(blocks, 1)}, records=records, record_seconds=60)
    assert (await store.load("a", LOGS)).logs["readings"] == [data for _, data in blocks]
    assert await store.record("a", "1023") == b"reply"


async def test_awkward_ids_stay_apart(store):
    for stream in AWKWARD_IDS:
        data = stream.encode()
        logs = {"episodes": Append([(1, data)], 1)}
        await write(store, stream, summary=data, logs=logs, records={"k": data}, record_seconds=60)
    for gone, stream in enumerate(AWKWARD_IDS):
        assert await all_ids(store, 4) == sorted(AWKWARD_IDS[gone:])
        stored = await store.load(stream, LOGS)
        assert stored.summary == stored.logs["episodes"][0] == stream.encode()
        assert await store.record(stream, "k") == stream.encode()
        assert await store.delete(stream)


@pytest.mark.parametrize("about", [7, 5000])
async def test_a_scan_gives_every_id_once_and_in_order(store, about):
    ids = [f"s{number}" for number in range(900)]
    assert all(await asyncio.gather(*(store.commit(change(stream)) for stream in ids)))
    assert await all_ids(store, about) == sorted(ids)
    assert (await store.scan("s5", about))[:3] == ["s5", "s50", "s500"]
    assert await store.count() == 900


async def test_records_keep_to_their_scope_and_expire(store):
    await store.put_record("a:b", "c", b"one", 60)
    await store.put_record("a", "b:c", b"two", 60)
    await store.put_record("a", "brief", b"three", 0.01)
    await write(store, "a", records={"brief too": b"four"}, record_seconds=0.01)
    await asyncio.sleep(0.03)
    asked = [("a:b", "c"), ("a", "b:c"), ("a", "brief"), ("a", "brief too")]
    assert [await store.record(*each) for each in asked] == [b"one", b"two", None, None]


async def test_all_workers_see_one_order_of_events(store, other):
    async def emit(worker, stream):
        for number in range(5):
            await write(worker, stream, events=[b"%da" % number, b"%db" % number])
            await worker.last_event()

    streams = [f"s{number}" for number in range(6)]
    await asyncio.gather(*map(emit, [store, other] * 3, streams))
    entries = await all_events(store)
    assert entries == await all_events(other)
    assert [entry.position for entry in entries] == list(range(1, 61))
    for stream in streams:
        assert b"".join(entry.data for entry in entries if entry.stream == stream) == b"0a0b1a1b2a2b3a3b4a4b"
    assert await store.events(57, 2) == entries[57:59]


async def test_the_event_log_is_bounded_and_shows_where_it_was_cut(store):
    await write(store, "a", events=[b"first"])
    assert await store.last_event() == 1
    await write(store, "a", events=[b"%d" % number for number in range(EVENTS_KEPT + 1000)])
    entries = await all_events(store, after=1)
    assert len(entries) < EVENTS_KEPT + 200
    assert entries[0].position > 2
    assert entries[-1].data == b"%d" % (EVENTS_KEPT + 999)


async def test_a_caller_who_gives_up_disturbs_no_other(store):
    await write(store, "a", summary=b"A")
    await write(store, "b", summary=b"B")
    quitter, stayer = (asyncio.ensure_future(store.summary(stream)) for stream in "ab")
    await asyncio.sleep(0)
    quitter.cancel()
    assert (await stayer).data == b"B"
