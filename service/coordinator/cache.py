"""The streams that this worker wrote last, within a budget of memory."""

from collections import OrderedDict

from service.coordinator.working_copy import WorkingCopy


class Cache:
    """A copy is taken out to be worked on, and put back only once the store has agreed with it."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._used = 0
        self._copies: OrderedDict[str, tuple[WorkingCopy, int]] = OrderedDict()

    def take(self, stream_id: str) -> WorkingCopy | None:
        copy, size = self._copies.pop(stream_id, (None, 0))
        self._used -= size
        return copy

    def peek(self, stream_id: str) -> WorkingCopy | None:
        """Only to be read, and only until the next `await`."""
        found = self._copies.get(stream_id)
        return found[0] if found else None

    def clear(self) -> None:
        self._copies.clear()
        self._used = 0

    def put(self, copy: WorkingCopy) -> None:
        size = copy.size
        self._copies[copy.id] = (copy, size)
        self._used += size
        while self._used > self._budget:
            self._used -= self._copies.popitem(last=False)[1][1]
