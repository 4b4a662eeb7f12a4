"""One connection to the broker. Paho runs it on a thread of its own; this brings it to the event loop.

Paho does not reconnect here, because it would then send what it had queued, whatever the broker now allows.
"""

import asyncio
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from service.config.broker import Broker
from service.mqtt.inbox import MOST_WAITING, Inbox
from service.mqtt.terms import FOR_EVER, Terms

_CLOSING_SECONDS = 2


class Closed(Exception):
    """The connection has ended. The text says why, and follows "the broker"."""


class OfferRefused(Closed):
    """Another `Offer` may do."""


class Will(NamedTuple):
    topic: str
    payload: bytes


class Offer(NamedTuple):
    """What has to be chosen before the broker has stated its terms."""

    version_5: bool
    retains: bool
    will: Will | None
    keepalive_seconds: int


class _Client(Client):
    on_end: Callable[[Exception | None], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        """The body of paho's thread, which would otherwise end unseen."""
        failure = None
        try:
            super().loop_forever(timeout)
        except Exception as error:
            failure = error.with_traceback(None)
        if sock := self.socket():
            sock.close()
        self.on_end(failure)
        return MQTTErrorCode.MQTT_ERR_SUCCESS


class Connection:
    def __init__(self, broker: Broker, client_id: str, offer: Offer, inbox: Inbox) -> None:
        self.broker, self.terms = broker, Terms()
        self.first_publish: float | None = None
        self.unanswered = 0  # publishes
        self._client_id, self._offer, self._inbox = client_id, offer, inbox
        self._loop = asyncio.get_running_loop()
        self._client: Client | None = None  # until it ends
        self._accepted: asyncio.Future[None] = self._loop.create_future()
        self._ended: asyncio.Future[Closed] = self._loop.create_future()
        self._replies: dict[int, asyncio.Future[list[ReasonCode]]] = {}
        self._last_word: Closed | None = None  # of the broker
        self._is_answered = self._is_closing = False

    async def open(self) -> None:
        """Raises `Closed`."""
        offer, session = self._offer, dict[str, Any]()
        client = self._make_client()
        if offer.version_5:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            # Unasked, a broker sends only about twenty before it waits for their acknowledgements.
            wishes.SessionExpiryInterval, wishes.ReceiveMaximum = FOR_EVER, MOST_WAITING
            session = {"clean_start": False, "properties": wishes}
        client.connect_async(self.broker.host, self.broker.port, offer.keepalive_seconds, **session)
        client.loop_start()
        self._client = client
        await self._unless_ended(self._accepted)
        self._window = asyncio.Semaphore(self.terms.in_flight)

    async def watch(self) -> None:
        """Raises `Closed` when it has ended."""
        await self._unless_ended(self._loop.create_future())

    async def close(self) -> None:
        self._is_closing = True
        if client := self._client:
            if (will := self._offer.will) and self._accepted.done():  # a broker drops it on a clean end
                client.publish(*will, qos=0, retain=self.terms.retains)
            client.disconnect()
            await asyncio.wait([self._ended], timeout=_CLOSING_SECONDS)

    async def subscribe(self, filters: list[str]) -> list[ReasonCode]:
        return await self._ask(
            lambda client: client.subscribe([(each, self.terms.qos) for each in filters])[1]
        )

    async def unsubscribe(self, filters: list[str]) -> None:
        await self._ask(lambda client: client.unsubscribe(filters)[1])

    async def publish(self, topic: str, payload: bytes) -> ReasonCode:
        """Retained and at QoS 1, as far as the terms allow. The caller sees that it fits."""
        async with self._window:
            self.first_publish = self.first_publish or time.monotonic()
            self.unanswered += 1
            qos, retain = self.terms.qos, self.terms.retains
            (reason,) = await self._ask(lambda client: client.publish(topic, payload, qos, retain).mid)
            self.unanswered -= 1
            return reason

    def _make_client(self) -> Client:
        offer, broker = self._offer, self.broker
        # The session outlives the connection, so that the broker keeps what comes while the service is away.
        session: dict[str, Any] = {"protocol": MQTTv5} if offer.version_5 else {"clean_session": False}
        client = _Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            manual_ack=True,
            reconnect_on_failure=False,
            **session,
        )
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)
        if broker.certificates is not None:
            try:
                client.tls_set_context(broker.certificates.context())
            except ValueError as error:
                raise Closed(f"cannot be reached: {error}") from None
        if offer.will:
            client.will_set(*offer.will, qos=0, retain=offer.retains)
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_message = lambda _client, _data, message: self._inbox.put(message, self._acknowledge)
        client.on_subscribe = client.on_unsubscribe = self._answered
        client.on_publish = lambda client, data, mid, reason, _: self._answered(
            client, data, mid, [reason], _
        )
        client.on_end = lambda error: self._on_loop(self._end, error)
        return client

    async def _ask(self, send: Callable[[Client], int | None]) -> list[ReasonCode]:
        reply: asyncio.Future[list[ReasonCode]] = self._loop.create_future()
        if self._client and (mid := send(self._client)) is not None:
            self._replies[mid] = reply
        await self._unless_ended(reply)
        return reply.result()

    async def _unless_ended(self, wanted: asyncio.Future[Any]) -> None:
        await asyncio.wait([wanted, self._ended], return_when=asyncio.FIRST_COMPLETED)
        if not wanted.done():
            raise type(cause := self._ended.result())(*cause.args)

    def _acknowledge(self, message: MQTTMessage) -> None:
        if self._client:
            self._client.ack(message.mid, message.qos)

    def _reply(self, mid: int, reasons: list[ReasonCode]) -> None:
        if reply := self._replies.pop(mid, None):
            reply.set_result(reasons)

    def _end(self, error: Exception | None) -> None:
        self._client = None
        self._ended.set_result(self._last_word or self._cause(error))

    def _cause(self, error: Exception | None) -> Closed:
        if isinstance(error, ssl.SSLCertVerificationError):
            return Closed(f"has a certificate that is not trusted: {error.verify_message} (see --mqtt-ca)")
        if isinstance(error, ssl.SSLError):
            return Closed(f"failed to agree on TLS ({error.reason or error}){self._hint()}")
        if isinstance(error, OSError):
            return Closed(f"cannot be reached: {error}")
        if error is not None:
            return Closed(f"sent what cannot be read: {error!r}")
        if self._is_answered:
            return Closed("closed the connection")
        return OfferRefused(f"closed the connection without an answer{self._hint()}")

    def _hint(self) -> str:
        """In TLS 1.3, a broker's refusal of a client comes after the handshake, where paho hides it."""
        if self.broker.certificates is None:
            return "; it may want mqtts://"
        if self.broker.certificates.cert is None:
            return "; it may want a client certificate (see --mqtt-cert)"
        return "; it may not trust the client certificate"

    # What follows runs on paho's thread.

    def _connected(
        self, client: Client, _: Any, flags: ConnectFlags, reason: ReasonCode, connack: Properties | None
    ) -> None:
        self._is_answered = True
        if reason.is_failure:
            is_offer = reason.getName() in ("Unsupported protocol version", "Retain not supported")
            self._last_word = (OfferRefused if is_offer else Closed)(f"refused the connection: {reason}")
        elif self._is_closing:
            client.disconnect()
        else:
            if not flags.session_present:
                self._inbox.start_session()
            self.terms = Terms.of(connack, self._offer.retains)
            self._on_loop(self._accepted.set_result, None)

    def _disconnected(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._last_word = Closed(f"closed the connection: {reason}")

    def _answered(self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], properties: Any) -> None:
        self._on_loop(self._reply, mid, reasons)

    def _on_loop(self, action: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action, *arguments)
