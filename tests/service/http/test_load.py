import socket
from contextlib import ExitStack, contextmanager

import pytest

from tests.support.app import client, connect, ok, refusal
from tests.support.events import listening
from tests.support.processes import eventually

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
