"""Uvicorn's protocol, with limits on slow clients, and a reply's head and body in one write."""

import asyncio
from http import HTTPStatus
from typing import Any, ClassVar, cast

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.config.limits import MIB, Limits
from service.http.middleware.problems import problem_reply

BODY_ARRIVED = "body_arrived"  # in a request's scope, once it needs no timer to wait for its body

_LONGEST_HEAD = MIB
_LOOK_SECONDS = 0.5
_BRISK_BYTES = MIB // 2  # that a client must take between two looks, while replies are over their limit


class Protocol(HttpToolsProtocol):
    _unsent: ClassVar[dict["Protocol", int]] = {}  # bytes, of each connection whose client is behind

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, _Pairing(transport)))
        self._limits: Limits = self.app_state["limits"]
        self._head_timer: asyncio.TimerHandle | None = None
        self._reply_timer: asyncio.TimerHandle | None = None
        self._head_bytes, self._in_body, self._plain_head = 0, False, b""
        self._await_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_awaiting_head()
        self._stop_watching_reply()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                break
            except httptools.HttpParserUpgrade as upgrade:
                # The parser has passed over the body, so a new one is given the request without its offer.
                data = self._plain_head and self._plain_head + data[upgrade.args[0] :]
                self.parser, self._plain_head = httptools.HttpRequestParser(self), b""
            except httptools.HttpParserError:
                self._refuse(400, "this is not a valid HTTP/1.1 request")
                return
        if self.cycle is None or self.cycle.response_complete:
            self._head_bytes += 0 if self._in_body else len(data)
            if self._head_bytes > _LONGEST_HEAD:
                self._refuse(431, f"the headers are larger than {_LONGEST_HEAD:,} bytes")
            self._await_head()

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            first = b"%b %b HTTP/%b" % (
                self.parser.get_method(),
                self.url,
                self.parser.get_http_version().encode(),
            )
            lines = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
            self._plain_head = b"\r\n".join([first, *lines, b"", b""])
            return
        if self._head_timer:
            self._stop_awaiting_head()
        self._in_body = True
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._plain_head:
            cast(dict[str, Any], self.scope)[BODY_ARRIVED], self._in_body = True, False
            super().on_message_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._stop_watching_reply()
        self._unsent[self] = self.transport.get_write_buffer_size()
        self._reply_timer = self.loop.call_later(_LOOK_SECONDS, self._look_at_reply, 0)

    def resume_writing(self) -> None:
        self._stop_watching_reply()
        super().resume_writing()

    def _await_head(self) -> None:
        if self._head_timer is None:
            self._head_timer = self.loop.call_later(self._limits.header_seconds, self._give_up_on_head)

    def _stop_awaiting_head(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
        self._head_timer, self._head_bytes = None, 0

    def _give_up_on_head(self) -> None:
        if self._head_bytes:
            self._refuse(408, f"the headers did not arrive within {self._limits.header_seconds} seconds")
        self.transport.close()

    def _look_at_reply(self, stalled: float) -> None:
        """A client that does not read is cut off: after a while, or at once if the room is needed."""
        unsent = self.transport.get_write_buffer_size()
        taken, self._unsent[self] = self._unsent[self] - unsent, unsent
        stalled = 0 if taken > 0 else stalled + _LOOK_SECONDS
        is_in_the_way = (
            unsent > _BRISK_BYTES > taken and sum(self._unsent.values()) > self._limits.reply_bytes
        )
        if stalled >= self._limits.body_seconds or (is_in_the_way and len(self._unsent) > 1):
            self._stop_watching_reply()
            self.transport.abort()
        else:
            self._reply_timer = self.loop.call_later(_LOOK_SECONDS, self._look_at_reply, stalled)

    def _stop_watching_reply(self) -> None:
        if self._reply_timer:
            self._reply_timer.cancel()
        self._unsent.pop(self, None)

    def _refuse(self, status: int, detail: str) -> None:
        reply = problem_reply(status, detail)
        first = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()
        lines = [b"%b: %b" % each for each in {**dict(reply.raw_headers), b"connection": b"close"}.items()]
        if not self.transport.is_closing():
            self.transport.write(b"\r\n".join([first, *lines, b"", reply.body]))
        self.transport.close()


class _Pairing:
    """A transport that holds a write until the next one, or until the event loop's next turn."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._call_soon = asyncio.get_running_loop().call_soon
        self._held = b""
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if self._held:
            data, self._held = self._held + data, b""
            self._transport.write(data)
        else:
            self._held = data
            self._call_soon(self._release)

    def close(self) -> None:
        self._release()
        self._transport.close()

    def _release(self) -> None:
        if self._held and not self.is_closing():
            self.write(b"")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)
