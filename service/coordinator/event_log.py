"""Follows the store's event log, which holds the events of every worker and replica.

Each listener reads the log at its own pace and nothing is queued for it, so a slow one holds up nobody.
Those at the same place share the work, and all take turns, so that many of them hold up no other request.
"""

import asyncio
import re
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from service.coordinator.events import EVENTS_AN_ENTRY, Notice, unpack_events
from service.coordinator.faults import Faults
from service.errors import Problem
from service.stream.stored.checksum import NewerFormat
from state import Damaged, Entry, Store, Unavailable

_POLL_SECONDS = 0.1
_HEARTBEAT_SECONDS = 15.0
_PAGE = 64  # entries
_PAGES_KEPT = 16
_ID = re.compile(r"([0-9]{1,15})(?:-([0-9]{1,4}))?")

_Place = tuple[int, int]  # of the last event seen: its entry's position, and its index there


class EventLog:
    """One poll of the store serves all of a worker's listeners, and there is none while nobody listens."""

    def __init__(self, store: Store, faults: Faults) -> None:
        self.closed = False
        self.store = store
        self.head = 0
        self.turn = asyncio.Lock()
        self._faults = faults
        self._pages: dict[int, list[Entry]] = {}  # read since the last poll, by the position before
        self._waiting = 0
        self._polled = asyncio.Event()
        self._poller: asyncio.Task[None] | None = None

    def follow(self, after: str | None, wanted: Callable[[str], bool] = lambda _: True) -> "Listener":
        """The events after the one with that id, or with None from now on, of the streams that are wanted."""
        found = _ID.fullmatch(after) if after else None
        if after and not found:
            raise Problem(422, "Last-Event-ID is not the id of an event")
        place = (int(found[1]), int(found[2] or EVENTS_AN_ENTRY)) if found else None
        return Listener(self, place, wanted)

    def close(self) -> None:
        self.closed = True
        self._polled.set()

    async def refresh(self) -> int:
        with self._faults.as_problems():
            self.head = await self.store.last_event()
            self._pages.clear()
        return self.head

    async def page(self, after: int) -> list[Entry]:
        if (page := self._pages.get(after)) is None:
            page = await self.store.events(after, _PAGE)
            if len(self._pages) >= _PAGES_KEPT:
                self._pages.clear()
            self._pages[after] = page
        return page

    async def next_poll(self) -> None:
        self._waiting += 1
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            await self._polled.wait()
        finally:
            self._waiting -= 1

    async def _poll(self) -> None:
        while self._waiting:
            await asyncio.sleep(_POLL_SECONDS)
            if self.closed:
                return
            with suppress(Problem):  # listeners sit out an outage
                await self.refresh()
            polled, self._polled = self._polled, asyncio.Event()
            polled.set()


class Listener:
    def __init__(self, event_log: EventLog, place: _Place | None, wanted: Callable[[str], bool]) -> None:
        self._event_log = event_log
        self._place = place or (0, EVENTS_AN_ENTRY)
        self._started = place is not None
        self._wanted = wanted

    @property
    def id(self) -> str:
        """To resume from. It moves on also past events that were not wanted."""
        return "{}-{}".format(*self._place)

    async def start(self) -> None:
        """Fix what "now" is. Raises 503 if the store is away."""
        head = await self._event_log.refresh()
        if not self._started:
            self._place, self._started = (head, EVENTS_AN_ENTRY), True

    async def __aiter__(self) -> AsyncIterator[list[Notice]]:
        """Some at a time, or none as a heartbeat. The kind `missed` stands for any that the log has lost."""
        clock = asyncio.get_running_loop().time
        beat = clock() + _HEARTBEAT_SECONDS
        while not self._event_log.closed:
            entries: list[Entry] = []
            with suppress(Problem, Unavailable):
                if not self._started:
                    await self.start()
                if self._place[0] > self._event_log.head and self._place[0] > await self._event_log.refresh():
                    # The store has lost the end of its log.
                    self._place = (self._event_log.head, EVENTS_AN_ENTRY)
                    yield [self._missed()]
                entries = await self._unread()
            unread = deque(entries)
            while unread:
                if events := await self._take_some(unread):
                    yield events
            if clock() > beat:
                beat = clock() + _HEARTBEAT_SECONDS
                yield []
            if len(entries) < _PAGE and not self._event_log.closed:
                await self._event_log.next_poll()

    async def catch_up(self) -> AsyncIterator[list[Notice]]:
        """Some at a time, all that the store has now, without waiting for more. Raises if it is away."""
        head = await self._event_log.refresh()
        if self._place[0] > head:  # the store has lost the end of its log
            self._place = (head, EVENTS_AN_ENTRY)
            yield [self._missed()]
        while self._place[0] < head and (unread := deque(await self._unread())):
            while unread:
                yield await self._take_some(unread)

    async def _unread(self) -> list[Entry]:
        position, index = self._place
        done = position if index >= EVENTS_AN_ENTRY else max(0, position - 1)
        if done >= self._event_log.head:
            return []
        async with self._event_log.turn:
            return await self._event_log.page(done)

    async def _take_some(self, unread: deque[Entry]) -> list[Notice]:
        events: list[Notice] = []
        async with self._event_log.turn:
            while unread and len(events) < EVENTS_AN_ENTRY:
                events += self._events_in(entry := unread.popleft())
                self._place = (entry.position, EVENTS_AN_ENTRY)
            await asyncio.sleep(0)
        return events

    def _events_in(self, entry: Entry) -> list[Notice]:
        position, index = self._place
        events = []
        if entry.position > position + 1 and position > 0:
            self._place = (entry.position - 1, EVENTS_AN_ENTRY)
            events.append(self._missed())
        if self._wanted(entry.stream):
            with suppress(Damaged, NewerFormat):
                events += unpack_events(entry)[index + 1 if entry.position == position else 0 :]
        return events

    def _missed(self) -> Notice:
        return Notice.of(self.id, {"event": "missed"})
