"""Brings messages from paho's thread to the event loop. It outlasts the connections that they come by."""

import asyncio
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

MOST_WAITING = 10_000  # small messages; past this the broker holds the rest
_SMALL_BYTES = 16_384


class Delivery(NamedTuple):
    message: MQTTMessage
    is_repeat: bool  # it has come before, by a connection that broke before the broker knew
    acknowledge: Callable[[MQTTMessage], None]  # on the connection that it came by


class Inbox:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._queue: asyncio.Queue[Delivery] = asyncio.Queue()
        self._room = threading.Semaphore(MOST_WAITING)
        self._is_closed = False
        self._latest: OrderedDict[int, int] = OrderedDict()  # hashes of the last messages, by their ids
        self._ids_are_reused = False

    async def receive(self, patience: float | None = None) -> list[Delivery]:
        """All the messages that wait, in order; at least one, unless none comes for so many seconds."""
        deliveries = []
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                deliveries.append(await self._queue.get())
        return deliveries + [self._queue.get_nowait() for _ in range(self._queue.qsize())]

    def settle(self, delivery: Delivery) -> None:
        delivery.acknowledge(delivery.message)
        self._room.release(_weight(delivery.message))

    def close(self) -> None:
        self._is_closed = True
        self._room.release(MOST_WAITING)

    # What follows runs on paho's thread.

    def start_session(self) -> None:
        self._latest.clear()

    def put(self, message: MQTTMessage, acknowledge: Callable[[MQTTMessage], None]) -> None:
        if not self._is_closed:
            for _ in range(_weight(message)):
                self._room.acquire()
            delivery = Delivery(message, message.qos > 0 and self._is_repeat(message), acknowledge)
            with suppress(RuntimeError):  # the loop has closed; the broker will send the message again
                self._loop.call_soon_threadsafe(self._queue.put_nowait, delivery)

    def _is_repeat(self, message: MQTTMessage) -> bool:
        """With a broker that soon uses an id again, an equal message may be a new one, and so it is kept."""
        content, before = hash((message.topic, bytes(message.payload))), self._latest.pop(message.mid, None)
        self._latest[message.mid] = content
        if len(self._latest) > MOST_WAITING:
            self._latest.popitem(last=False)
        is_repeat = bool(message.dup) and content == before
        self._ids_are_reused |= before is not None and not is_repeat
        return is_repeat and not self._ids_are_reused


def _weight(message: MQTTMessage) -> int:
    return min(MOST_WAITING // 10, 1 + len(message.payload) // _SMALL_BYTES)
