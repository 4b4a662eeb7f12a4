import gzip
import json
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.stream import Stream
from service.stream.batch import Batch
from service.stream.stored.snapshot import take_snapshot
from service.stream.tracks import checks
from tests.support.app import client, connect, ok, refusal, samples
from tests.support.events import listening
from tests.support.processes import eventually
from tests.support.readings import regimes

LIMITS = {"requests": 4, "listeners": 1, "body_bytes": 1000, "pending_bytes": 2000, "body_seconds": 1}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with client(tmp_path_factory.mktemp("small"), limits=LIMITS) as http:
        yield http


@contextmanager
def unfinished(http, count, sent):
    """Requests that have sent only that many bytes of their bodies."""
    head = b"POST /streams/slow/observations HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\n"
    with ExitStack() as stack:
        address = (http.base_url.host, http.base_url.port)
        ends = [stack.enter_context(socket.create_connection(address, 10)) for _ in range(count)]
        for end in ends:
            end.sendall(head + b'{"x": 1}'.ljust(sent))
        yield ends


@pytest.mark.parametrize(("count", "sent", "limit"), [(4, 10, "requests"), (2, 999, "pending_bytes")])
def test_overload_is_shed_and_the_room_comes_back(small, count, sent, limit):
    def post():
        return small.post("/streams/a/observations", json={"x": 1})

    with unfinished(small, count, sent):
        ok(small.get("/readyz"))
        assert limit in refusal(response := post(), 503)
        assert response.headers["Retry-After"] == "1"
        assert "modewatch_shed_total 0.0" not in small.get("/metrics").text
    eventually(lambda: post().status_code == 200)
    refusal(small.get("/streams/slow"), 404)


def test_a_body_that_never_ends_times_out(small):
    with unfinished(small, 1, 10) as (end,):
        assert end.recv(12) == b"HTTP/1.1 408"


def test_a_body_is_limited_whether_or_not_it_states_its_length(small):
    for body in (b" " * 1001, iter([b" " * 600] * 2)):
        assert "1,000 bytes" in refusal(small.post("/streams/a/observations", content=body), 413)


def test_listeners_have_a_limit_of_their_own(small):
    with connect(small.base_url) as other, listening(other):
        assert "listeners" in refusal(small.get("/events"), 503)
        ok(small.get("/streams"))
    eventually(lambda: small.get("/events?after=x").status_code == 422)


def test_every_snapshot_can_be_put_back(small):
    for start in range(0, 200, 20):
        ok(small.post("/streams/whole/observations", json=regimes(20, start)))
    snapshot = small.get("/streams/whole/snapshot").content
    assert len(snapshot) > 5 * LIMITS["pending_bytes"]
    for body in (snapshot, gzip.compress(snapshot)):
        assert small.put("/streams/copy/snapshot", content=body).json()["seq"] == 200


def test_the_limit_of_a_snapshot_allows_for_the_longest_values():
    limits, noise = Limits(), random.Random(0)
    stream = Stream("s", StreamSettings(warmup=2, learning=False), limits)
    sizes = []
    for count in (10, 100):
        values = [
            [noise.gauss(0, 10 ** noise.uniform(-200, 200)) for _ in range(limits.features)]
            for _ in range(count)
        ]
        stream.learn([{f"f{n}": value for n, value in enumerate(row)} for row in values], time.time_ns())
        sizes.append(len(json.dumps(take_snapshot(stream)["record"])))
    assert (sizes[1] - sizes[0]) / 100 * 2 * limits.history < limits.snapshot_bytes


@pytest.mark.parametrize("nested", [False, True])
def test_a_reading_with_too_many_fields_is_refused(http, taught, nested):
    fields = dict.fromkeys(map(str, range(20_000)), 1)
    reading = {"x": 1, "more": fields} if nested else {"x": 1, **fields}
    assert "limit of 10,000 fields" in refusal(http.post(f"{taught}/observations", json=reading), 422)


def test_too_many_tracks_are_refused_before_any_is_smoothed(http, stream, monkeypatch):
    monkeypatch.delattr(checks, "track_values")
    ok(http.put(stream, json={"model": "shape"}), 201)
    for track in ({"points": [[0, 0], [1, 0], [1, 1]]}, {"track": "a", "x": 1, "y": 1, "end": True}):
        assert "20,000 tracks" in refusal(http.post(f"{stream}/observations", json=[track] * 20_001), 413)


@contextmanager
def batches_held_up(monkeypatch):
    """Gives the stream of each slice of a large batch that begins. It waits for the end of the block."""
    begun, free, learn = [], threading.Event(), Batch._answer

    def held(batch, *args):
        if len(batch._rows) > 1000:
            begun.append(batch._stream.id)
            assert free.wait(20)
        return learn(batch, *args)

    monkeypatch.setattr(Batch, "_answer", held)
    try:
        yield begun
    finally:
        free.set()


def test_long_batches_wait_for_each_other_and_stop_when_their_clients_leave(tmp_path, monkeypatch):
    body = json.dumps(regimes(100) * 200).encode()
    with client(tmp_path) as http:
        with batches_held_up(monkeypatch) as begun:
            with ExitStack() as stack:
                for number in range(8):
                    end = stack.enter_context(
                        socket.create_connection((http.base_url.host, http.base_url.port))
                    )
                    head = b"POST /streams/long%d/observations HTTP/1.1\r\nContent-Length: %d\r\n\r\n"
                    end.sendall(head % (number, len(body)) + body)
                eventually(lambda: begun)
                assert ok(http.post("/streams/small/observations", json=regimes(500)))["seq"] == 500
            left = ("modewatch_http_requests_total", "POST", "/streams/{id}/observations", "503")
            eventually(lambda: samples(http.get("/metrics")).get(left) == 8)
        for number in range(8):
            assert ok(http.post(f"/streams/long{number}/observations", json={"x": 1}))["seq"] == 1
        assert len(begun) == 1


def test_a_batch_that_outlasts_a_stop_gets_503_and_stores_nothing(tmp_path, monkeypatch):
    with ThreadPoolExecutor(1) as pool, ExitStack() as serving:
        url = serving.enter_context(client(tmp_path, drain_seconds=0)).base_url
        with batches_held_up(monkeypatch) as begun, connect(url) as http:
            sent = pool.submit(http.post, "/streams/long/observations", json=regimes(100) * 200)
            eventually(lambda: begun)
            (stop := threading.Thread(target=serving.close)).start()
            assert "send it again" in refusal(sent.result(), 503)
        stop.join()
    with client(tmp_path) as http:
        refusal(http.get("/streams/long"), 404)
