"""The service as `replay` sees it: requests that are sent again, safely, while it is away."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import httpx
from pydantic_core import to_json

from service.cli.terminal import WrongUse, say
from service.errors import Problem

_TRY_AGAIN = (429, 502, 503, 504)
_FIRST_CONTACT = 3.0  # seconds; a service that was never there is more likely a wrong address than a restart


@contextmanager
def connect(
    url: str, token: str | None, patience: float, warn: Callable[[str], None] = say
) -> Iterator["Client"]:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise WrongUse(f"--url: {error}") from None
    if address.scheme not in ("http", "https") or not address.host:
        raise WrongUse("--url: give an address such as http://127.0.0.1:8000")
    if token and not (token.isascii() and token.isprintable()):
        raise WrongUse("--token: a token is printable ASCII")
    headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
    local = address.host in ("127.0.0.1", "localhost", "::1")  # which a proxy cannot reach
    with httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=not local) as http:
        yield Client(http, patience, warn)


class Client:
    def __init__(self, http: httpx.Client, patience: float, warn: Callable[[str], None]) -> None:
        self._http = http
        self._patience = patience
        self._warn = warn
        self._reached = False
        self.is_paused = False
        self.address = str(http.base_url.copy_with(userinfo=b"")).rstrip("/")

    def get(self, stream: str, part: str = "", **query: int) -> Any:
        """None for a stream that does not exist."""
        try:
            return self._send("GET", stream, part, params=query)
        except Problem as problem:
            if problem.status == 404:
                return None
            raise

    def put(self, stream: str, settings: object) -> Any:
        return self._send("PUT", stream, "", json=settings)

    def observe(self, stream: str, readings: object) -> Any:
        # The key makes a retry harmless even if the first try was stored and only its reply was lost.
        headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
        body, query = to_json(readings, serialize_unknown=True), {"learn": "false"} if self.is_paused else {}
        return self._send("POST", stream, "/observations", content=body, headers=headers, params=query)

    def _send(self, method: str, stream: str, part: str, **request: Any) -> Any:
        failed_at, pause = None, 0.1
        while True:
            try:
                response = self._http.request(method, f"streams/{quote(stream, safe='')}{part}", **request)
            except httpx.RequestError as error:
                trouble, wait = f"cannot reach {self.address}: {error or type(error).__name__}", pause
            else:
                self._reached = True
                if response.status_code not in _TRY_AGAIN:
                    return self._result(response)
                asked = response.headers.get("Retry-After", "")
                trouble, wait = self._detail(response), int(asked) if asked.isdecimal() else pause
            if failed_at is None:
                failed_at = time.monotonic()
                if self._reached:
                    self._warn(f"Trying again: {trouble}")
            patience = self._patience if self._reached else min(self._patience, _FIRST_CONTACT)
            if (left := failed_at + patience - time.monotonic()) <= 0:
                raise Problem(503, trouble + ("" if self._reached else "; is `modewatch serve` running?"))
            time.sleep(min(max(wait, 0.1), left))
            pause = min(2 * pause, 2)

    def _result(self, response: httpx.Response) -> Any:
        if not response.is_success:
            hint = " (give it with --token or MODEWATCH_TOKEN)" if response.status_code == 401 else ""
            raise Problem(response.status_code, self._detail(response) + hint)
        try:
            return response.json()
        except ValueError:
            raise Problem(502, f"{self.address} does not answer as modewatch does") from None

    def _detail(self, response: httpx.Response) -> str:
        try:
            return str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            return f"{self.address} answered {response.status_code} {response.reason_phrase}"
