"""Streams on a running service."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, Self
from urllib.parse import quote

import numpy as np

from modewatch.base import BaseStream, Bound, Json
from modewatch.errors import public_errors
from modewatch.rows import Rows
from modewatch.values import plain
from service.config.stream_ids import check_id
from service.fields.readings import Readings
from service.stream.outcome import ASSIGNMENTS, Assignments

_log = logging.getLogger("modewatch")


class Client:
    """While the service is away or busy, a request is tried again for `patience` seconds.

    `warn` is told when that begins; by default it is logged.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        token: str | None = None,
        *,
        patience: float = 60,
        warn: Callable[[str], None] = _log.warning,
    ) -> None:
        from modewatch.connection import Connection  # only a client needs httpx

        self._connection = Connection(url, token, patience, warn)
        self.url = self._connection.address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def close(self) -> None:
        self._connection.close()

    def stream(self, id: str, **settings: Any) -> "RemoteStream":
        """Its first reading makes it. With settings, it is made or changed now."""
        stream = RemoteStream(self, id)
        if settings:
            stream.configure(**settings)
        return stream

    def streams(self, match: str | None = None, **filters: str | bool) -> Rows:
        """Where each stream stands. The filters are `name`, `novel`, `unusual`, `unhealthy` and `silent`."""
        rows, cursor = Rows((), ("time", "arrived", "since")), ""
        while cursor is not None:
            page = self.request("GET", "streams", match=match, limit=1000, cursor=cursor, **filters)
            rows += page["streams"]
            cursor = page["next"]
        return rows

    def incidents(self, match: str | None = None, **filters: Bound | bool) -> Rows:
        """Of many streams, oldest first. The filters are those of a stream's `incidents`."""
        return Rows(self.request("GET", "incidents", match=match, **plain(filters)), ("start", "end"))

    def alerts(self) -> Json:
        """What is firing, and the state of each receiver."""
        found: Json = self.request("GET", "alerts")
        return found

    def events(self, match: str | None = None, after: str | None = None) -> Iterator[Json]:
        """Those from now on, without end. After a break it goes on where it was, and misses none.

        Each has an `id`, which a later call can take as `after`; "0" is the oldest that is kept.
        """
        return self._connection.events(match, after)

    def request(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """The JSON reply of any route, with the same retries and errors as the other methods."""
        return self._connection.request(method, path, body, query)


class RemoteStream(BaseStream):
    """From `Client.stream`."""

    _batch_values = 30_000

    def __init__(self, client: Client, id: str) -> None:
        with public_errors():
            check_id(id)
        self.id, self._client = id, client

    def __repr__(self) -> str:
        return f"<Stream {self.id!r} at {self._client.url}>"

    def configure(self, **settings: Any) -> Json:
        """Change these settings, or make the stream with them. A change takes the admin right."""
        stored, asked = self._if_made(""), plain(settings)
        if stored and stored | asked == stored:
            return stored
        return self._json("PATCH" if stored else "PUT", "", asked)

    def delete(self) -> None:
        self._request("DELETE", "")

    def mute(self, until: Bound) -> Json:
        """Fire no alerts until that time. Incidents are still recorded."""
        return self._json("PUT", "mute", {"until": until})

    def unmute(self) -> None:
        self._request("DELETE", "mute")

    def _take(self, part: str, query: Json, readings: Readings) -> tuple[int, Assignments]:
        reply = self._request("POST", part, list(readings), join="false", **query)
        found = {
            name: np.array(reply["assignments"][name], object if its is str else float)
            for name, its in ASSIGNMENTS.items()
        }
        return 0 if part == "predict" else reply["accepted"], found

    def _request(self, method: str, part: str, body: Any = None, **query: Any) -> Any:
        return self._client.request(
            method, f"streams/{quote(self.id, safe='')}/{part}".rstrip("/"), body, **query
        )
