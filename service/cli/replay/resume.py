"""Works out how much of a file a stream has learnt already, from the readings that the stream retains.

This is for rows that the stream cannot know again: those with no time, or all if `dedupe` is off. Nothing
is noted on this side, so any machine can go on where another stopped.
"""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

from service.cli.replay.client import Client
from service.fields.readings import Reading
from service.fields.values import to_number
from service.times import parse_time

_WINDOW = 50  # readings in a row that must agree

_Mark = tuple[int | None, tuple[object, ...]]  # a reading's own time, and its values


class Resume:
    """Is shown one stream's rows in order, and then says how many of them to leave out."""

    def __init__(self, client: Client, stream: str, settings: dict[str, Any], time_field: str | None) -> None:
        self._client, self._stream, self._time_field = client, stream, time_field
        model = client.get(stream, "/model") or {"seq": 0, "features": []}
        self._seq: int = model["seq"]
        self._features: list[str] = model["features"]
        self._missing = settings["missing"]
        self._retained: int = settings["history"]
        self._zone = ZoneInfo(settings["timezone"]) if settings["timezone"] else None
        self._tail = self._history(_WINDOW)
        self._recent: deque[_Mark] = deque(maxlen=_WINDOW)
        self._rows = self._learnt = 0

    def see(self, reading: Reading) -> None:
        self._rows += 1
        if not self._seq:
            return
        mark = self._mark(reading, self._time_field)
        self._recent.append(mark)
        # Without times, a row or two may agree by chance.
        telling = mark[0] is not None or len(self._recent) >= min(5, len(self._tail))
        if telling and self._rows <= self._seq and _end_alike(self._recent, self._tail):
            self._learnt = self._rows

    def rows_learnt(self) -> int:
        if self._learnt or not 0 < self._rows <= self._seq:
            return self._learnt
        # The stream ends on other readings, so it has all of the file or none.
        history = self._history(self._retained)
        ends = range(len(history), 0, -1)
        if any(_end_alike(self._recent, history[max(0, end - _WINDOW) : end], whole=True) for end in ends):
            return self._rows
        return self._rows if self._is_before(history) else 0

    def _is_before(self, history: Sequence[_Mark]) -> bool:
        """Whether the file ends before the history starts, and fits among the readings that are forgotten."""
        last = self._recent[-1][0]
        if last is None or self._rows > self._seq - len(history):
            return False
        if not history:
            return last <= parse_time(self._client.get(self._stream, "/cluster")["time"])
        return last < (history[0][0] or last)

    def _history(self, limit: int) -> list[_Mark]:
        rows = self._client.get(self._stream, "/history", limit=limit) if self._seq and limit else None
        return [self._mark(row, "time") for row in rows or []]

    def _mark(self, reading: Reading, time_field: str | None) -> _Mark:
        time = None
        with suppress(ValueError):
            time = parse_time(reading.get(time_field), self._zone) if time_field else None
        return time, tuple(self._value(reading.get(name)) for name in self._features)

    def _value(self, value: object) -> object:
        try:
            number = to_number(value)
        except ValueError:
            return repr(value)
        return None if number != number or number in self._missing else number


def _end_alike(rows: Sequence[_Mark], history: Sequence[_Mark], whole: bool = False) -> bool:
    """Whether both end in the same readings. One with no time of its own is stored with its arrival's."""
    if not history or (whole and len(history) < len(rows)):
        return False
    pairs = zip(reversed(rows), reversed(history), strict=False)
    return all(
        _agree(values, kept) and time in (None, kept_time) for (time, values), (kept_time, kept) in pairs
    )


def _agree(values: tuple[object, ...], kept: tuple[object, ...]) -> bool:
    """A row lacks a field that had yet to be adopted."""
    known = [old == new for old, new in zip(kept, values, strict=True) if old is not None]
    return values == kept or (bool(known) and all(known))
