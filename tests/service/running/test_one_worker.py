"""`modewatch serve` as most people run it: one process on SQLite. The tests share it, and some restart it."""

import json
import resource
import socket
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.app import client, connect, ok, refusal
from tests.support.command import modewatch
from tests.support.events import listening
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service

MB = 10**6
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="limits a running process, as only Linux can")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as service:
        yield service


@contextmanager
def limited(service, what, size):
    before = resource.prlimit(service.process.pid, what)
    resource.prlimit(service.process.pid, what, (size, before[1]))
    try:
        yield
    finally:
        resource.prlimit(service.process.pid, what, before)


def labels(http, stream, readings, size):
    found = []
    for start in range(0, len(readings), size):
        reply = ok(http.post(f"/streams/{stream}/observations", json=readings[start : start + size]))
        found += reply["assignments"]["cluster"]
    return found


@on_linux
def test_a_gzip_body_of_200_mb_is_refused_under_a_memory_cap(service):
    packer = zlib.compressobj(1, wbits=31)
    body = b"".join(packer.compress(b" " * MB) for _ in range(200)) + packer.flush()
    peak = service.memory("VmHWM")
    with limited(service, resource.RLIMIT_DATA, service.memory("VmData") + 100 * MB):
        for headers in ({"Content-Encoding": "gzip"}, {}):
            response = service.http.post("/streams/bomb/observations", content=body, headers=headers)
            assert "unpacks to more than" in refusal(response, 413)
    assert service.memory("VmHWM") < peak + 60 * MB


@on_linux
def test_refused_bodies_leave_no_memory_behind(service):
    def send():
        body = b"[" + b"{}," * 700_000 + b"{}]"  # 50 MB once parsed
        refusal(service.http.post("/streams/refused/observations", content=body), 413)

    send()
    peak = service.memory("VmHWM")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: send(), range(4)))
    assert service.memory("VmHWM") < peak + 60 * MB


def test_5000_features_are_refused(service):
    wide = {f"f{number}": 1.0 for number in range(5000)}
    assert "limit of 256 features" in refusal(service.http.post("/streams/wide/observations", json=wide), 422)
    assert "limit of 256" in refusal(service.http.put("/streams/wide", json={"features": list(wide)}), 422)
    refusal(service.http.get("/streams/wide"), 404)


def test_a_write_from_a_foreign_origin_is_refused(service):
    headers = {"Origin": "https://pages.example", "Content-Type": "text/plain"}
    response = service.http.post("/streams/foreign/observations", content='{"x": 1}', headers=headers)
    assert "Origin" in refusal(response, 403)
    refusal(service.http.get("/streams/foreign"), 404)


@pytest.mark.slow
def test_labels_are_the_same_however_the_readings_come(service, program, tmp_path):
    readings = regimes(250) + regimes(350, 250, modes=[2, 0, 1])
    (path := tmp_path / "readings.csv").write_text(
        "x,y\n" + "".join(f"{r['x']},{r['y']}\n" for r in readings)
    )
    wanted = modewatch("cluster", path).labels
    assert len(set(wanted) - {None}) == 3

    singly = []
    for number, reading in enumerate(readings):
        singly.append(ok(service.http.post("/streams/singly/observations", json=reading))["cluster"])
        if number % 25 == 0:
            ok(service.http.post("/streams/singly/predict", json={"x": 99, "y": 0}))
            for view in ("cluster?steps=3", "model", "history", "episodes", "snapshot"):
                ok(service.http.get(f"/streams/singly/{view}"))
    assert singly == wanted

    cuts = (7, 333)  # in warm-up, and after it
    before = {cut: labels(service.http, f"killed-{cut}", readings[:cut], 13) for cut in cuts}
    service.kill()
    service.start()
    for cut in cuts:
        assert before[cut] + labels(service.http, f"killed-{cut}", readings[cut:], 101) == wanted

    with (
        Redis(program, tmp_path) as redis,
        client(tmp_path, store=redis.url, limits={"cache_bytes": 1}) as http,
    ):
        assert labels(http, "never cached", readings, 7) == labels(http, "whole", readings, 600) == wanted


@on_linux
def test_a_full_disk_loses_nothing_that_was_acknowledged(service):
    def post():
        return service.http.post("/streams/full/observations", json=regimes(500))

    batches, folder = 0, Path(service.store.removeprefix("sqlite:///")).parent
    ok(service.http.put("/streams/full", json={"history": 100_000}), 201)
    largest = max(file.stat().st_size for file in folder.iterdir())
    with limited(service, resource.RLIMIT_FSIZE, largest + MB // 4):
        while (response := post()).status_code == 200:
            batches += 1
            assert batches < 200
        assert batches > 0
        assert "SQLite" in refusal(response, 503)
        refusal(service.http.get("/readyz"), 503)
        assert ok(service.http.get("/streams/full/cluster"))["seq"] == 500 * batches
    ok(service.http.get("/readyz"))
    assert ok(post())["seq"] == 500 * (batches + 1)
    stored = ok(service.http.get("/streams/full/history"))
    assert [{"x": row["x"], "y": row["y"]} for row in stored] == regimes(500) * (batches + 1)


def test_sigterm_finishes_what_has_begun(service):
    head = b"POST /streams/late/observations HTTP/1.1\r\nHost: localhost\r\nContent-Length: 8\r\n"
    with (
        connect(service.url) as http,
        listening(http) as events,
        socket.create_connection(("127.0.0.1", service.port), 10) as begun,
    ):
        begun.sendall(head + b"Expect: 100-continue\r\n\r\n")
        assert begun.recv(100).startswith(b"HTTP/1.1 100")
        service.process.terminate()
        eventually(lambda: not service.listens())
        begun.sendall(b'{"x": 1}')
        assert begun.recv(15) == b"HTTP/1.1 200 OK"
        assert list(events) == []
    assert service.process.wait(10) == 0
    assert all(json.loads(line)["level"] for line in service.log.splitlines())
    with client(None, store=service.store) as http:
        assert ok(http.get("/streams/late/cluster"))["seq"] == 1
