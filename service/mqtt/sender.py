"""Publishes on one connection, and logs what the broker will not take."""

import asyncio
import logging
import time

from service.mqtt.connection import Connection

log = logging.getLogger(__name__)

_QUIET_SECONDS = 60  # between two lines about one cause, since a whole fleet may share it
_THROTTLE_SECONDS = 1.0


class Sender:
    def __init__(self, connection: Connection) -> None:
        self.terms = connection.terms
        self._connection = connection
        self._quiet_until: dict[str, float] = {}

    async def send(self, topic: str, *forms: bytes) -> bool:
        """The first of the forms that fits in a packet. False if it should be sent again later."""
        payload = next((form for form in forms if self.terms.fits(topic, form)), None)
        if payload is not forms[0]:
            outcome = "is cut short" if payload else "is left out"
            self._warn(f"takes only {self.terms.packet_bytes} bytes in a packet, so %s {outcome}", topic)
        if payload is None:
            return True
        reason = await self._connection.publish(topic, payload)
        if reason.is_failure:
            self._warn(f"refused the message on %s: {reason}", topic)
        if reason == "Quota exceeded":
            await asyncio.sleep(_THROTTLE_SECONDS)
            return False
        return True

    def _warn(self, cause: str, topic: str) -> None:
        if time.monotonic() >= self._quiet_until.get(cause, 0):
            self._quiet_until[cause] = time.monotonic() + _QUIET_SECONDS
            log.warning(f"The MQTT broker at %s {cause}", self._connection.broker, topic)
