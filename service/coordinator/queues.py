"""One queue for each stream that is in use, so that a worker does one thing at a time to a stream.

A usual write is applied at once, and committed together with those of other streams. Anything else waits
in the queue, whose operations then go into one `Transactions.run`.
"""

import asyncio
from collections import deque
from collections.abc import Coroutine
from typing import NamedTuple, TypeVar

from service.coordinator.faults import FAULTS
from service.coordinator.operations import Operation
from service.coordinator.transactions import Transactions, Waiting
from service.coordinator.working_copy import WorkingCopy
from service.errors import Problem
from state import Commit, Store, Unavailable
from state.batcher import settle

T = TypeVar("T")

_MOST_IN_A_COMMIT = 20_000  # readings, unless one request has more


class _Applied(NamedTuple):
    waiting: Waiting
    copy: WorkingCopy
    commit: Commit
    result: object


class Queues:
    def __init__(self, store: Store, transactions: Transactions) -> None:
        self._store = store
        self._transactions = transactions
        self._queues: dict[str, deque[Waiting]] = {}
        self._applied: list[_Applied] = []
        self._tasks: set[asyncio.Task[None]] = set()

    def run(self, stream_id: str, operation: Operation[T]) -> asyncio.Future[T]:
        """Gives the operation's result once the store holds what it did."""
        future = asyncio.get_running_loop().create_future()
        if stream_id in self._queues:
            self._queues[stream_id].append((operation, future))
        elif applied := self._transactions.apply_at_once(stream_id, operation):
            self._queues[stream_id] = deque()
            if not self._applied:
                self._start(self._commit_applied())
            self._applied.append(_Applied((operation, future), *applied))
        else:
            self._queues[stream_id] = deque([(operation, future)])
            self._start(self._serve(stream_id))
        return future

    async def drain(self) -> None:
        while self._tasks:
            await asyncio.wait(self._tasks)

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.get_running_loop().create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _commit_applied(self) -> None:
        lot, self._applied = self._applied, []
        try:
            verdicts = await self._store.commit_each([each.commit for each in lot])
        except Exception as error:
            verdicts = [error] * len(lot)
        for (waiting, copy, commit, result), verdict in zip(lot, verdicts, strict=True):
            queue = self._queues[copy.id]
            if verdict is True:
                self._transactions.keep(copy, commit)
                settle(waiting[1], result)
            elif verdict is False:
                self._transactions.note_conflict(copy)
                queue.appendleft(waiting)
            else:
                self._fail([waiting], copy.id, verdict)
            if queue:
                self._start(self._serve(copy.id))
            else:
                del self._queues[copy.id]

    async def _serve(self, stream_id: str) -> None:
        queue, alone = self._queues[stream_id], 0
        try:
            while queue:
                group = [queue.popleft()] if alone or len(queue) == 1 else _take(queue)
                alone = max(0, alone - 1)
                if not (group := [each for each in group if not each[1].cancelled()]):
                    continue
                try:
                    results = await self._transactions.run(stream_id, group)
                except Exception as error:
                    if isinstance(error, (Problem, *FAULTS)) or len(group) == 1:
                        self._fail(group, stream_id, error)
                    else:  # one that crashed or was abandoned takes its copy with it, but not the others
                        queue.extendleft(reversed(group))
                        alone = len(group)
                    continue
                for (_, future), result in zip(group, results, strict=True):
                    settle(future, result)
        finally:
            del self._queues[stream_id]

    def _fail(self, group: list[Waiting], stream_id: str, error: Exception) -> None:
        if isinstance(error, Unavailable):  # the rest would only wait to hear the same
            queue = self._queues[stream_id]
            group += [queue.popleft() for _ in range(len(queue))]
        error = self._transactions.explained(error, stream_id)
        for _, future in group:
            settle(future, error)


def _take(queue: deque[Waiting]) -> list[Waiting]:
    """Writes go with writes, and reads with reads, so that a store that refuses the one fails no other."""
    group = [queue.popleft()]
    writes, room = group[0][0].writes, _MOST_IN_A_COMMIT - len(group[0][0].readings)
    passed: list[Waiting] = []
    while queue and (room := room - len(queue[0][0].readings)) >= 0:
        (group if queue[0][0].writes == writes else passed).append(queue.popleft())
    queue.extendleft(reversed(passed))
    return group
