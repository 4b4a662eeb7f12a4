"""What any release has stored must open: a SQLite file, a Redis dump, and exported snapshots."""

import gzip
import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.formats.make_sample import FORMAT
from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.readings import regimes
from tests.support.redis import Redis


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
            if views["/cluster"]["cluster"]:
                assert [stay["name"] for stay in ok(http.get(f"{path}/episodes"))[-2:]] == ["low", "high"]
