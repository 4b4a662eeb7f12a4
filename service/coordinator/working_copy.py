"""A worker's copy of one stream, with what has been done to it since its last commit."""

import os
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from estimators import Change
from service.config.config import Config
from service.config.stream_settings import StreamSettings
from service.coordinator.events import pack_events
from service.coordinator.faults import unknown
from service.coordinator.fleet_names import follow_the_config, with_fleet_names
from service.coordinator.receipts import Key
from service.coordinator.source import StoreSource
from service.errors import Problem
from service.stream import Outcome, Stream
from service.stream.outcome import Event
from service.stream.status import Answer, is_unusual
from service.stream.stored.checksum import NewerFormat, add_checksum, verified
from service.stream.stored.definition import chosen, with_chosen
from service.stream.stored.layout import Writer, open_stream
from service.stream.template import from_template
from state import VERSION_BYTES, Commit, Damaged, Stored

_OVERHEAD_BYTES = 5_000  # of a stream's Python objects
_BATCH = 6  # readings in a commit, from which the next is likely to need the sample too

_versions = random.Random()  # seeded by the system; a worker is spawned, and never forked


@dataclass(slots=True)
class Pending:
    changed: bool = False
    replaced: bool = False
    receipts: dict[str, bytes] = field(default_factory=dict)
    events: list[bytes] = field(default_factory=list)
    readings: int = 0
    duplicates: int = 0
    outliers: int = 0


class WorkingCopy:
    __slots__ = (
        "_config",
        "_fault",
        "_life",
        "_writer",
        "distrust",
        "id",
        "pending",
        "rules",
        "source",
        "template",
    )

    def __init__(self, stream_id: str, stored: Stored | None, config: Config, source: StoreSource) -> None:
        self.id, self.source = stream_id, source
        self.pending = Pending()
        self.distrust = 0  # for so many more uses, another worker may well have written since the last
        self.template: Stream | None = None  # loaded for an operation that starts the stream from it
        self.rules = config.streams  # whose names it follows
        self._config = config
        self._writer: Writer | None = None
        self._fault: Exception | None = None
        self._life = b""  # new each time the stream starts afresh, so that old receipts no longer count
        if stored is not None:
            try:
                self._writer = Writer(open_stream(stream_id, stored, config.limits, source), stored)
                self._life = verified(stored.parts.get("life", b""))
                follow_the_config(self.stream, config)
            except (Damaged, NewerFormat) as fault:
                self._writer, self._fault = None, fault

    @property
    def version(self) -> bytes | None:
        return self.source.version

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

    def stream_or_new(self) -> Stream:
        """A new one is not kept until it is given to `replace`."""
        return self.stream if self.exists else self.new_stream(self.default_settings, may_start_cold=True)

    @property
    def default_settings(self) -> StreamSettings:
        return self._config.settings_for(self.id)

    def new_stream(self, settings: StreamSettings, may_start_cold: bool) -> Stream:
        """From `template`, if the settings name one. No reading is refused for a config file's template."""
        settings, limits = self.with_fleet_names(settings), self._config.limits
        if settings.history > limits.history and "history" not in settings.model_fields_set:
            settings = with_chosen(settings.model_copy(update={"history": limits.history}), chosen(settings))
        if settings.template not in (None, self.id):
            try:
                if self.template is None:
                    raise Problem(404, f"template: there is no readable stream {settings.template!r}")
                stream = from_template(self.id, settings, self.template, limits)
                follow_the_config(stream, self._config)
                return stream
            except Problem:
                if not may_start_cold:
                    raise
        return Stream(self.id, settings, limits)

    def with_fleet_names(self, settings: StreamSettings) -> StreamSettings:
        return with_fleet_names(settings, self.default_settings)

    @property
    def size(self) -> int:
        """Roughly, in bytes of memory."""
        return _OVERHEAD_BYTES + self.stream.held_bytes

    def confirm(self, version: bytes | None) -> bool:
        """Whether it is of the version that the store has, which earns it some trust."""
        if version == self.version and self.distrust:
            self.distrust -= 1
        return version == self.version

    def replace(self, stream: Stream) -> None:
        if isinstance(self._fault, NewerFormat):
            raise self._fault
        self._writer, self._fault, self._life = Writer(stream, None), None, os.urandom(8)
        self.pending.changed = self.pending.replaced = True

    def replace_and_announce(self, stream: Stream, kind: str, detail: object = None) -> None:
        """A mute goes on, since maintenance may well include a reset."""
        before = self.stream.latest if self.is_sound else Answer()
        stream.muted = self.stream.muted if self.is_sound else stream.muted
        self.replace(stream)
        self.announce(kind, detail)
        self.announce_changes(before)

    def note(self, outcome: Outcome) -> None:
        pending = self.pending
        pending.readings += outcome.accepted
        pending.duplicates += outcome.duplicates
        if events := outcome.events():
            pending.outliers += sum(event.kind == "outlier" for event in events)
            pending.events += pack_events(events, self.stream.names)

    def announce(self, kind: str, detail: object = None, cluster: int = 0) -> None:
        """An event that no reading has caused. It is of the current one, and by default of its cluster."""
        stream = self.stream
        when = time.time_ns() if stream.latest.time is None else stream.latest.time
        name = None if cluster else stream.latest.name
        event = Event(stream.seq, kind, when, cluster or stream.latest.cluster or 0, detail, name)
        self.pending.events += pack_events([event], stream.names)

    def announce_changes(self, before: Answer, changes: Sequence[Change] = ()) -> None:
        """After the user has changed the stream, whose current answer was `before`."""
        self.pending.changed, now = True, self.stream.latest
        for change in changes:
            self.announce(change.kind, change.into, change.cluster)
        if now.cluster != before.cluster:
            self.announce("changed", before.cluster)
        if now.health != before.health:
            self.announce("health", now.health)
        if (unusual := bool(is_unusual(now.unusual_score))) != bool(is_unusual(before.unusual_score)):
            self.announce("unusual" if unusual else "usual", now.unusual_features)

    def receipt_name(self, key: Key) -> str:
        return f"{self._life.hex()}-{key.name}"

    def commit(self) -> Commit | None:
        """All that is pending as one write, or None if there is nothing to write."""
        pending = self.pending
        if self._writer is None or not (pending.changed or pending.receipts):
            return None
        summary, parts, logs, dropped = self._writer.flush(self.source, is_busy=pending.readings >= _BATCH)
        if pending.replaced:
            parts["life"] = add_checksum(self._life)
        return Commit(
            stream=self.id,
            expected=self.version,
            version=_versions.randbytes(VERSION_BYTES),
            written=time.time(),
            summary=summary,
            parts=parts,
            logs=logs,
            records=pending.receipts,
            record_seconds=self._config.idempotency_seconds,
            events=pending.events,
            replace=pending.replaced,
            dropped=dropped,
        )
