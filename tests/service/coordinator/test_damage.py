"""A stream that cannot be read gives a clear error, and harms no other."""

import sqlite3
from contextlib import closing

import pytest

from service.stream.stored import checksum
from tests.support.app import client, ok, refusal, samples
from tests.support.command import modewatch
from tests.support.readings import regimes

ITS = "stream = (SELECT key FROM streams WHERE id = 'hurt')"
DAMAGE = {
    "a cut model": f"UPDATE parts SET data = substr(data, 1, 40) WHERE name LIKE 'model%' AND {ITS}",
    "a lost model": f"DELETE FROM parts WHERE name LIKE 'model%' AND {ITS}",
    "a lost definition": f"DELETE FROM parts WHERE name = 'definition' AND {ITS}",
    "text for a summary": "UPDATE streams SET summary = 'junk' WHERE id = 'hurt'",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def service(folder):
    with client(folder, limits={"cache_bytes": 1}) as http:
        yield http


@pytest.fixture
def http(service):
    for each in ("hurt", "sound"):
        service.delete(f"/streams/{each}")
        ok(service.post(f"/streams/{each}/observations", json=regimes(200)))
    return service


def run(folder, statement):
    with closing(sqlite3.connect(folder / "modewatch.db", isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_stream_says_so_and_a_snapshot_mends_it(http, folder, damage):
    snapshot = ok(http.get("/streams/hurt/snapshot"))
    run(folder, DAMAGE[damage])
    for response in (http.post("/streams/hurt/observations", json={"x": 1}), http.get("/streams/hurt/model")):
        assert "'hurt' is damaged" in refusal(response, 409)
    assert ok(http.post("/streams/sound/observations", json={"x": 1}))["seq"] == 201
    assert [row["stream"] for row in ok(http.get("/streams"))["streams"]] == ["hurt", "sound"]
    assert samples(http.get("/metrics/streams"))["modewatch_stream_readable", "sound"] == 1
    ok(http.put("/streams/hurt/snapshot", json=snapshot))
    assert ok(http.post("/streams/hurt/observations", json={"x": 1}))["seq"] == 201


def test_a_lost_sample_fails_the_reading_that_needs_it_and_stores_nothing_of_it(http, folder):
    run(folder, f"DELETE FROM parts WHERE name = 'model.window.2' AND {ITS}")
    assert "'hurt' is damaged" in refusal(http.post("/streams/hurt/observations", json=regimes(50)), 409)
    assert ok(http.get("/streams/hurt/cluster"))["seq"] == 200


@pytest.mark.parametrize(
    "lost", ["logs WHERE log = 'head'", "parts WHERE name = 'record'", "parts WHERE name LIKE 'record.%'"]
)
def test_an_export_leaves_a_damaged_stream_out_aloud(http, folder, tmp_path, lost):
    ok(http.post("/streams/hurt/observations", json=regimes(3)))
    run(folder, f"DELETE FROM {lost} AND {ITS}")
    result = modewatch("export", "--store", f"sqlite:///{folder}/modewatch.db", tmp_path / "backup")
    assert result.status == 1
    assert "'hurt' is damaged" in result.err
    assert "exported 1 stream" in result.err


def test_a_stream_of_a_newer_format_is_refused_untouched(http, folder, monkeypatch):
    snapshot = ok(http.get("/streams/hurt/snapshot"))
    with monkeypatch.context() as newer:
        newer.setattr(checksum, "FORMAT", checksum.FORMAT + 1)
        ok(http.post("/streams/hurt/observations", json={"x": 1}))
    before = [run(folder, f"SELECT * FROM {table}") for table in ("streams", "parts", "logs")]
    for response in (
        http.get("/streams/hurt/cluster"),
        http.post("/streams/hurt/observations", json={"x": 1}),
        http.put("/streams/hurt?reset=true", json={}),
        http.put("/streams/hurt/snapshot", json=snapshot),
    ):
        assert "newer modewatch" in refusal(response, 409)
    assert ok(http.get("/streams"))["streams"][0]["status"] == "unreadable"
    assert [run(folder, f"SELECT * FROM {table}") for table in ("streams", "parts", "logs")] == before
