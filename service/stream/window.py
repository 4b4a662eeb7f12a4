"""A stretch of a stream's past, as `since` and `until` give it."""

from datetime import tzinfo
from typing import NamedTuple, Self

from service.errors import Problem, shown
from service.stream.record.record import Extent
from service.stream.record.rows import Rows
from service.stream.stream_state import StreamState
from service.times import format_time, parse_time

MOST_FITTED = 100_000  # readings of a stretch, from which a mode, a baseline or an analysis is made

_LARGEST_SEQ = 10**9  # as an epoch this was the year 2001


class Bound(NamedTuple):
    """The value of `since` or `until`."""

    is_seq: bool  # or else it is a time
    value: int

    @classmethod
    def parse(cls, text: str, zone: tzinfo | None) -> Self:
        if text.isascii() and text.isdigit() and len(text) < len(str(_LARGEST_SEQ)):
            return cls(True, int(text))
        # An unescaped + of a time zone arrives as a space.
        return cls(False, int(parse_time(text.replace(" ", "+") if "T" in text else text, zone)))


class Window(NamedTuple):
    """Rows after a seq or from a time on, and up to a seq or a time."""

    since: Bound | None = None
    until: Bound | None = None

    @classmethod
    def parse(cls, since: str | None, until: str | None, zone: tzinfo | None) -> Self:
        def bound(name: str, text: str | None) -> Bound | None:
            try:
                return Bound.parse(text, zone) if text else None
            except ValueError as error:
                raise Problem(422, f"{name}: {shown(text)} {error}") from None

        return cls(bound("since", since), bound("until", until))

    @property
    def extent(self) -> Extent:
        ends: dict[str, int] = {}
        if since := self.since:
            ends |= {"first_seq": since.value + 1} if since.is_seq else {"since": since.value}
        if until := self.until:
            ends["last_seq" if until.is_seq else "until"] = until.value
        return Extent(**ends)

    def retained(self, stream: StreamState) -> Rows:
        """Its rows, or the last of very many. It is refused if it begins before the retained ones."""
        record = stream.sealed(is_exact=True)
        if self.since and record.retained < record.count:
            index = record.root.index.compress(record.root.index["retained"] > 0)
            block = record.editor(stream.rules()).block(index[0])[1:]
            seq, time = int(index["low"].min()), int(block["time"][~block["dropped"]][0])
            if self.since.value < (seq - 1 if self.since.is_seq else time):
                oldest = f"seq {seq} on, since {format_time(time)}"
                raise Problem(422, f"since: the stream retains only the readings from {oldest}")
        return stream.last_rows(MOST_FITTED, self.extent)
