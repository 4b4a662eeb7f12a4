import asyncio
import os
import resource
import sqlite3
from contextlib import closing, contextmanager

import pytest

from state import Append, Misconfigured, Unavailable, open_store, sqlite_file
from tests.support.commits import change, opened, write

pytestmark = pytest.mark.anyio


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.db"


def run(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


async def assert_refused_untouched(path, cause):
    before = path.read_bytes()
    async with opened(f"sqlite:///{path}") as store:
        with pytest.raises(Misconfigured, match=cause):
            await store.commit(change("a"))
    assert path.read_bytes() == before


async def test_a_newer_layout_is_refused_untouched(path):
    async with opened(f"sqlite:///{path}") as store:
        await write(store, "a")
    run(path, "PRAGMA user_version = 2")
    await assert_refused_untouched(path, "newer modewatch")


async def test_another_programs_database_is_refused_untouched(path):
    run(path, "CREATE TABLE invoices (amount)")
    await assert_refused_untouched(path, "another program")


async def test_a_file_that_is_no_database_is_refused_untouched(path):
    path.write_text("flow,occupancy\n" * 100)
    await assert_refused_untouched(path, "not a database")


async def test_workers_may_all_make_the_file_at_once(tmp_path):
    for attempt in range(5):
        stores = [open_store(f"sqlite:///{tmp_path}/{attempt}.db") for _ in range(6)]
        assert all(await asyncio.gather(*(store.commit(change(str(id(store)))) for store in stores)))
        await asyncio.gather(*(store.close() for store in stores))


async def test_a_locked_file_stops_writes_but_not_reads(path, monkeypatch):
    monkeypatch.setattr(sqlite_file, "_BUSY_SECONDS", 0.05)
    async with opened(f"sqlite:///{path}") as store:
        version = await write(store, "a")
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute("BEGIN IMMEDIATE")
            with pytest.raises(Unavailable, match="locked"):
                await store.probe()
            assert await store.is_at("a", version)
        await write(store, "a")


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


async def fill(store):
    """With large writes, and then with small ones until not even those fit."""
    rows = 0
    for size in (40, 4, 1):
        with pytest.raises(Unavailable, match="SQLite"):
            for _ in range(5000):
                blocks = [(row + 1, bytes(900)) for row in range(rows, rows + size)]
                rows += size
                await write(store, "filler", logs={"readings": Append(blocks, 1)})


@pytest.mark.parametrize("suddenly", [False, True])
async def test_a_full_file_lets_a_stream_be_deleted(path, suddenly):
    async with opened(f"sqlite:///{path}") as store:
        for stream in range(
            12 if suddenly else 1
        ):  # which leaves pages in the log that the file has no room for
            await write(store, str(stream), parts={"p": bytes(1_000_000)})
        with files_limited_to(max(each.stat().st_size for each in path.parent.iterdir()) + 500_000):
            await fill(store)
            assert await store.delete("0", event=b"gone")
            if not suddenly:
                await fill(store)
                assert await store.delete("filler")  # which is nearly all of the file
                await write(store, "new", parts={"p": bytes(500_000)})
        assert await store.summary("0") is None


async def test_expired_records_leave_the_file(path):
    async with opened(f"sqlite:///{path}") as store:
        await asyncio.gather(*(store.put_record("a", str(n), b"x", 0.05) for n in range(40)))
        await asyncio.sleep(0.06)
        await asyncio.gather(*(store.put_record("b", str(n), b"x", 60) for n in range(5)))
    assert run(path, "SELECT DISTINCT scope FROM records") == [("b",)]


@pytest.mark.parametrize(("before", "after"), [(None, 0o600), (0o644, 0o600), (0o660, 0o660)])
async def test_the_file_and_its_log_are_not_for_every_user(path, before, after):
    if before:
        path.touch()
        path.chmod(before)
    umask = os.umask(0o022)
    try:
        async with opened(f"sqlite:///{path}") as store:
            await store.commit(change("a"))
            assert [each.stat().st_mode & 0o777 for each in path.parent.iterdir()] == [after] * 3
    finally:
        os.umask(umask)
