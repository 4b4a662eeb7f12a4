"""The connection to the broker. Paho keeps it up on a thread of its own; this brings it to the event loop."""

import asyncio
import logging
import ssl
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.matcher import MQTTMatcher
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from service.config.broker import Broker
from service.mqtt.topics import without_sharing

log = logging.getLogger(__name__)

_MOST_WAITING = 10_000  # small messages; past this the broker holds the rest
_SMALL_BYTES = 16_384
_MOST_UNSENT = 1000
_FOR_EVER = 2**32 - 1  # seconds


class OtherVersion(Exception):
    """The broker does not seem to speak this version of MQTT."""


class Delivery(NamedTuple):
    message: MQTTMessage
    connection: int  # a message's id means something only on the connection that it came by


class Link:
    """`dropped` are patterns that the session may still have from an earlier start."""

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        topics: Sequence[str],
        dropped: Sequence[str],
        version_5: bool,
        on_connect: Callable[[], None],
    ) -> None:
        self._broker, self._topics, self._dropped, self._on_connect = broker, topics, dropped, on_connect
        self._loop = asyncio.get_running_loop()
        self._inbox: asyncio.Queue[Delivery | None] = asyncio.Queue()
        self._room = threading.Semaphore(_MOST_WAITING)
        self._connection = 0
        self._closing = self._was_answered = False
        self._trouble = ""
        self._wanted = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic in topics:
            self._wanted[without_sharing(topic)] = True
        # The session outlives the connection, so that the broker keeps what comes while the service is away.
        session: dict[str, Any] = {"protocol": MQTTv5} if version_5 else {"clean_session": False}
        client = Client(CallbackAPIVersion.VERSION2, client_id, manual_ack=True, **session)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail = self._failed
        client.on_disconnect, client.on_message = self._disconnected, self._received
        client.reconnect_delay_set(1, 10)
        client.max_queued_messages_set(_MOST_UNSENT)
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set()
        self._client = client

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def open(self) -> None:
        session: dict[str, Any] = {}
        if self._client.protocol == MQTTv5:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            # Unasked, a broker sends only about twenty before it waits for their acknowledgements.
            wishes.SessionExpiryInterval, wishes.ReceiveMaximum = _FOR_EVER, _MOST_WAITING
            session = {"clean_start": False, "properties": wishes}
        self._client.connect_async(self._broker.host, self._broker.port, keepalive=30, **session)
        self._client.loop_start()

    async def close(self) -> None:
        self._closing = True
        self._room.release(_MOST_WAITING)
        self._client.disconnect()
        await asyncio.to_thread(self._client.loop_stop)

    async def receive(self, patience: float | None = None) -> list[Delivery]:
        """All the messages that wait, in order; at least one, unless none comes for so many seconds."""
        deliveries = []
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                deliveries.append(await self._inbox.get())
        deliveries += [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
        if None in deliveries:
            raise OtherVersion
        return cast(list[Delivery], deliveries)

    def is_subscribed(self, topic: str) -> bool:
        """The broker may have queued messages for a pattern that is no longer wanted."""
        return any(self._wanted.iter_match(topic))  # type: ignore[no-untyped-call]

    def acknowledge(self, delivery: Delivery) -> None:
        if delivery.connection == self._connection:
            self._client.ack(delivery.message.mid, delivery.message.qos)
        self._room.release(_weight(delivery.message))

    def retain(self, topic: str, payload: bytes) -> bool:
        """False if it cannot be sent just now."""
        return self.connected and not self._client.publish(topic, payload, qos=1, retain=True).rc

    # What follows runs on paho's thread.

    def _connected(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._was_answered |= reason != "Unsupported protocol version"
        if reason.is_failure:
            self._warn(f"refused the connection: {reason}")
            return
        self._trouble = ""
        if self._dropped:
            client.unsubscribe(list(self._dropped))
        client.subscribe([(topic, 1) for topic in self._topics])
        self._loop.call_soon_threadsafe(self._on_connect)

    def _subscribed(
        self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], properties: Any
    ) -> None:
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                log.error("The MQTT broker at %s refused the subscription to %s", self._broker, topic)
            else:
                log.info("Subscribed to %s at %s", topic, self._broker)

    def _disconnected(self, *_: Any) -> None:
        self._connection += 1
        if not (self._closing or self._trouble):
            self._warn("closed the connection")
        if not (self._closing or self._was_answered):
            self._loop.call_soon_threadsafe(self._inbox.put_nowait, None)

    def _failed(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, and does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            self._warn(f"has a certificate that is not trusted: {error.verify_message}")
        else:
            self._warn(f"cannot be reached: {error}" if error else "cannot be reached")

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if not self._closing:
            for _ in range(_weight(message)):
                self._room.acquire()
            with suppress(RuntimeError):  # the loop has closed; the broker will send the message again
                self._loop.call_soon_threadsafe(self._inbox.put_nowait, Delivery(message, self._connection))

    def _warn(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("The MQTT broker at %s %s; trying again", self._broker, trouble)
        self._trouble = trouble


def _weight(message: MQTTMessage) -> int:
    return min(_MOST_WAITING // 10, 1 + len(message.payload) // _SMALL_BYTES)
