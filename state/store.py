"""What the service asks of a store. Values are opaque bytes: a store knows no mathematics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

VERSION_BYTES = 8
LOGS = ("head", "readings", "episodes", "late")  # only older formats have the last three
EVENTS_KEPT = 10_000  # entries


class StoreError(Exception):
    """The message is fit for a user, and holds no password."""


class Unavailable(StoreError):
    """The store is away, full or read-only for now. A commit that ends so may have been applied."""


class Misconfigured(Unavailable):
    """Waiting will not help: the address, the password or the store's format is wrong."""


class Damaged(StoreError):
    """What is stored under one stream is not what a store writes."""


class Append(NamedTuple):
    """Rows for the end of a log, which numbers its rows from 1."""

    blocks: Sequence[tuple[int, bytes]]  # each with the number of its last row
    first: int  # blocks that end before this row are dropped


@dataclass(slots=True)
class Commit:
    """One atomic write to one stream."""

    stream: str
    expected: bytes | None  # the version that it was computed from; None if there was no such stream
    version: bytes  # random, so that it never matches a stream that was deleted and made again
    written: float  # epoch seconds
    summary: bytes
    parts: Mapping[str, bytes] = field(default_factory=dict)  # parts that are not named stay as they are
    logs: Mapping[str, Append] = field(default_factory=dict)  # by a name from LOGS
    records: Mapping[str, bytes] = field(default_factory=dict)  # their scope is the stream's id
    record_seconds: float = 0
    events: Sequence[bytes] = ()
    replace: bool = False  # start from no parts and empty logs
    dropped: Sequence[str] = ()  # parts to remove


class Stored(NamedTuple):
    version: bytes
    summary: bytes
    parts: dict[str, bytes]
    logs: dict[str, list[bytes]]


class Summary(NamedTuple):
    version: bytes
    written: float
    data: bytes


class Entry(NamedTuple):
    """An entry of the event log. Positions rise by one, so a jump means that entries were dropped."""

    position: int
    stream: str
    data: bytes


class Store(Protocol):
    """Calls that are made together share a round trip. Any of them may raise `Unavailable`."""

    async def inspect(self) -> list[str]:
        """Reach the store, and say which of its settings put data at risk."""

    async def probe(self) -> None:
        """Return only if the store takes writes. Raises `Misconfigured` if it lacks a right."""

    async def close(self) -> None: ...

    async def commit(self, commit: Commit) -> bool:
        """Apply all of it, once, if the stream is still at the expected version; or else none of it."""

    async def commit_each(self, commits: Sequence[Commit]) -> Sequence[bool | Exception]:
        """`commit` for different streams, in one round trip. One's error is given in its place."""

    async def is_at(self, stream: str, version: bytes | None) -> bool:
        """Whether that is the stream's version, and as durable as a commit that returned."""

    async def versions(self, streams: Sequence[str]) -> list[bytes | None]:
        """Of each stream; None if there is no such stream, or it is too damaged to have one."""

    async def load(
        self, stream: str, logs: Sequence[str] = (), parts: Sequence[str] | None = None
    ) -> Stored | None:
        """One version of a stream, with the blocks of the named logs, and the named parts or else all."""

    async def summary(self, stream: str) -> Summary | None: ...

    async def summaries(self, streams: Sequence[str]) -> list[bytes | None]:
        """The data of each one's; None if there is no such stream, and empty if it is damaged."""

    async def delete(self, stream: str, expected: bytes | None = None, event: bytes = b"") -> bool:
        """Remove a stream, at that version if one is given, and log the event. False if nothing was removed.

        It works on a store that is full.
        """

    async def scan(self, start: str, about: int) -> list[str]:
        """About that many ids, in order and without gaps, from `start` on. Empty only at the end."""

    async def count(self) -> int:
        """The number of streams."""

    async def record(self, scope: str, name: str) -> bytes | None:
        """A small value that expires, such as the reply to a request that may come again."""

    async def put_record(self, scope: str, name: str, data: bytes, seconds: float) -> None: ...

    async def hold(self, holder: str, seconds: float, changes: Mapping[str, bytes | None]) -> bool:
        """Take or keep the ledger for so long, and change its entries, as one; None removes an entry.

        The ledger has one writer at a time. False, with nothing changed, while another holds it.
        """

    async def ledger(self) -> dict[str, bytes]: ...

    async def events(self, after: int, limit: int) -> list[Entry]:
        """The oldest entries past a position, at least up to what `last_event` has returned."""

    async def last_event(self) -> int:
        """The position of the newest entry, or 0."""
