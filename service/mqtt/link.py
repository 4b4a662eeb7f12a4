"""The connection to the broker. Paho keeps it up on a thread of its own; this brings it to the event loop."""

import asyncio
import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from service.broker import Broker

log = logging.getLogger(__name__)

_MOST_WAITING = 1000  # messages; past this the broker holds the rest, as it does not limit those of QoS 0
_MOST_UNSENT = 1000


class Delivery(NamedTuple):
    message: MQTTMessage
    connection: int  # a message's id means something only on the connection that it came by


class Link:
    def __init__(
        self, broker: Broker, client_id: str, topics: Sequence[str], on_connect: Callable[[], None]
    ) -> None:
        self._broker, self._topics, self._on_connect = broker, topics, on_connect
        self._loop = asyncio.get_running_loop()
        self._inbox: asyncio.Queue[Delivery] = asyncio.Queue()
        self._room = threading.Semaphore(_MOST_WAITING)
        self._connection = 0
        self._closing = False
        self._trouble = ""
        # The session outlives the connection, so that the broker keeps what comes while the service is away.
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False, manual_ack=True)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail = lambda *_: self._warn("cannot be reached")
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
        self._client.connect_async(self._broker.host, self._broker.port, keepalive=30)
        self._client.loop_start()

    async def close(self) -> None:
        self._closing = True
        self._room.release(_MOST_WAITING)
        self._client.disconnect()
        await asyncio.to_thread(self._client.loop_stop)

    async def receive(self) -> list[Delivery]:
        """All the messages that wait, in order; at least one."""
        deliveries = [await self._inbox.get()]
        deliveries += [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
        return deliveries

    def acknowledge(self, delivery: Delivery) -> None:
        if delivery.connection == self._connection:
            self._client.ack(delivery.message.mid, delivery.message.qos)
        self._room.release()

    def retain(self, topic: str, payload: bytes) -> bool:
        """False if it cannot be sent just now."""
        return self.connected and not self._client.publish(topic, payload, qos=1, retain=True).rc

    # What follows runs on paho's thread.

    def _connected(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            self._warn(f"refused the connection: {reason}")
            return
        self._trouble = ""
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

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if not self._closing:
            self._room.acquire()
            with suppress(RuntimeError):  # the loop has closed; the broker will send the message again
                self._loop.call_soon_threadsafe(self._inbox.put_nowait, Delivery(message, self._connection))

    def _warn(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("The MQTT broker at %s %s; trying again", self._broker, trouble)
        self._trouble = trouble
