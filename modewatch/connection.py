"""Requests to a service, which are sent again while it is away, where that is safe."""

import json
import time
import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from typing import Any

import httpx
from pydantic_core import to_json

from modewatch.errors import BadInput, Problem, problem
from modewatch.values import plain
from service.config.loopback import is_loopback

_BUSY, _NO_REPLY = (429, 503), (502, 504)
_FIRST_CONTACT = 3.0  # seconds; a service that was never there is more likely a wrong address than a restart


class Connection:
    def __init__(self, url: str, token: str | None, patience: float, warn: Callable[[str], None]) -> None:
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise BadInput(f"url: {error}") from None
        if address.scheme not in ("http", "https") or not address.host:
            raise BadInput("url: give an address such as http://127.0.0.1:8000")
        if token and not (token.isascii() and token.isprintable()):
            raise BadInput("token: a token is printable ASCII")
        headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        local = is_loopback(address.host)
        self._http = httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=not local)
        self._patience, self._warn, self._reached = patience, warn, False
        self.address = str(address.copy_with(userinfo=b"")).rstrip("/")

    def close(self) -> None:
        self._http.close()

    def request(self, method: str, path: str, body: Any, query: dict[str, Any]) -> Any:
        # The key makes a retry harmless even if the first try was stored and only its reply was lost.
        headers = {"Idempotency-Key": uuid.uuid4().hex} if path.endswith("observations") else {}
        is_repeatable = method in ("GET", "PUT", "PATCH") or path.endswith(("observations", "predict"))
        content = None if body is None else to_json(body, fallback=plain)
        headers |= {"Content-Type": "application/json"} if content else {}
        params = {key: value for key, value in query.items() if value is not None}
        request = self._http.build_request(method, path, content=content, headers=headers, params=params)
        if (response := self._send(request, is_repeatable)).status_code == 204:
            return None
        try:
            return response.json()
        except ValueError:
            raise self._stranger() from None

    def events(self, match: str | None, after: str | None) -> Iterator[dict[str, Any]]:
        events = self._events({"match": match} if match else {}, after)
        next(events)  # connects, so that "now" is the time of this call
        return events

    def _events(self, query: dict[str, str], last: str | None) -> Generator[dict[str, Any], None, None]:
        """The first is empty, and comes as soon as the place in the service's log is known."""
        has_begun = False
        while True:
            request = self._http.build_request(
                "GET", "events", params=query | ({"after": last} if last else {})
            )
            with closing(self._send(request, True, stream=True)) as response, suppress(httpx.RequestError):
                if not response.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise self._stranger()
                for fields in _messages(response):
                    last = fields.get("id", last)
                    if last and not has_begun:
                        has_begun = True
                        yield {}
                    if "data" in fields:
                        yield {"id": last, **json.loads(fields["data"])}
            time.sleep(0.1)

    def _send(self, request: httpx.Request, is_repeatable: bool, stream: bool = False) -> httpx.Response:
        failed_at, pause = None, 0.1
        while True:
            try:
                response = self._http.send(request, stream=stream)
                self._reached = True
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                trouble, wait = f"cannot reach {self.address}: {error or type(error).__name__}", pause
                may_be_done = not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                trouble, asked = self._detail(response), response.headers.get("Retry-After", "")
                if response.status_code not in _BUSY + _NO_REPLY:
                    raise problem(response.status_code, trouble)
                wait = int(asked) if asked.isdecimal() else pause
                may_be_done = response.status_code in _NO_REPLY
            if may_be_done and not is_repeatable:
                raise Problem(
                    503, f"{trouble}; the request may have been carried out, so it was not sent again"
                )
            if failed_at is None:
                failed_at = time.monotonic()
                if self._reached:
                    self._warn(f"Trying again: {trouble}")
            patience = self._patience if self._reached else min(self._patience, _FIRST_CONTACT)
            if (left := failed_at + patience - time.monotonic()) <= 0:
                raise Problem(503, trouble + ("" if self._reached else "; is `modewatch serve` running?"))
            time.sleep(min(max(wait, 0.1), left))
            pause = min(2 * pause, 2)

    def _detail(self, response: httpx.Response) -> str:
        try:
            return str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            return f"{self.address} answered {response.status_code} {response.reason_phrase}"

    def _stranger(self) -> Problem:
        return Problem(502, f"{self.address} does not answer as modewatch does")


def _messages(response: httpx.Response) -> Iterator[dict[str, str]]:
    """Server-sent events, each by its fields. Not by `iter_lines`, which also breaks at a name's U+2028."""
    pending = b""
    for chunk in response.iter_bytes():
        *whole, pending = (pending + chunk).split(b"\n\n")
        for message in whole:
            yield {
                name: value
                for name, _, value in (line.partition(": ") for line in message.decode().split("\n"))
            }
