"""Keeps each stream's current cluster on the broker, as a retained message."""

import asyncio
import re
import time
from contextlib import suppress

from paho.mqtt.client import MQTTMessage
from pydantic_core import from_json, to_json

from service.coordinator import Coordinator
from service.errors import Problem
from service.mqtt.connection import Connection
from service.mqtt.discovery import OFFLINE, ONLINE, Discovery
from service.mqtt.notes import Note
from service.mqtt.sender import Sender
from state import StoreError

_PAUSE_SECONDS = 0.5
_NOTE_SECONDS = 5.0
_SWEEP_SECONDS = 5.0
_SWEEP_SHARE = 0.05  # of the time, at most
_SUBSCRIBING_SECONDS = 3.0
_AT_ONCE = 100  # streams
_BRIEF = ("seq", "status", "cluster", "name", "probability", "unusual", "health")


class Outgoing:
    """It notes only which streams are stale, and reads them as it sends, so no backlog can build up.

    `note` has the last event that was dealt with, so that a stream deleted since is cleared after a restart.
    """

    def __init__(
        self, coordinator: Coordinator, prefix: str, note: Note, discovery: Discovery | None
    ) -> None:
        self._coordinator, self._prefix, self._note, self._discovery = coordinator, prefix, note, discovery
        self._ours = re.compile(re.escape(prefix) + r"/[^/]+/cluster")
        self._stale: set[str] = set()
        self._all_stale = self._is_offline = False
        self._announced: dict[str, int] = {}  # to Home Assistant, with a hash of the body that it has
        self._last_event = self._noted_event = ""
        self._next_note = self._next_sweep = 0.0

    def is_ours(self, topic: str) -> bool:
        """A wide subscription brings back what was published."""
        return self._ours.fullmatch(topic) is not None

    def touch(self, stream_id: str) -> None:
        self._stale.add(stream_id)

    def hear(self, message: MQTTMessage) -> None:
        """Of Home Assistant's start, and of the will of another replica that shares the prefix."""
        if self._discovery and not message.retain:
            heard = (message.topic, bytes(message.payload))
            self._all_stale |= heard == (self._discovery.birth_topic, ONLINE)
            self._is_offline |= heard == (self._discovery.status_topic, OFFLINE)

    async def follow_events(self) -> None:
        """For the streams whose readings come by HTTP, to any worker or replica."""
        while True:
            with suppress(StoreError, Problem):
                noted = await self._note.read()
                listener = self._coordinator.event_log.follow(noted.decode() if noted else None)
                await listener.start()
                break
            await asyncio.sleep(1)
        self._all_stale, self._last_event = True, listener.id
        await self._keep_place(listener.id)
        async for events in listener:
            for event in events:
                if event.kind == "missed":
                    self._all_stale = True
                elif event.kind != "outlier":
                    self.touch(event.stream)
            self._last_event = listener.id

    async def publish(self, connection: Connection) -> None:
        sender, self._all_stale = Sender(connection), True
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            last_event = self._last_event
            with suppress(Problem):
                if self._all_stale:
                    await self._touch_all()
                elif self._discovery and time.monotonic() >= self._next_sweep:
                    await self._sweep()
            if await self._send_stale(sender):
                await self._keep_place(last_event)
            if self._discovery and self._is_offline:  # after the states, so that no old one shows
                self._is_offline = False
                self._is_offline |= not await sender.send(self._discovery.status_topic, ONLINE)

    async def _touch_all(self) -> None:
        async for ids in self._coordinator.reader.ids([]):
            self._stale.update(ids)
        self._stale.update(self._announced)
        self._announced.clear()
        self._all_stale, self._is_offline = False, True

    async def _sweep(self) -> None:
        """For what raises no event: a new stream's first readings, and a change of probability."""
        began, gone = time.monotonic(), set(self._announced)
        self._next_sweep = began + _SWEEP_SECONDS
        async for ids in self._coordinator.reader.ids([], about=_AT_ONCE):
            gone.difference_update(ids)
            for stream_id, body in zip(ids, await asyncio.gather(*map(self._current, ids)), strict=True):
                if isinstance(body, bytes) and hash(body) != self._announced.get(stream_id):
                    self.touch(stream_id)
        self._stale |= gone
        self._next_sweep = began + max(_SWEEP_SECONDS, (time.monotonic() - began) / _SWEEP_SHARE)

    async def _send_stale(self, sender: Sender) -> bool:
        """False if some have to be tried again."""
        left, self._stale = self._stale, set()
        unread = iter(list(left))

        async def take_turns() -> None:
            for stream_id in unread:
                if await self._send(sender, stream_id):
                    left.remove(stream_id)

        try:
            async with asyncio.TaskGroup() as tasks:
                for _ in range(min(len(left), _AT_ONCE)):
                    tasks.create_task(take_turns())
        finally:
            self._stale |= left
        return not left

    async def _send(self, sender: Sender, stream_id: str) -> bool:
        if isinstance(body := await self._current(stream_id), Problem):
            return body.status != 503
        level = re.sub(r"[+#%]", lambda found: f"%{ord(found[0]):02X}", stream_id)
        topic = f"{self._prefix}/{level}/cluster"
        if self._discovery and not (body and stream_id in self._announced):
            for place, config in self._discovery.configs(stream_id, topic).items():
                if not await sender.send(place, config if body else b""):
                    return False
            if body and not sender.terms.retains:  # Home Assistant has yet to subscribe to the state
                asyncio.get_running_loop().call_later(_SUBSCRIBING_SECONDS, self._repeat, stream_id)
        if self._discovery and body:
            self._announced[stream_id] = hash(body)
        else:
            self._announced.pop(stream_id, None)
        shorter = [] if sender.terms.fits(topic, body) else [_brief(body), b""]  # rather none than an old one
        return await sender.send(topic, body, *shorter)

    def _repeat(self, stream_id: str) -> None:
        self.touch(stream_id)
        self._is_offline = True

    async def _current(self, stream_id: str) -> bytes | Problem:
        """Empty for a stream that is gone, which clears its retained message."""
        try:
            return await self._coordinator.reader.current(stream_id)
        except Problem as problem:
            return b"" if problem.status == 404 else problem

    async def _keep_place(self, last_event: str) -> None:
        if last_event != self._noted_event and time.monotonic() >= self._next_note:
            self._next_note = time.monotonic() + _NOTE_SECONDS
            with suppress(StoreError):
                await self._note.write(last_event.encode())
                self._noted_event = last_event


def _brief(body: bytes) -> bytes:
    whole = from_json(body) if body else {}
    return to_json({key: whole[key] for key in _BRIEF if key in whole})
