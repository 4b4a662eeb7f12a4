"""Eight clients of one stream. Each sends a reading again, with its key, until it is acknowledged."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from service.config.stream_settings import StreamSettings
from service.stream import Stream
from tests.support.app import connect, ok
from tests.support.processes import eventually
from tests.support.readings import regimes

CLIENTS = 8


class Crowd:
    def __init__(self, stream, *urls):
        self.acknowledged = []  # each reply, with its reading
        self.retries = 0
        self._path, self._urls = f"/streams/{stream}", urls
        self._numbers = itertools.count()
        self._leaving = threading.Event()
        self._deadline = None

    def __enter__(self):
        with connect(self._urls[0]) as http:
            ok(http.put(self._path, json={"history": 100_000}), 201)
        self._pool = ThreadPoolExecutor(CLIENTS)
        self._clients = [
            self._pool.submit(self._write, self._urls[n % len(self._urls)]) for n in range(CLIENTS)
        ]
        return self

    def __exit__(self, failure, *_):
        self._deadline = time.monotonic() + (0 if failure else 30)
        self._leaving.set()
        self._pool.shutdown()
        if not failure:
            for client in self._clients:
                client.result()

    def await_more(self, count=60):
        wanted = len(self.acknowledged) + count
        eventually(
            lambda: len(self.acknowledged) >= wanted or [c.result() for c in self._clients if c.done()], 60
        )

    def assert_exactly_once(self):
        """Each reading is stored once, under the seq and with the answer that its client was told."""
        replies, readings = zip(*sorted(self.acknowledged, key=lambda pair: pair[0]["seq"]), strict=True)
        assert [reply["seq"] for reply in replies] == list(range(1, len(replies) + 1))
        with connect(self._urls[0]) as http:
            stored = ok(http.get(f"{self._path}/history"))
        assert tuple({"x": row["x"], "y": row["y"]} for row in stored) == readings
        undisturbed = Stream("twin", StreamSettings()).learn(readings, 0).reply_to_many()["assignments"]
        assert [reply["cluster"] for reply in replies] == undisturbed["cluster"]
        assert [reply["outlier_score"] for reply in replies] == undisturbed["outlier_score"]

    def _write(self, url):
        # A new connection for each request, so that every worker gets some.
        with connect(url, headers={"Connection": "close"}) as http:
            while not self._leaving.is_set():
                number = next(self._numbers)
                (reading,) = regimes(1, number)
                self.acknowledged.append((self._insist(http, reading, str(number)), reading))

    def _insist(self, http, reading, key):
        while self._deadline is None or time.monotonic() < self._deadline:
            with suppress(httpx.TransportError):
                response = http.post(
                    f"{self._path}/observations", json=reading, headers={"Idempotency-Key": key}
                )
                if response.status_code != 503:
                    return ok(response)
            self.retries += 1
            time.sleep(0.2)
        raise AssertionError(f"reading {key} was never acknowledged")
