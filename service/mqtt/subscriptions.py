"""Makes the broker's session subscribe to what is wanted, once, and to nothing else."""

import asyncio
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress

from service.config.topic_filters import without_overlaps
from service.mqtt.connection import Connection
from service.mqtt.notes import Note
from service.mqtt.terms import Terms
from state import StoreError

log = logging.getLogger(__name__)

_MOST_IN_A_PACKET = 8  # as AWS IoT demands
_MOST_NOTED = 1000


class Subscriptions:
    """A broker cannot be asked what a session subscribes to, so `note` has each filter ever used."""

    def __init__(self, wanted: Sequence[str], note: Note) -> None:
        self._wanted, self._note = wanted, note

    async def renew(self, connection: Connection) -> None:
        """The old filters go last, so that no message falls between them and the new."""
        granted, in_use = await self._subscribe(connection)
        while True:
            with suppress(StoreError):
                earlier: list[str] = json.loads(await self._note.read() or b"[]")
                unused = [each for each in dict.fromkeys([*earlier, *granted]) if each not in in_use]
                await self._note.write(json.dumps([*unused[-_MOST_NOTED:], *in_use]).encode())
                break
            await asyncio.sleep(1)
        sendable = [each for each in unused if not connection.terms.objection_to(each)]
        for group in _groups(sendable, connection.terms):
            await connection.unsubscribe(group)

    async def _subscribe(self, connection: Connection) -> tuple[list[str], list[str]]:
        """The filters that were granted, and those to keep. If one is refused, those it covers are tried."""
        granted: list[str] = []
        refused: set[str] = set()
        while True:
            in_use = without_overlaps(self._wanted, refused)
            if not (new := [each for each in in_use if each not in granted]):
                return granted, in_use
            objections = {each: connection.terms.objection_to(each) for each in new}
            for group in _groups([each for each in new if not objections[each]], connection.terms):
                reasons = zip(group, await connection.subscribe(group), strict=True)
                objections |= {each: str(reason) for each, reason in reasons if reason.is_failure}
            for each, objection in objections.items():
                if objection:
                    refused.add(each)
                    self._report(connection, each, objection)
                else:
                    granted.append(each)
                    log.info("Subscribed to %s at %s", each, connection.broker)

    def _report(self, connection: Connection, refused: str, objection: str) -> None:
        text = f"The MQTT broker at {connection.broker} refused the subscription to {refused}: {objection}"
        if refused not in self._wanted:
            text += ". It stood for patterns that overlap, so a message that matches two may be stored twice"
        log.error("%s", text)


def _groups(filters: list[str], terms: Terms) -> Iterator[list[str]]:
    group: list[str] = []
    for each in filters:
        if len(group) == _MOST_IN_A_PACKET or not terms.fit_filters([*group, each]):
            yield group
            group = []
        group.append(each)
    if group:
        yield group
