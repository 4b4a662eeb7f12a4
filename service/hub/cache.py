"""The streams that this worker wrote last, within a budget of memory."""

from collections import OrderedDict

from service.hub.draft import Draft


class Cache:
    """A draft is taken out to be worked on, and put back only once the store has agreed with it."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._used = 0
        self._drafts: OrderedDict[str, tuple[Draft, int]] = OrderedDict()

    def take(self, stream_id: str) -> Draft | None:
        draft, size = self._drafts.pop(stream_id, (None, 0))
        self._used -= size
        return draft

    def put(self, draft: Draft) -> None:
        size = draft.size
        self._drafts[draft.id] = (draft, size)
        self._used += size
        while self._used > self._budget:
            self._used -= self._drafts.popitem(last=False)[1][1]
