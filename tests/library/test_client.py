import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice

import pytest
from pandas.testing import assert_frame_equal

from modewatch import BadInput, Client, Problem, Stream
from tests.support.proxy import LossyProxy
from tests.support.readings import regimes
from tests.support.service import Service


def test_each_method_answers_as_in_this_process(client, frame):
    settings = {"timezone": "Europe/Prague", "bounds": {"x": (-50, None)}}
    here, there = Stream("a-b c", **settings), client.stream("a-b c", **settings)
    assert_frame_equal(there.learn(frame[:800]), here.learn(frame[:800]))  # more than a request may hold
    steps = [
        ("take_baseline", 100, 500),
        ("set_normal", 3),
        ("baseline",),
        ("rename", 1, "idle"),
        ("recolor", 2, "#f00"),
        ("learn", {"x": 60.0, "y": 1.0, "time": frame.index[800]}),
        ("learn", [{"x": 70 + n % 3, "y": n % 5, "time": frame.index[801 + n]} for n in range(40)]),
        ("incidents",),
        ("teach", frame.index[801], None, "leak"),
        ("predict", [{"x": 71, "y": 2}]),
        ("merge", 3, 2),
        ("forget", 1),
        ("drop_baseline",),
        ("settings",),
        ("modes",),
        ("history", 700, None, 5),
        ("history", None, frame.index[300], 5),
        ("episodes", frame.index[300]),
        ("totals", "8h"),
        ("outlook",),
    ]
    for name, *arguments in steps:
        assert getattr(there, name)(*arguments) == getattr(here, name)(*arguments), name
    last = here.incidents(kind="unusual", open=False)[-1]["id"]
    assert there.amend_incident(last, note="leak") == here.amend_incident(last, note="leak")
    assert client.incidents("a-b*", acknowledged=False, limit=2) == here.incidents(limit=2)
    assert there.mute("2100-01-01")["until"] == "2099-12-31T23:00:00Z"
    there.unmute()
    assert there.configure(memory=500) == here.configure(memory=500)
    assert_frame_equal(there.learn(frame[850:], learning=False), here.learn(frame[850:], learning=False))
    assert there.current(5) | {"arrived": 0} == here.current(5) | {"arrived": 0}
    assert there.plot().get_suptitle() == "a-b c"
    assert [row["seq"] for row in client.streams("a-*")] == [891]
    there.delete()
    with pytest.raises(Problem, match="there is no stream 'a-b c'") as caught:
        there.current()
    assert caught.value.status == 404


def test_a_model_goes_to_the_service_and_comes_back(client, frame):
    made, served = Stream(), client.stream("served")
    made.learn(frame[:300])
    served.restore(made)
    assert_frame_equal(served.learn(frame[300:600]), made.learn(frame[300:600]))
    assert_frame_equal(Stream.load(served).learn(frame[600:]), made.learn(frame[600:]))


def test_a_refusal_counts_rows_in_the_whole_frame(client, frame):
    frame.iloc[700, 0] = float("inf")
    with pytest.raises(BadInput, match=r"row 701: field 'x'.*the 675 readings of earlier batches were taken"):
        client.stream("refused").learn(frame)
    assert client.stream("refused").current()["seq"] == 675


def test_lost_replies_double_nothing(service):
    with LossyProxy(service.port) as proxy, Client(proxy.address) as client:
        proxy.lose = lambda request: request.startswith(b"POST") and proxy.lost < 2
        stream = client.stream("lossy")
        assert [each["seq"] for each in stream.learn(regimes(200))] == list(range(1, 201))
        assert (proxy.lost, stream.current()["seq"]) == (2, 200)
        proxy.lose = lambda request: request.startswith(b"DELETE")
        with pytest.raises(Problem, match="may have been carried out"):
            stream.forget(1)


def test_it_waits_as_long_as_it_is_told(monkeypatch):
    keys, pauses = [], []

    class Busy(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            keys.append(self.headers["Idempotency-Key"])
            self.send_response(429 if len(keys) < 3 else 200)
            self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(b'{"detail": "too busy"}' if len(keys) < 3 else b'{"seq": 1}')

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        threading.Thread(target=lambda: [server.handle_request() for _ in range(3)], daemon=True).start()
        monkeypatch.setattr(
            "modewatch.connection.time",
            type("Clock", (), {"sleep": pauses.append, "monotonic": time.monotonic}),
        )
        with Client(f"127.0.0.1:{server.server_port}", warn=(warnings := []).append) as client:
            assert client.stream("s").learn({"x": 1}) == {"seq": 1}
    assert (pauses, len(set(keys)), warnings) == ([7, 7], 1, ["Trying again: too busy"])


def test_events_go_on_after_a_kill(tmp_path):
    config = """
        [[tokens]]
        token = "all-rights-0123456789"
        right = "admin"
        [[tokens]]
        token = "only-write-0123456789"
        right = "write"
    """
    with Service(tmp_path, config=config) as service, Client(service.url, "all-rights-0123456789") as client:
        events = client.events("loop-*")
        service.kill()
        service.start()
        with Client(service.url, "only-write-0123456789") as writer:
            assert writer.stream("loop-1", warmup=60).learn(regimes(300))[-1]["cluster"] == 2
        client.stream("loop-1").rename(1, "free\u2028flow")
        heard = [next(events)]
        while heard[-1]["event"] != "renamed":
            heard.append(next(events))
        assert heard[-1]["name"] == "free\u2028flow"
        assert heard == list(islice(client.events(after="0"), len(heard)))
        with pytest.raises(Problem) as caught:
            Client(service.url).streams()
        assert caught.value.status == 401


def test_a_dict_that_holds_a_table_is_answered_as_by_the_service(client):
    rows = [each | {"time": 1_772_409_600 + 60 * at} for at, each in enumerate(regimes(200))]
    rows[5] |= {"x": None, "y": None}
    table = {"data": rows[::-1]}
    there = client.stream("wrapped").learn(table)
    assert (there["empty"], there["assignments"]["seq"][0]) == (1, 199)
    assert Stream("wrapped").learn(table) == there
