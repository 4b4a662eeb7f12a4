"""Runs the alerts in whichever worker holds the ledger. The others wait to take over.

The ledger has `cursor`, the last event that was heard; `tracker RULE STREAM` for each that is not idle; and
`letter NUMBER` for each message that has yet to be delivered.
"""

import asyncio
import logging
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress

from pydantic_core import from_json, to_json

from service.alerts.board import Board
from service.alerts.delivery import Letter, Receiver
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule
from service.config.patterns import Pattern
from service.coordinator import Coordinator
from service.coordinator.event_log import Listener
from service.errors import Problem
from service.stream.status import Glance
from service.stream.stored.layout import times_in
from state import StoreError

log = logging.getLogger(__name__)

_HOLD, _RENEWAL, _TICK, _GOODBYE = 6.0, 1.0, 0.1, 4.0  # seconds
_SWEEP_SHARE = 0.05  # of the time
_AT_ONCE = 250  # streams


class _Replaced(Exception):
    """Another worker holds the ledger."""


async def run_alerts(rules: Sequence[AlertRule], coordinator: Coordinator) -> None:
    """Until it is cancelled."""
    holder, store = uuid.uuid4().hex, coordinator.store
    while True:
        try:
            if await store.hold(holder, _HOLD, {}):
                await _Watcher(rules, coordinator, holder, await store.ledger()).run()
        except* (StoreError, Problem, _Replaced):
            pass
        except* Exception:
            log.exception("the alerts have failed, and start again")
        await asyncio.sleep(_RENEWAL)


class _Watcher:
    def __init__(
        self, rules: Sequence[AlertRule], coordinator: Coordinator, holder: str, ledger: dict[str, bytes]
    ) -> None:
        self._rules, self._coordinator, self._holder = rules, coordinator, holder
        self._stored = {name: data for name, data in ledger.items() if not name.startswith("letter ")}
        self._changes: dict[str, bytes | None] = {}
        self._letters: list[Letter] = []  # to be sent once they are stored
        self._receivers: dict[str, Receiver] = {}
        self._number, self._cursor = 0, ledger.get("cursor", b"").decode()
        by_id, trackers = {rule.id: rule for rule in rules}, {}
        for name, data in sorted(ledger.items()):
            kind, _, rest = name.partition(" ")
            if kind == "letter":
                self._number, (rule_id, body, written) = int(rest), from_json(data)
                if rule_id in by_id:
                    self._letters.append(Letter(name, by_id[rule_id], body, written))
            elif kind == "tracker":
                rule_id, _, stream_id = rest.partition(" ")
                if rule_id in by_id:
                    trackers[rule_id, stream_id] = Tracker(**from_json(data))
            if kind in ("letter", "tracker") and rule_id not in by_id:  # its rule has left the config
                self._changes[name] = None
        self._board = Board(rules, trackers)

    async def run(self) -> None:
        listener = self._coordinator.event_log.follow(self._cursor or None, self._is_watched)
        await listener.start()
        self._cursor = self._stepped = listener.id
        try:
            async with asyncio.TaskGroup() as tasks:
                for work in (self._listen(listener), self._sweep(), self._look(), self._keep_the_ledger()):
                    tasks.create_task(work)
        finally:
            await asyncio.gather(*(receiver.close(_GOODBYE) for receiver in self._receivers.values()))
            with suppress(StoreError):
                changes = {**self._changes, "cursor": self._stepped.encode()}
                await self._coordinator.store.hold(self._holder, 0.001, changes)

    def _is_watched(self, stream_id: str) -> bool:
        return any(rule.pattern.matches(stream_id) for rule in self._rules)

    async def _listen(self, listener: Listener) -> None:
        async for events in listener:
            for event in events:
                if event.stream:
                    self._board.hear(event.data, time.time_ns())
            self._cursor = listener.id

    async def _sweep(self) -> None:
        """For what raises no event: silence, a description that changes, and whatever the log has lost."""
        patterns = {rule.match for rule in self._rules}
        while True:
            began = time.monotonic()
            for pattern in ["*"] if "*" in patterns else patterns:
                async for page in self._coordinator.reader.glances([Pattern(pattern)]):
                    self._see(page)
            self._board.look_at_all_active()
            await asyncio.sleep(max(_RENEWAL, (time.monotonic() - began) / _SWEEP_SHARE))

    async def _look(self) -> None:
        while True:
            due = self._board.due(time.time_ns())
            for start in range(0, len(due), _AT_ONCE):
                self._see(
                    page := await self._coordinator.reader.glances_at(some := due[start : start + _AT_ONCE])
                )
                for stream_id in set(some).difference(each for each, _, _ in page):
                    self._board.see(stream_id, None, None, time.time_ns())
            await asyncio.sleep(_TICK)

    def _see(self, page: Sequence[tuple[str, bytes, Glance]]) -> None:
        now = time.time_ns()
        for stream_id, summary, glance in page:
            if glance.status != "unreadable":
                self._board.see(stream_id, glance, times_in(summary), now)

    async def _keep_the_ledger(self) -> None:
        """A tracker, its letter and the cursor are stored as one, and only then is the letter sent."""
        renewed = 0.0
        while True:
            self._step()
            if self._changes or self._letters or time.monotonic() > renewed + _RENEWAL:
                renewed, changes = time.monotonic(), {**self._changes, "cursor": self._stepped.encode()}
                if not await self._coordinator.store.hold(self._holder, _HOLD, changes):
                    raise _Replaced
                self._changes = {
                    name: data for name, data in self._changes.items() if changes.get(name, b"") != data
                }
                for letter in self._letters:
                    self._receiver(letter.rule.url).add(letter)
                self._letters = []
            await asyncio.sleep(_TICK)

    def _step(self) -> None:
        self._stepped = self._cursor  # up to which the changes hold what was heard
        for key, rule, body in self._board.step(time.time_ns()):
            name, tracker = "tracker {} {}".format(*key), self._board.trackers.get(key)
            if (data := to_json(tracker) if tracker else None) != self._stored.pop(name, None):
                self._changes[name] = data
            if data:
                self._stored[name] = data
            if body:
                self._number += 1
                self._letters.append(letter := Letter(f"letter {self._number:016}", rule, body, time.time()))
                self._changes[letter.key] = to_json([rule.id, body, letter.written])

    def _receiver(self, url: str) -> Receiver:
        if url not in self._receivers:
            self._receivers[url] = Receiver(url, self._coordinator.metrics, self._strike_off)
        return self._receivers[url]

    def _strike_off(self, letter: Letter) -> None:
        self._changes[letter.key] = None
