"""From messages to readings. A message is acknowledged only once it is stored, or is known to be bad."""

import asyncio
import logging
import time

from paho.mqtt.client import MQTTMessage

from service.coordinator import Coordinator
from service.errors import Problem
from service.intake import Reading
from service.intake.json_body import read_json
from service.intake.stream_ids import id_for
from service.limits import Limits
from service.mqtt.link import Delivery, Link
from service.mqtt.outgoing import Outgoing
from service.stream.admit.fields import kind_of

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_QUIET_SECONDS = 1.0  # a broken sensor may send nothing but bad messages
_LONGEST_NUMBER = 64  # bytes


class Incoming:
    def __init__(self, coordinator: Coordinator, limits: Limits, outgoing: Outgoing) -> None:
        self._coordinator = coordinator
        self._limits = limits
        self._outgoing = outgoing
        self._quiet_until = 0.0

    async def run(self, link: Link) -> None:
        while True:
            work = asyncio.create_task(self._take(link, await link.receive()))
            try:
                await asyncio.shield(work)
            except asyncio.CancelledError:  # what is being stored should be acknowledged, or it comes again
                await asyncio.wait([work], timeout=2)
                work.cancel()
                raise

    async def _take(self, link: Link, deliveries: list[Delivery]) -> None:
        messages = [each.message for each in deliveries if self._is_wanted(each.message.topic, link)]
        # First, and one for each topic, since each must see whether its stream is new.
        await self._until_stored(list({each.topic: each for each in messages if each.retain}.values()))
        await self._until_stored([message for message in messages if not message.retain])
        for delivery in deliveries:
            link.acknowledge(delivery)

    def _is_wanted(self, topic: str, link: Link) -> bool:
        return link.is_subscribed(topic) and not self._outgoing.is_ours(topic)

    async def _until_stored(self, messages: list[MQTTMessage]) -> None:
        """They join their streams' queues in order, and those of one stream share a commit."""
        while messages:
            settled = await asyncio.gather(*map(self._settle, messages))
            messages = [message for message, done in zip(messages, settled, strict=True) if not done]
            if messages:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _settle(self, message: MQTTMessage) -> bool:
        """False if it has to be tried again."""
        stream_id = id_for(message.topic)
        try:
            if message.retain and await self._exists(stream_id):
                result = "retained"
            else:
                await self._coordinator.observe(stream_id, read_message(bytes(message.payload), self._limits))
                self._outgoing.touch(stream_id)
                result = "stored"
        except Problem as problem:
            if problem.status == 503:
                return False
            self._complain(stream_id, problem.detail)
            result = "refused"
        except Exception:  # or the broker would send the same message for ever
            log.exception("an MQTT message for stream %r was skipped", stream_id)
            result = "refused"
        self._coordinator.metrics.mqtt_messages.labels(result).inc()
        return True

    async def _exists(self, stream_id: str) -> bool:
        try:
            await self._coordinator.reader.current(stream_id)
        except Problem as problem:
            if problem.status == 404:
                return False
            raise
        return True

    def _complain(self, stream_id: str, cause: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning("skipped an MQTT message for %r: %s", stream_id, cause, extra={"stream": stream_id})


def read_message(payload: bytes, limits: Limits) -> list[Reading]:
    if len(payload) > limits.body_bytes:
        raise Problem(413, f"it is larger than the limit of {limits.body_bytes:,} bytes")
    if len(payload) <= _LONGEST_NUMBER and (number := _bare_number(payload)) is not None:
        return [{"value": number}]
    found = read_json(payload)
    if len(found) > limits.readings:
        raise Problem(413, f"it has more than the limit of {limits.readings:,} readings")
    return [found] if isinstance(found, dict) else found


def _bare_number(payload: bytes) -> str | None:
    text = payload.decode(errors="replace").strip().strip('"')
    return text if kind_of(text) == "number" else None
