"""Clients that offer HTTP/2, that never finish their headers, or that do not read."""

import json
import socket
import subprocess
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from service.http.transport import Protocol
from tests.support.app import client, ok
from tests.support.processes import eventually
from tests.support.readings import regimes


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with client(tmp_path_factory.mktemp("strict"), limits={"header_seconds": 1, "body_seconds": 1}) as http:
        yield http


def connected(http):
    end = socket.socket()
    end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    end.settimeout(10)
    end.connect((http.base_url.host, http.base_url.port))
    return end


def all_that_comes(end):
    received = b""
    with suppress(ConnectionResetError):
        while data := end.recv(1 << 20):
            received += data
    return received


def with_a_large_snapshot(http):
    """Larger than the buffers of a socket."""
    ok(http.put("/streams/large", json={"clusters": 2, "learning": False}), 201)
    values = np.random.default_rng(0).random((60_000, 10)).tolist()
    ok(
        http.post(
            "/streams/large/observations", json=[dict(zip("abcdefghij", row, strict=True)) for row in values]
        )
    )


@pytest.mark.parametrize("flags", [[], ["-H", "Transfer-Encoding: chunked"], ["-H", "Expect: 100-continue"]])
@pytest.mark.parametrize("count", [1, 3000])
def test_curl_may_offer_http_2(http, program, stream, flags, count):
    url = f"{str(http.base_url).rstrip('/')}{stream}/observations"
    command = [
        program("curl", "apt-get install curl"),
        "-sS",
        "--noproxy",
        "*",
        "--http2",
        "-d",
        "@-",
        *flags,
    ]
    printed = subprocess.run(
        [*command, url, url], input=json.dumps(regimes(count)), capture_output=True, text=True
    )
    assert printed.stdout.count(f'"accepted":{count},') == 2, printed


def test_headers_that_never_end_time_out(strict):
    with connected(strict) as silent, connected(strict) as half, connected(strict) as second:
        half.sendall(b"POST /streams/a/observations HTTP/1.1\r\nHost: local")
        second.sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
        assert second.recv(1000).startswith(b"HTTP/1.1 200")
        second.sendall(b"GET /hea")
        assert all_that_comes(silent) == b""
        for end in (half, second):
            assert json.loads(all_that_comes(end).rpartition(b"\r\n\r\n")[2])["status"] == 408


def test_what_is_not_http_gets_a_problem_document(strict):
    with connected(strict) as end:
        end.sendall(b"\x16\x03\x01 hello\r\n\r\n")
        assert json.loads(all_that_comes(end).partition(b"\r\n\r\n")[2])["status"] == 400


def test_a_client_that_stops_reading_holds_a_page_of_history_and_is_cut_off(strict):
    with_a_large_snapshot(strict)
    with connected(strict) as deaf:
        deaf.sendall(b"GET /streams/large/history HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert eventually(lambda: sum(Protocol._unsent.values())) < 1_000_000
        eventually(lambda: not Protocol._unsent)
        assert not all_that_comes(deaf).endswith(b"0\r\n\r\n")


def test_clients_that_stop_reading_make_room_for_one_that_reads(tmp_path):
    with client(tmp_path, limits={"reply_bytes": 1_000_000}) as http, ExitStack() as stack:
        with_a_large_snapshot(http)
        for _ in range(3):
            deaf = stack.enter_context(connected(http))
            deaf.sendall(b"GET /streams/large/snapshot HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert ok(http.get("/streams/large/snapshot"))["seq"] == 60_000
        eventually(lambda: len(Protocol._unsent) == 1, 5)
