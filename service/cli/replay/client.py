"""The library's client, with the command's words for what is wrong."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import modewatch
from service.cli.terminal import WrongUse, say
from service.errors import Problem
from service.fields.readings import Reading


@contextmanager
def connect(
    url: str, token: str | None, patience: float, warn: Callable[[str], None] = say
) -> Iterator["Client"]:
    try:
        client = modewatch.Client(url, token, patience=patience, warn=warn)
    except modewatch.BadInput as bad:
        raise WrongUse(f"--{bad.detail}") from None
    with client:
        yield Client(client)


class Client:
    def __init__(self, client: modewatch.Client) -> None:
        self._client = client
        self.is_paused = False
        self.address = client.url

    def get(self, stream: str, part: str = "", **query: int) -> Any:
        """None for a stream that does not exist."""
        try:
            return self._send("GET", stream, part, **query)
        except Problem as problem:
            if problem.status == 404:
                return None
            raise

    def put(self, stream: str, settings: object) -> Any:
        return self._send("PUT", stream, "", settings)

    def observe(self, stream: str, readings: Sequence[Reading]) -> Any:
        return self._send(
            "POST",
            stream,
            "/observations",
            list(readings),
            join="false",
            learn="false" if self.is_paused else None,
        )

    def _send(self, method: str, stream: str, part: str, body: object = None, **query: object) -> Any:
        try:
            return self._client.request(method, f"streams/{quote(stream, safe='')}{part}", body, **query)
        except Problem as problem:
            hint = " (give it with --token or MODEWATCH_TOKEN)" if problem.status == 401 else ""
            raise Problem(problem.status, problem.detail + hint) from None
