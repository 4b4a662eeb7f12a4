"""From messages to readings. A message is acknowledged only once it is stored, or is known to be bad."""

import asyncio
import logging
import time
from collections import deque

from service.config.limits import Limits
from service.coordinator import Coordinator
from service.errors import Problem
from service.mqtt.fields import FieldJoiner, Lot, Receipt
from service.mqtt.inbox import Delivery, Inbox
from service.mqtt.outgoing import Outgoing
from service.mqtt.payloads import read_field, read_message
from service.mqtt.topics import Topics

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_QUIET_SECONDS = 1.0  # a broken sensor may send nothing but bad messages


class Incoming:
    def __init__(self, coordinator: Coordinator, limits: Limits, outgoing: Outgoing, topics: Topics) -> None:
        self._coordinator = coordinator
        self._limits = limits
        self._outgoing = outgoing
        self._topics = topics
        self._fields = FieldJoiner(coordinator.reader, limits)
        self._unacknowledged: deque[tuple[Delivery, Receipt]] = deque()  # a broker wants them in order
        self._quiet_until = 0.0

    async def run(self, inbox: Inbox) -> None:
        while True:
            work = asyncio.create_task(self._take(inbox, await inbox.receive(self._fields.patience())))
            try:
                await asyncio.shield(work)
            except asyncio.CancelledError:  # what is being stored should be acknowledged, or it comes again
                await asyncio.wait([work], timeout=2)
                work.cancel()
                raise

    async def _take(self, inbox: Inbox, deliveries: list[Delivery]) -> None:
        now, lots = time.monotonic(), []
        last_retained = {each.message.topic: each for each in deliveries if each.message.retain}
        for delivery in deliveries:
            self._unacknowledged.append((delivery, receipt := Receipt()))
            message = delivery.message
            self._outgoing.hear(message)
            is_wanted = self._topics.has_readings(message.topic) and not delivery.is_repeat
            if is_wanted and (not message.retain or last_retained[message.topic] is delivery):
                lots += await self._read(delivery, receipt, now)
            else:
                receipt.is_done = True
        lots += self._fields.due(now)
        # Retained ones first, since each must see whether its stream is new.
        await self._until_stored([lot for lot in lots if lot.is_retained])
        await self._until_stored([lot for lot in lots if not lot.is_retained])
        while self._unacknowledged and self._unacknowledged[0][1].is_done:
            inbox.settle(self._unacknowledged.popleft()[0])

    async def _read(self, delivery: Delivery, receipt: Receipt, now: float) -> list[Lot]:
        """What is ready to be stored, now that this message has come."""
        message = delivery.message
        (stream_id, field), payload = self._topics.place_of(message.topic), bytes(message.payload)
        try:
            if field is None:
                return [Lot(stream_id, read_message(payload, self._limits), [receipt], message.retain)]
            values, own_time = read_field(field, payload, self._limits)
            return await self._fields.add(stream_id, values, own_time, receipt, message.retain, now)
        except Exception as error:
            self._close(Lot(stream_id, [], [receipt], False), self._refusal(stream_id, error))
            return []

    async def _until_stored(self, lots: list[Lot]) -> None:
        """They join their streams' queues in order, and those of one stream share a commit."""
        while lots:
            settled = await asyncio.gather(*map(self._settle, lots))
            lots = [lot for lot, done in zip(lots, settled, strict=True) if not done]
            if lots:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _settle(self, lot: Lot) -> bool:
        """False if it has to be tried again."""
        try:
            if not lot.readings:
                result = "missing"
            elif lot.is_retained and await self._exists(lot.stream_id):
                result = "retained"
            else:
                await self._coordinator.observe(lot.stream_id, lot.readings)
                self._outgoing.touch(lot.stream_id)
                result = "stored"
        except Exception as error:
            if isinstance(error, Problem) and error.status == 503:
                return False
            result = self._refusal(lot.stream_id, error)
        self._close(lot, result)
        return True

    def _close(self, lot: Lot, result: str) -> None:
        self._coordinator.metrics.mqtt_messages.labels(result).inc(len(lot.receipts))
        for receipt in lot.receipts:
            receipt.is_done = True

    async def _exists(self, stream_id: str) -> bool:
        try:
            await self._coordinator.reader.current(stream_id)
        except Problem as problem:
            if problem.status == 404:
                return False
            raise
        return True

    def _refusal(self, stream_id: str, error: Exception) -> str:
        """Even a fault of ours is one, or the broker would send the same message for ever."""
        if not isinstance(error, Problem):
            log.error("an MQTT message for stream %r was skipped", stream_id, exc_info=error)
        elif time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning(
                "skipped an MQTT message for %r: %s", stream_id, error.detail, extra={"stream": stream_id}
            )
        return "refused"
