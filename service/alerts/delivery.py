"""Sends the alerts for one URL at its pace, and tries again until they are taken or too old."""

import asyncio
import logging
import random
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence

from service.alerts.ledger import Letter, Standing
from service.alerts.message import as_one
from service.alerts.posting import Failure, Poster
from service.config.alert_rule import AlertRule
from service.metrics import Metrics
from service.times import format_time, now_ns

log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_ASKED = 0.5, 60.0, 600.0  # seconds
_LIFETIME = 86_400.0
_REFUSALS, _MOST_REFUSALS = (400, 413, 422), 5  # of the message itself, so to wait is unlikely to help
_GONE = 410
_MOST_CHARACTERS = 12_000  # of the streams' ids in one message; Mattermost takes 16,383 in all
_LEVELS = {"delivered": logging.INFO, "failed": logging.WARNING, "dropped": logging.ERROR}


class Receiver:
    """One alert's letters keep their order. One that fails goes behind those of other alerts."""

    def __init__(
        self,
        rules: Sequence[AlertRule],
        standing: Standing,
        metrics: Metrics,
        on_change: Callable[["Receiver", Sequence[Letter]], None],
    ) -> None:
        """For the rules with one URL. `on_change` is told after each try, with the letters that are done."""
        self.id, self.standing = rules[0].receiver, standing
        self._poster, self._interval = Poster(rules[0].url), 1 / min(rule.per_second for rule in rules)
        self._metrics, self._on_change = metrics, on_change
        self._is_gone = False
        self._queues: OrderedDict[tuple[str, str], deque[Letter]] = OrderedDict()
        self._has_mail, self._sending = asyncio.Event(), asyncio.Lock()
        self._task = asyncio.create_task(self._run())

    def add(self, letter: Letter) -> None:
        self._queues.setdefault(_alert_of(letter), deque()).append(letter)
        self._has_mail.set()

    async def close(self, patience: float) -> None:
        """A request that is under way may finish, so that it need not be sent again."""
        try:
            await asyncio.wait_for(self._sending.acquire(), patience)
        except TimeoutError:
            pass
        finally:
            self._task.cancel()
        await asyncio.wait([self._task])
        await self._poster.close()

    async def _run(self) -> None:
        pause = _FIRST_PAUSE
        while await self._has_mail.wait():
            letters = self._next()
            if self._is_gone:
                self._finish(letters, "dropped", "it has answered 410, and gets no more until a reload")
            elif old := [letter for letter in letters if time.time() > letter.written + _LIFETIME]:
                self._finish(old, "dropped", "it is a day old")
            else:
                async with self._sending:
                    failure = await self._send(letters)
                asked = min(failure.retry_after, _LONGEST_ASKED) if failure else 0
                # With jitter, so that the senders who failed together do not all come back together.
                jittered = pause * random.uniform(0.75, 1) if failure else 0
                await asyncio.sleep(max(self._interval, asked, jittered))
                pause = min(2 * pause, _LONGEST_PAUSE) if failure else _FIRST_PAUSE
            await asyncio.sleep(0)

    def _next(self) -> list[Letter]:
        """The first that waits; and for a chat, those of other alerts that can go with it."""
        firsts = (queue[0] for queue in self._queues.values())
        letters, room = [first := next(firsts)], _MOST_CHARACTERS
        for letter in firsts if first.rule.is_chat and not first.refusals else ():
            if letter.rule.is_chat and letter.rule.key == first.rule.key:
                if (room := room - len(letter.body["stream"]) - len("``, ")) < 0:
                    break
                letters.append(letter)
        for letter in letters:
            self._queues.move_to_end(_alert_of(letter))
        return letters

    async def _send(self, letters: list[Letter]) -> Failure | None:
        body = as_one([(letter.rule, letter.body) for letter in letters])
        failure, standing = await self._poster.post(body, letters[0].rule), self.standing
        if failure is None:
            standing.state, standing.last_delivered = "ok", format_time(now_ns())
            self._finish(letters, "delivered", body["status"])
            return None
        self._is_gone = failure.status == _GONE
        standing.state = "gone" if self._is_gone else "failing"
        standing.last_failed, standing.cause = format_time(now_ns()), failure.cause
        self._report(letters, "failed", failure.cause)
        for letter in letters:
            letter.refusals += failure.status in _REFUSALS
        refused = [letter for letter in letters if letter.refusals >= _MOST_REFUSALS]
        self._finish(refused, "dropped", f"it was refused {_MOST_REFUSALS} times")
        return failure

    def _finish(self, letters: list[Letter], result: str, detail: str) -> None:
        for alert in map(_alert_of, letters):
            self._queues[alert].popleft()
            if not self._queues[alert]:
                del self._queues[alert]
        if not self._queues:
            self._has_mail.clear()
        self._report(letters, result, detail)
        self._on_change(self, letters)

    def _report(self, letters: list[Letter], result: str, detail: str) -> None:
        self._metrics.alerts.labels(result).inc(len(letters))
        for letter in letters:
            stream_id, host = letter.body["stream"], letter.rule.host
            extra = {"stream": stream_id, "alert": letter.body["id"]}
            log.log(
                _LEVELS[result], "alert for %r to %s %s: %s", stream_id, host, result, detail, extra=extra
            )


def _alert_of(letter: Letter) -> tuple[str, str]:
    return letter.rule.id, letter.body["stream"]
