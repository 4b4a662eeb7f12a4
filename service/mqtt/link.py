"""Keeps a connection to the broker, by making another whenever one ends."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine

from service.config.broker import Broker
from service.mqtt.connection import Closed, Connection, Offer, OfferRefused, Will
from service.mqtt.inbox import Inbox
from service.mqtt.terms import KEEPALIVE_SECONDS

log = logging.getLogger(__name__)

Work = Callable[[Connection], Coroutine[None, None, None]]

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 10.0
_SOON_SECONDS = 5  # a hang-up so soon after the first publish may be the broker's answer to it
_FIRST_HOLD_SECONDS, _LONGEST_HOLD_SECONDS = 10, 600


class Link:
    def __init__(self, broker: Broker, client_id: str, will: Will | None, inbox: Inbox) -> None:
        self._broker, self._client_id, self._will, self._inbox = broker, client_id, will, inbox
        self._connection: Connection | None = None
        self._keepalive = KEEPALIVE_SECONDS
        self._hang_ups = 0  # in a row, that came soon after a publish

    async def run(self, subscribe: Work, publish: Work) -> None:
        """Does both on each connection. When cancelled, it leaves that open for the last acknowledgements."""
        pause, trouble = _FIRST_PAUSE_SECONDS, ""
        while True:
            try:
                connection = await self._connect()
                pause, trouble = _FIRST_PAUSE_SECONDS, ""
                await self._use(connection, subscribe, publish)
            except* Closed as closed:
                if (cause := str(closed.exceptions[0])) != trouble:
                    trouble = cause
                    log.warning("The MQTT broker at %s %s; trying again", self._broker, trouble)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    async def close(self) -> None:
        self._inbox.close()
        if self._connection:
            await self._connection.close()

    async def _connect(self) -> Connection:
        """With the best offer that the broker takes. A will is retained unless it refuses that."""
        refusals = []
        for version_5 in (True, False):
            for retains in (True, False) if self._will else (True,):
                offer = Offer(version_5, retains, self._will, self._keepalive)
                self._connection = connection = Connection(self._broker, self._client_id, offer, self._inbox)
                try:
                    await connection.open()
                except OfferRefused as refusal:
                    refusals.append(str(refusal))
                else:
                    self._keepalive = connection.terms.keepalive_seconds  # paho before 2.2 does not heed it
                    return connection
        raise Closed(refusals[0])

    async def _use(self, connection: Connection, subscribe: Work, publish: Work) -> None:
        for drawback in connection.terms.drawbacks():
            log.warning("The MQTT broker at %s %s", self._broker, drawback)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(connection.watch())
                tasks.create_task(subscribe(connection))
                await self._hold_back()
                await publish(connection)
        finally:
            if (first := connection.first_publish) is not None:
                is_answer = time.monotonic() < first + _SOON_SECONDS and (
                    connection.unanswered > 0 or connection.terms.qos == 0
                )
                self._hang_ups = self._hang_ups + 1 if is_answer else 0

    async def _hold_back(self) -> None:
        """MQTT 3.1.1 can refuse a publish only by hanging up, which must not keep the readings out."""
        if self._hang_ups >= 2:
            seconds = min(_FIRST_HOLD_SECONDS * 2 ** (self._hang_ups - 2), _LONGEST_HOLD_SECONDS)
            log.error(
                "The MQTT broker at %s hangs up when modes are published, so they wait for %d s;"
                " see that it allows their topics and their size, at QoS 1 and retained",
                self._broker,
                seconds,
            )
            await asyncio.sleep(seconds)
