"""A stretch of a stream's past, as `since`, `until` and `limit` give it."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from service.errors import Problem, shown
from service.stream.history import History
from service.stream.log import Rows
from service.times import parse_time

_Places = Rows | Mapping[str, NDArray[np.int64]]

_LARGEST_SEQ = 10**9  # as an epoch this was the year 2001


class Bound(NamedTuple):
    """The value of `since` or `until`."""

    column: str  # "seq" or "time"
    value: int

    @classmethod
    def parse(cls, text: str, zone: tzinfo | None) -> Self:
        if text.isascii() and text.isdigit() and len(text) < len(str(_LARGEST_SEQ)):
            return cls("seq", int(text))
        # An unescaped + of a time zone arrives as a space.
        return cls("time", int(parse_time(text.replace(" ", "+") if "T" in text else text, zone)))


class Window(NamedTuple):
    """Rows after a seq or from a time on, and up to a seq or a time.

    `limit` takes the first of those if there is a `since`, and otherwise the last.
    """

    since: Bound | None = None
    until: Bound | None = None
    limit: int | None = None

    @classmethod
    def parse(cls, since: str | None, until: str | None, limit: int | None, zone: tzinfo | None) -> Self:
        def bound(name: str, text: str | None) -> Bound | None:
            try:
                return Bound.parse(text, zone) if text else None
            except ValueError as error:
                raise Problem(422, f"{name}: {shown(text)} {error}") from None

        return cls(bound("since", since), bound("until", until), limit)

    def holds(self, starts: _Places, ends: _Places) -> NDArray[np.bool_]:
        """Of things that reach from the one `seq` and `time` to the other; whatever the limit."""
        held = np.ones(len(starts["seq"]), bool)
        if since := self.since:
            held &= ends["seq"] > since.value if since.column == "seq" else ends["time"] >= since.value
        if until := self.until:
            held &= starts[until.column] <= until.value
        return held

    def picked(self, starts: _Places, ends: _Places) -> NDArray[np.intp]:
        """The positions of those that it holds, up to the limit."""
        held = np.flatnonzero(self.holds(starts, ends))
        return held[: self.limit] if self.since else held[-(self.limit or len(held)) :]

    def retained(self, history: History) -> Rows:
        """Its rows, of a history that is loaded. It is refused if it begins before the retained ones."""
        rows = history.rows()
        if self.since and history.timely.first > 1 and len(rows):
            oldest = int(rows[self.since.column][0])
            if self.since.value < oldest - (self.since.column == "seq"):
                raise Problem(
                    422, f"since: the stream retains only the readings from seq {rows['seq'][0]} on"
                )
        return rows[self.holds(rows, rows)]
