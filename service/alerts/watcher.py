"""Runs the alerts in whichever worker holds the ledger. The others wait to take over."""

import asyncio
import logging
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress

from pydantic_core import to_json

from service.alerts.board import Board
from service.alerts.delivery import Receiver
from service.alerts.ledger import Ledger, Letter
from service.config.alert_rule import AlertRule
from service.config.patterns import Pattern
from service.coordinator import Coordinator
from service.coordinator.kernels import compiled
from service.errors import Problem
from service.stream.status import Glance, Times
from service.stream.stored.summary import times_in
from service.times import SECOND
from state import StoreError

log = logging.getLogger(__name__)

_HOLD, _RENEWAL, _TICK, _GOODBYE = 6.0, 1.0, 0.1, 4.0  # seconds
_LAPSE = 2 * SECOND  # without a watcher, from which the service is taken to have been down
_SWEEP_SHARE = 0.05  # of the time
_AT_ONCE = 250  # streams

_Sight = tuple[Glance | None, Times | None]


class _Replaced(Exception):
    """Another worker holds the ledger."""


async def run_alerts(rules: Sequence[AlertRule], coordinator: Coordinator) -> None:
    """Until it is cancelled."""
    holder, store = uuid.uuid4().hex, coordinator.store
    while True:
        try:
            await compiled()  # until then no reading is taken, which is downtime too
            if await store.hold(holder, _HOLD, {}):
                await _Watcher(rules, coordinator, holder, await store.ledger()).run()
        except* (StoreError, Problem, _Replaced):
            pass
        except* Exception:
            log.exception("the alerts have failed, and start again")
        await asyncio.sleep(_RENEWAL)


class _Watcher:
    def __init__(
        self, rules: Sequence[AlertRule], coordinator: Coordinator, holder: str, entries: dict[str, bytes]
    ) -> None:
        ledger = Ledger(entries, rules)
        self._rules, self._coordinator, self._holder = rules, coordinator, holder
        self._stored = {name: data for name, data in entries.items() if name.startswith("tracker ")}
        self._changes: dict[str, bytes | None] = dict.fromkeys(ledger.obsolete)
        self._letters, self._number = ledger.letters, ledger.last_letter  # to be sent once they are stored
        self._receivers: dict[str, Receiver] = {}
        self._standings, self._awake = ledger.standings, ledger.awake
        self._board = Board(rules, ledger.trackers)
        self._listener = coordinator.event_log.follow(ledger.cursor or None, self._is_watched)
        self._turn = asyncio.Lock()

    async def run(self) -> None:
        await self._listener.start()
        self._cursor = self._stepped = self._listener.id
        try:
            async with asyncio.TaskGroup() as tasks:
                for work in (self._look(), self._sweep(), self._keep_the_ledger()):
                    tasks.create_task(work)
        finally:
            await asyncio.gather(*(receiver.close(_GOODBYE) for receiver in self._receivers.values()))
            with suppress(StoreError):
                await self._coordinator.store.hold(self._holder, 0.001, self._to_store())

    def _is_watched(self, stream_id: str) -> bool:
        return any(rule.pattern.matches(stream_id) for rule in self._rules)

    async def _sweep(self) -> None:
        """For what raises no event: silence, a description that changes, and whatever the log has lost."""
        patterns = {rule.match for rule in self._rules}
        while True:
            began = time.monotonic()
            for pattern in ["*"] if "*" in patterns else patterns:
                async for ids in self._coordinator.reader.ids([Pattern(pattern)], about=_AT_ONCE):
                    await self._observe(ids)
            self._board.look_at_all_active()
            await asyncio.sleep(max(_RENEWAL, (time.monotonic() - began) / _SWEEP_SHARE))

    async def _look(self) -> None:
        while True:
            await self._observe(())
            due = self._board.due(time.time_ns())
            for start in range(0, len(due), _AT_ONCE):
                await self._observe(due[start : start + _AT_ONCE])
            await asyncio.sleep(_TICK)

    async def _observe(self, ids: Sequence[str]) -> None:
        """Look at those streams, and hear all new events. Each look takes its place among its stream's."""
        async with self._turn:
            sights = await self._sights(ids) if ids else {}
            async for events in self._listener.catch_up():
                for event in (event for event in events if event.stream):
                    _, times = sights.get(event.stream, (None, None))
                    if event.stream in sights and (times is None or (event.data["seq"] or 0) > times.seq):
                        self._board.see(event.stream, *sights.pop(event.stream), self._now())
                    self._board.hear(event.data, self._now())
                self._cursor = self._listener.id
            now = self._now()
            for stream_id, sight in sights.items():
                self._board.see(stream_id, *sight, now)

    async def _sights(self, ids: Sequence[str]) -> dict[str, _Sight]:
        """Of all but the unreadable ones."""
        sights: dict[str, _Sight] = dict.fromkeys(ids, (None, None))
        for stream_id, summary, glance in await self._coordinator.reader.glances_at(ids):
            if glance.status == "unreadable":
                del sights[stream_id]
            else:
                sights[stream_id] = glance, times_in(summary)
        return sights

    def _now(self) -> int:
        before, self._awake = self._awake, time.time_ns()
        if self._awake - before > _LAPSE:
            self._board.downtime = before, self._awake
        return self._awake

    async def _keep_the_ledger(self) -> None:
        """A tracker, its letter and the cursor are stored as one, and only then is the letter sent."""
        renewed = 0.0
        while True:
            self._step()
            if self._changes or self._letters or time.monotonic() > renewed + _RENEWAL:
                renewed, changes = time.monotonic(), self._to_store()
                if not await self._coordinator.store.hold(self._holder, _HOLD, changes):
                    raise _Replaced
                self._changes = {
                    name: data for name, data in self._changes.items() if changes.get(name, b"") != data
                }
                for letter in self._letters:
                    self._receiver(letter.rule.receiver).add(letter)
                self._letters = []
            await asyncio.sleep(_TICK)

    def _to_store(self) -> dict[str, bytes | None]:
        return {**self._changes, "cursor": self._stepped.encode(), "awake": b"%d" % self._awake}

    def _step(self) -> None:
        self._stepped = self._cursor  # up to which the changes hold what was heard
        for key, rule, bodies in self._board.step(self._now()):
            name, tracker = "tracker {} {}".format(*key), self._board.trackers.get(key)
            if (data := to_json(tracker) if tracker else None) != self._stored.pop(name, None):
                self._changes[name] = data
            if data:
                self._stored[name] = data
            for body in bodies:
                self._number += 1
                self._letters.append(letter := Letter(f"letter {self._number:016}", rule, body, time.time()))
                self._changes[letter.key] = letter.to_bytes()

    def _receiver(self, receiver: str) -> Receiver:
        if receiver not in self._receivers:
            rules = [rule for rule in self._rules if rule.receiver == receiver]
            standing, metrics = self._standings[receiver], self._coordinator.metrics
            self._receivers[receiver] = Receiver(rules, standing, metrics, self._note)
        return self._receivers[receiver]

    def _note(self, receiver: Receiver, done: Sequence[Letter]) -> None:
        self._changes |= {letter.key: None for letter in done}
        self._changes[f"receiver {receiver.id}"] = to_json(receiver.standing)
