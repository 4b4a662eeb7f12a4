"""Sends the alerts for one URL, one at a time, and tries again until they are taken or too old."""

import asyncio
import logging
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import httpx
from pydantic_core import to_json

from service.alerts.message import headers_for
from service.config.alert_rule import AlertRule
from service.config.loopback import is_loopback
from service.metrics import Metrics

log = logging.getLogger(__name__)

TIMEOUT = 10.0  # seconds, like the next three
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_ASKED = 0.5, 60.0, 600.0
_LIFETIME = 86_400.0
_MOST_REFUSALS = 5


class Failure(NamedTuple):
    cause: str  # which holds nothing of the URL, nor of the reply's body
    is_refusal: bool = False  # to wait is unlikely to help
    retry_after: float = 0


@dataclass(slots=True)
class Letter:
    key: str  # in the ledger
    rule: AlertRule
    body: Mapping[str, Any]
    written: float
    refusals: int = 0


def new_client(url: str) -> httpx.AsyncClient:
    """It takes a moment, to load the certificates."""
    is_local = is_loopback(httpx.URL(url).host)
    return httpx.AsyncClient(follow_redirects=False, timeout=None, trust_env=not is_local)


async def post(client: httpx.AsyncClient, rule: AlertRule, body: Mapping[str, Any]) -> Failure | None:
    content = to_json(body)
    headers = headers_for(body["id"], content, rule.key, int(time.time()))
    try:
        async with (
            asyncio.timeout(TIMEOUT),
            client.stream("POST", rule.url, content=content, headers=headers) as reply,
        ):
            status, asked = reply.status_code, reply.headers.get("Retry-After", "")
    except TimeoutError:
        return Failure(f"no answer within {TIMEOUT:g} s")
    except Exception as error:
        return Failure("cannot connect" if isinstance(error, httpx.ConnectError) else type(error).__name__)
    if 200 <= status < 300:
        return None
    cause = f"status {status}" + (", and redirects are not followed" if 300 <= status < 400 else "")
    wait = min(float(asked), _LONGEST_ASKED) if asked.isdecimal() else 0
    return Failure(cause, status < 500 and status not in (408, 429), wait)


class Receiver:
    """One alert's letters keep their order. One that fails goes behind those of other alerts."""

    def __init__(self, url: str, metrics: Metrics, on_done: Callable[[Letter], None]) -> None:
        self._url, self._metrics, self._on_done = url, metrics, on_done
        self._queues: OrderedDict[tuple[str, str], deque[Letter]] = OrderedDict()
        self._has_mail, self._sending = asyncio.Event(), asyncio.Lock()
        self._task = asyncio.create_task(self._run())

    def add(self, letter: Letter) -> None:
        self._queues.setdefault((letter.rule.id, letter.body["stream"]), deque()).append(letter)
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

    async def _run(self) -> None:
        pause = _FIRST_PAUSE
        async with await asyncio.to_thread(new_client, self._url) as client:
            while await self._has_mail.wait():
                async with self._sending:
                    failure = await self._send_next(client)
                if failure:
                    await asyncio.sleep(max(pause, failure.retry_after))
                pause = min(2 * pause, _LONGEST_PAUSE) if failure else _FIRST_PAUSE

    async def _send_next(self, client: httpx.AsyncClient) -> Failure | None:
        alert, queue = next(iter(self._queues.items()))
        letter, failure = queue[0], None
        self._queues.move_to_end(alert)
        if time.time() > letter.written + _LIFETIME:
            self._finish(alert, "dropped", "it is a day old")
        elif failure := await post(client, letter.rule, letter.body):
            letter.refusals += failure.is_refusal
            self._report(letter, "failed", failure.cause)
            if letter.refusals >= _MOST_REFUSALS:
                self._finish(alert, "dropped", f"it was refused {letter.refusals} times")
        else:
            self._finish(alert, "delivered", letter.body["status"])
        return failure

    def _finish(self, alert: tuple[str, str], result: str, detail: str) -> None:
        letter = self._queues[alert].popleft()
        if not self._queues[alert]:
            del self._queues[alert]
        if not self._queues:
            self._has_mail.clear()
        self._report(letter, result, detail)
        self._on_done(letter)

    def _report(self, letter: Letter, result: str, detail: str) -> None:
        self._metrics.alerts.labels(result).inc()
        level = {"delivered": logging.INFO, "failed": logging.WARNING, "dropped": logging.ERROR}[result]
        stream_id, host = letter.body["stream"], letter.rule.host
        extra = {"stream": stream_id, "alert": letter.body["id"]}
        log.log(level, "alert for %r to %s %s: %s", stream_id, host, result, detail, extra=extra)
