"""Two services in processes of their own: one on SQLite, and one on a Redis that has a password."""

import json
import socket
from contextlib import contextmanager
from urllib.parse import quote

import pytest

from tests.support.app import ok, refusal, samples
from tests.support.command import modewatch
from tests.support.events import listening, until
from tests.support.processes import eventually
from tests.support.readings import regimes

IDS = ["a", "a*", "a:b", "a{b}c", 'Straße "1"', "a%2A", "a?b#c"]


@pytest.fixture(params=["on_sqlite", "on_redis"])
def http(request):
    return request.getfixturevalue(request.param).http


def test_awkward_ids_stay_apart_in_every_route(http):
    paths = {each: f"/streams/{quote(each, safe='')}" for each in IDS}
    counts = {each: 200 + number for number, each in enumerate(IDS)}
    for each, path in paths.items():
        literal = "".join(f"[{letter}]" for letter in each)
        with listening(http, params={"match": literal}) as events:
            ok(http.put(path, json={"history": counts[each]}), 201)
            readings = regimes(counts[each] - 1)
            reply = ok(http.post(f"{path}/observations", json=readings, headers={"Idempotency-Key": "same"}))
            assert next(events)["stream"] == reply["stream"] == each
        ok(http.patch(f"{path}/clusters/{reply['assignments']['cluster'][-1]}", json={"name": each}))
    ok(http.post("/observations", json=[{"stream": each, **regimes(1, counts[each] - 2)[0]} for each in IDS]))

    for gone, each in enumerate(IDS):
        path, count = paths[each], counts[each]
        listed = {row["stream"]: row["seq"] for row in ok(http.get("/streams?limit=10000"))["streams"]}
        assert {key: listed[key] for key in IDS if key in listed} == {key: counts[key] for key in IDS[gone:]}
        assert samples(http.get("/metrics/streams"))["modewatch_stream_readings_total", each] == count
        for view in ("cluster", "model", "snapshot"):
            assert {"stream": each, "seq": count}.items() <= ok(http.get(f"{path}/{view}")).items()
        assert ok(http.get(path))["history"] == len(ok(http.get(f"{path}/history"))) == count
        assert ok(http.get(f"{path}/episodes"))[-1]["name"] == each
        assert ok(http.post(f"{path}/predict", json={"x": 1}))["seq"] == count
        assert http.delete(path).status_code == 204
        refusal(http.delete(path), 404)


def test_a_snapshot_from_sqlite_goes_on_the_same_on_redis_and_a_cut_one_is_refused(on_sqlite, on_redis):
    ok(on_sqlite.http.post("/streams/moved/observations", json=regimes(333)))
    snapshot = on_sqlite.http.get("/streams/moved/snapshot").content
    for length in (len(snapshot) // 2, len(snapshot) - 1):
        assert "JSON" in refusal(on_redis.http.put("/streams/moved/snapshot", content=snapshot[:length]), 400)
    refusal(on_redis.http.get("/streams/moved"), 404)
    ok(on_redis.http.put("/streams/moved/snapshot", content=snapshot), 201)
    onward = regimes(600, 333, modes=[0, 1, 2])
    there, here = (ok(s.http.post("/streams/moved/observations", json=onward)) for s in (on_sqlite, on_redis))
    assert here == there
    assert len(set(here["assignments"]["cluster"])) == 3


def test_export_and_import_move_streams_between_running_stores(on_sqlite, on_redis, tmp_path):
    for number, (source, target) in enumerate([(on_sqlite, on_redis), (on_redis, on_sqlite)]):
        path, file = f"/streams/exported-{number}", tmp_path / "backup.gz"
        ok(source.http.post(f"{path}/observations", json=regimes(222)))
        assert modewatch("export", "--store", source.store, "--match", f"exported-{number}", file).status == 0
        assert modewatch("import", "--store", target.store, file).err == "imported 1 stream\n"
        assert ok(target.http.get(f"{path}/snapshot")) == ok(source.http.get(f"{path}/snapshot"))


@pytest.mark.parametrize(
    "file", ["mndot-6005", "mndot-t4013", "pems-1201481", "pems-1214461", "pems-1221451"]
)
def test_real_traffic_gets_the_offline_labels_on_both_stores(real_data, on_sqlite, on_redis, file):
    path = real_data / "traffic" / f"{file}.csv"
    offline = modewatch("cluster", path).labels
    assert len(offline) > 2000
    for service in (on_sqlite, on_redis):
        result = modewatch("replay", path, "--stream", file, "--url", service.url)
        assert result.status == 0, result.err
        assert [row["cluster"] for row in ok(service.http.get(f"/streams/{file}/history"))] == offline


@contextmanager
def away(redis):
    redis.kill()
    yield "Redis at"
    redis.start()


@contextmanager
def full(redis):
    redis("CONFIG", "SET", "maxmemory", 1)
    yield "maxmemory"
    redis("CONFIG", "SET", "maxmemory", 0)


@contextmanager
def read_only(redis):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        redis("REPLICAOF", *silent.getsockname())
        yield "read only"
        redis("REPLICAOF", "NO", "ONE")


@pytest.mark.parametrize("fault", [away, full, read_only])
def test_a_fault_of_the_store_is_a_503_and_the_service_recovers(on_redis, redis, fault):
    http, path = on_redis.http, f"/streams/{fault.__name__}"
    ok(http.post(f"{path}/observations", json=regimes(200)))
    with listening(http, params={"match": fault.__name__}) as events:
        with fault(redis) as cause:
            responses = [http.post(f"{path}/observations", json={"x": 1}), http.get("/readyz")]
            alive, read = http.get("/healthz"), http.get(f"{path}/cluster")
        for response in responses:
            assert cause in refusal(response, 503)
            assert response.headers["Retry-After"] == "1"
        assert (alive.status_code, read.status_code) == (200, 503 if fault is away else 200)
        eventually(lambda: http.get("/readyz").status_code == 200)
        assert ok(http.post(f"{path}/observations", json={"x": -5, "y": -5}))["seq"] == 201
        assert until(events, event="changed")[-1]["seq"] == 201


def test_the_log_is_structured_warns_of_unsafe_settings_and_shows_no_password(on_redis):
    ok(on_redis.http.get("/streams"))
    lines = [json.loads(line) for line in on_redis.log.splitlines()]
    assert any(line["level"] == "warning" and "appendfsync is no" in line["message"] for line in lines)
    assert any((line.get("path"), line.get("status")) == ("/streams", 200) for line in lines)
    assert "hunter2" in on_redis.store
    assert "hunter2" not in on_redis.log
