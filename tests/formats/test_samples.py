"""What any release has stored must open: a SQLite file, a Redis dump, and exported snapshots."""

import asyncio
import gzip
import json
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest

from service.config.config import Config
from service.coordinator import Coordinator
from service.coordinator.corrections import Amend
from service.errors import Problem
from service.metrics import Metrics
from service.stream.stored.checksum import format_of
from state import LOGS, Unavailable, open_store
from tests.formats.make_sample import FORMAT
from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.reports import contents

KILLED_WHILE_WRITING = """
import asyncio, os, signal, sys
from service.config.config import Config
from service.coordinator import Coordinator
from service.metrics import Metrics
from state import open_store, sqlite

write = sqlite._commit
sqlite._commit = lambda *args: write(*args) and os.kill(os.getpid(), signal.SIGKILL)
asyncio.run(Coordinator(open_store(sys.argv[1]), Config(), Metrics()).observe("uniform", [{"x": 1}]))
"""


@contextmanager
def sqlite_file(sample, folder, _program):
    (folder / "old.db").write_bytes(gzip.decompress((sample / "modewatch.db.gz").read_bytes()))
    yield f"sqlite:///{folder}/old.db"


@contextmanager
def redis_dump(sample, folder, program):
    (folder / "dump.rdb").write_bytes(gzip.decompress((sample / "dump.rdb.gz").read_bytes()))
    with Redis(program, folder, appendonly="no") as redis:
        yield redis.url


@contextmanager
def snapshots(sample, folder, _program):
    result = modewatch("import", "--store", f"sqlite:///{folder}/new.db", sample / "snapshots.ndjson.gz")
    assert result.status == 0, result.err
    yield f"sqlite:///{folder}/new.db"


def assert_still_holds(now, then):
    """A later release may add keys to a reply."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_still_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_still_holds(*pair)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


@pytest.mark.parametrize("opened", [sqlite_file, redis_dump, snapshots])
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_sample_opens_and_goes_on(version, opened, tmp_path, program):
    sample = Path(__file__).with_name(str(version))
    with opened(sample, tmp_path, program) as store, client(None, store=store) as http:
        for stream, views in json.loads((sample / "views.json").read_text()).items():
            path, seq = f"/streams/{stream}", views["/cluster"]["seq"]
            for view, then in views.items():
                assert_still_holds(ok(http.get(path + view)), then)
            if views[""]["model"] == "shape":
                reply = ok(http.post(f"{path}/observations", json={"track": "open", "end": True}))
                assert (reply["seq"], reply["name"][:4]) == (seq + 1, "left")
                continue
            reply = ok(http.post(f"{path}/observations", json=regimes(60, seq, timed=True)))
            assert (reply["seq"], reply["status"]) == (seq + 60, "ready")
            if views[""].get("names"):  # two modes were merged, and one was taught beside them
                reply = ok(http.post(f"{path}/observations", json=regimes(50, modes=(2,))))
                assert set(reply["assignments"]["cluster"]) == {1}
            elif views[""]["model"] == "rhythm":  # to which the two levels in turn are one mode
                assert set(reply["assignments"]["cluster"]) == {views["/cluster"]["cluster"]}
            elif views["/cluster"]["cluster"]:
                assert [stay["name"] for stay in ok(http.get(f"{path}/episodes"))[-2:]] == ["low", "high"]


@pytest.mark.parametrize("opened", [sqlite_file, redis_dump])
@pytest.mark.parametrize("version", [1, 2])
def test_an_older_stream_is_converted_whole_by_its_first_write_or_not_at_all(
    version, opened, tmp_path, program
):
    async def cut_off(_commit):
        raise Unavailable("the worker was killed")

    async def convert(url):
        store = open_store(url)
        worker, killed = (Coordinator(each, Config(), Metrics()) for each in (store, open_store(url)))
        killed.store.commit = cut_off
        for stream in ("uniform", "saliency", "tracks"):
            old, before = await store.load(stream, LOGS), await worker.reader.view(stream, contents)
            recolor = Amend(cluster := before["latest"]["cluster"], {"color": "#123"})
            with pytest.raises(Problem, match="killed"):
                await killed.run(stream, recolor)
            assert await store.load(stream, LOGS) == old

            await worker.run(stream, recolor)
            new = await store.load(stream, LOGS)
            assert (format_of(old.summary), format_of(new.summary)) == (version, FORMAT)
            assert not ({"head", "recent", "spans"} & new.parts.keys() or any(new.logs.values()))
            assert await worker.reader.view(stream, contents) == before | {"colors": {str(cluster): "#123"}}
        await asyncio.gather(worker.close(), killed.close())

    with opened(Path(__file__).with_name(str(version)), tmp_path, program) as url:
        asyncio.run(convert(url))


@pytest.mark.parametrize("opened", [sqlite_file, snapshots])
@pytest.mark.parametrize("version", [1, 2])
def test_older_episodes_are_in_the_totals_with_no_figures_and_are_not_counted_again(
    version, opened, tmp_path
):
    sample = Path(__file__).with_name(str(version))
    with opened(sample, tmp_path, None) as url, client(None, store=url) as http:
        for stream, views in json.loads((sample / "views.json").read_text()).items():
            hours, ours = Counter(), Counter()
            for row in views["/episodes"]:
                hours[row["name"]] += row["seconds"]
            for row in ok(http.get(f"/streams/{stream}/totals?every=year")):
                ours[row["name"]] += row["seconds"]
            assert ours == hours
        path = "/streams/saliency"  # it retains the last 8 of 330 readings, a minute apart
        assert (
            ok(http.post(f"{path}/observations", json=regimes(280, 50, timed=True)))["skipped_by_time"] >= 270
        )
        ok(http.post(f"{path}/observations", json=regimes(100, 330, timed=True)))
        rows = ok(http.get(f"{path}/totals?every=hour&features=x&by=name"))
        assert sum(row["seconds"] for row in rows) == 60 * (429 - 50)
        assert {row["start"][11:13] for row in rows if row["integral.x"] is not None} == {"04", "05"}


@pytest.mark.parametrize("opened", [sqlite_file, snapshots])
def test_a_stream_of_format_1_gets_its_pace_from_what_it_retains(opened, tmp_path):
    with opened(Path(__file__).with_name("1"), tmp_path, None) as url, client(None, store=url) as http:
        path = "/streams/saliency"  # it retains 8 of 330 readings, a minute apart
        ok(http.post(f"{path}/observations", json=regimes(10, 339, timed=True)))
        assert [each["seconds"] for each in ok(http.get(f"{path}/episodes?limit=2"))] == [29 * 60, 9 * 60]
        assert ok(http.post(f"{path}/observations", json=regimes(8, 322, timed=True)))["accepted"] == 0


def test_a_kill_in_the_middle_of_a_conversion_loses_nothing(tmp_path):
    sample = Path(__file__).with_name("1")
    with sqlite_file(sample, tmp_path, None) as url:
        assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, url]).returncode == -signal.SIGKILL
        with client(None, store=url) as http:
            for view, then in json.loads((sample / "views.json").read_text())["uniform"].items():
                assert_still_holds(ok(http.get(f"/streams/uniform{view}")), then)
