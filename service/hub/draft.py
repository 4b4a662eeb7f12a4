"""A worker's copy of one stream, with what has been done to it since its last commit."""

import os
import time
from dataclasses import dataclass, field

from service.hub import events
from service.hub.faults import unknown
from service.hub.receipts import Key
from service.limits import Limits
from service.stream import Outcome, Stream
from service.stream.seal import NewerFormat, seal, unseal
from service.stream.stored import Writer, revive
from state import VERSION_BYTES, Commit, Damaged, Stored

_OVERHEAD_BYTES = 24_000  # of a stream's Python objects and scratch arrays


@dataclass(slots=True)
class Pending:
    changed: bool = False
    replaced: bool = False
    receipts: dict[str, bytes] = field(default_factory=dict)
    events: list[bytes] = field(default_factory=list)
    readings: int = 0
    duplicates: int = 0
    outliers: int = 0


class Draft:
    def __init__(self, stream_id: str, stored: Stored | None, limits: Limits) -> None:
        self.id = stream_id
        self.version = stored.version if stored else None
        self.pending = Pending()
        self._writer: Writer | None = None
        self._fault: Exception | None = None
        self._life = b""  # new each time the stream starts afresh, so that old receipts no longer count
        self._part_bytes = {name: len(data) for name, data in stored.parts.items()} if stored else {}
        if stored is not None:
            try:
                self._writer = Writer(revive(stream_id, stored, limits), is_stored=True)
                self._life = unseal(stored.parts.get("life", b""))
            except (Damaged, NewerFormat) as fault:
                self._writer, self._fault = None, fault

    @property
    def exists(self) -> bool:
        return self._writer is not None or self._fault is not None

    @property
    def is_sound(self) -> bool:
        return self._writer is not None

    @property
    def stream(self) -> Stream:
        if self._writer is None:
            raise self._fault or unknown(self.id)
        return self._writer.stream

    @property
    def size(self) -> int:
        """Roughly, in bytes of memory."""
        return _OVERHEAD_BYTES + 4 * sum(self._part_bytes.values()) + self.stream.history.held_bytes

    def replace(self, stream: Stream) -> None:
        if isinstance(self._fault, NewerFormat):
            raise self._fault
        self._writer, self._fault, self._life = Writer(stream, is_stored=False), None, os.urandom(8)
        self._part_bytes = {}
        self.pending.changed = self.pending.replaced = True

    def note(self, outcome: Outcome) -> None:
        pending = self.pending
        pending.readings += outcome.accepted
        pending.duplicates += outcome.duplicates
        if happenings := outcome.happenings():
            pending.outliers += sum(happening.kind == "outlier" for happening in happenings)
            pending.events += events.pack(happenings, self.stream.names())

    def receipt_name(self, key: Key) -> str:
        return f"{self._life.hex()}-{key.name}"

    def commit(self, receipt_seconds: float) -> Commit | None:
        """All that is pending as one write, or None if there is nothing to write."""
        pending = self.pending
        if self._writer is None or not (pending.changed or pending.receipts):
            return None
        summary, parts, logs = self._writer.flush()
        if pending.replaced:
            parts["life"] = seal(self._life)
        self._part_bytes.update({name: len(data) for name, data in parts.items()})
        return Commit(
            stream=self.id,
            expected=self.version,
            version=os.urandom(VERSION_BYTES),
            written=time.time(),
            summary=summary,
            parts=parts,
            logs=logs,
            records=pending.receipts,
            record_seconds=receipt_seconds,
            events=pending.events,
            replace=pending.replaced,
        )
