"""The work of `replay`: one pass that checks the file and finds where to start, and one that sends it."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from modewatch.batches import Batches
from service.cli.flags import checked_settings
from service.cli.replay.client import Client
from service.cli.replay.resume import Resume
from service.cli.terminal import with_progress
from service.config.stream_settings import StreamSettings
from service.fields.readings import groups
from service.intake.account import Account
from service.intake.chunk import Chunk
from service.intake.order import TimeOrder
from service.intake.roles import Roles
from service.intake.tables.table import Table
from service.phrases import counted, listed
from service.times import SECOND
from service.times.columns import NO_TIME, Ints, parse_times

_ASKED = 3  # streams, for what they have made of the columns


class Sender:
    noun, unit = "reading", "row"  # what a stream learns, and what the file has

    def __init__(
        self, client: Client, table: Table, flags: dict[str, Any], stream: str | None, column: str | None
    ) -> None:
        self._client, self._table, self._flags = client, table, flags
        self._stream, self._column = stream or "", column
        self._settings: dict[str, dict[str, Any]] = {}  # by stream, once the flags are applied
        self._roles: dict[str, Roles] = {}  # by the settings, as JSON
        self._ids: list[str] = []  # by code
        self._learnt: Counter[str] = Counter()  # rows at the start of each stream that it has already
        self._counts: Counter[str] = Counter()
        self._time_field, self._size = table.time_field, max(1, min(2000, 100_000 // len(table.columns)))
        self._order: TimeOrder | None = None
        checked_settings(flags)

    @property
    def accepted(self) -> int:
        return self._counts["accepted"]

    def prepare(self, resume: bool) -> None:
        """Whatever is wrong with the file shows here, before any reading is sent."""
        resumes: dict[str, Resume] = {}
        for chunk in with_progress(self._chunks(), self._table.grid.count):
            self._counts["rows"] += len(chunk.places)
            for code, its in groups(chunk.streams):
                stream, readings = self._ids[code], chunk.readings.take(its)
                with self._table.refusing(chunk.numbers[its]):
                    self._roles_of(stream).values(readings)
                # A stream knows its own duplicates by their times, also those that lie among new readings.
                if resume and not (self._time_field and self._settings[stream]["dedupe"]):
                    if stream not in resumes:
                        resumes[stream] = Resume(
                            self._client, stream, self._settings[stream], self._time_field
                        )
                    for reading in readings.with_units({}):
                        resumes[stream].see(reading)
        self._learnt.update({stream: each.rows_learnt() for stream, each in resumes.items()})
        for stream in self._settings if self._flags else ():
            self._configure(stream)

    def send(self, speed: float | None) -> None:
        chunks = with_progress(self._unlearnt(), lambda: self._counts["rows"] - self._learnt.total())
        batches: dict[int, Batches[Any]] = {}
        ticks = self._in_whole_ticks(chunks)
        for chunk in self._when_due(ticks, speed) if speed else ticks:
            times = self._times(chunk)
            for code, its in groups(chunk.streams):
                batches.setdefault(code, Batches(partial(self._client.observe, self._ids[code]), self._size))
                with self._table.refusing(chunk.numbers):
                    for _, reply in batches[code].replies(chunk.readings, its, times[its]):
                        self._counts.update(
                            {key: reply[key] for key in ("accepted", "duplicates", "skipped_by_time")}
                        )

    def report(self) -> str:
        target = counted(len(self._settings), "stream") if self._column else self._stream
        lines = [f"{target} learnt {counted(self.accepted, self.noun)}, at {self._client.address}"]
        if learnt := self._learnt.total():
            lines.append(f"Skipped {counted(learnt, self.unit)} learnt before; --again sends them too.")
        if duplicates := self._counts["duplicates"]:
            lines.append(f"Skipped {counted(duplicates, self.unit)} sent before.")
        if by_time := self._counts["skipped_by_time"]:
            lines[-1] += f" {by_time:,} are past the history, and were known by their time alone."
        if empty := self._counts["empty"]:
            lines.append(f"Skipped {counted(empty, self.unit)} with no value.")
        return "\n".join([*lines, *self._how_it_was_read()])

    def _how_it_was_read(self) -> Iterator[str]:
        models = (self._client.get(stream, "/model") for stream in list(self._settings)[:_ASKED])
        account = Account.of(self._table, filter(None, models))
        yield f"Features: {listed(account.features)}"
        yield from account.lines()

    def _chunks(self) -> Iterator[Chunk]:
        """Of the rows that have a value, in the order to send them in."""
        self._counts["empty"] = 0
        if self._order is None:
            settings = self._flagged_settings(self._stream)
            self._order = TimeOrder(self._table, settings, self._stream, self._column)
        for chunk in self._order.chunks():
            self._ids, is_kept = self._order.ids, np.ones(len(chunk.places), bool)
            for code, its in groups(chunk.streams):
                is_kept[its] = self._roles_of(self._ids[code]).have_values(chunk.readings.take(its))
            self._counts["empty"] += int(np.count_nonzero(~is_kept))
            yield chunk.take(np.flatnonzero(is_kept))

    def _roles_of(self, stream: str) -> Roles:
        if stream not in self._settings:
            self._settings[stream] = self._flagged_settings(stream).model_dump()
        if (key := repr(self._settings[stream])) not in self._roles:
            without = [self._table.name(self._column)] if self._column else []
            self._roles[key] = self._table.roles(checked_settings(self._settings[stream]), without)
        return self._roles[key]

    def _stored_settings(self, stream: str) -> dict[str, Any]:
        return dict(self._client.get(stream) or {})

    def _flagged_settings(self, stream: str | None) -> StreamSettings:
        """Those that it will have once the flags are applied."""
        return checked_settings((self._stored_settings(stream) if stream else {}) | self._flags)

    def _configure(self, stream: str) -> None:
        """Settings that no flag names stay as they are."""
        stored = self._stored_settings(stream)
        if stored | self._flags != stored:
            self._client.put(stream, stored | self._flags)

    def _unlearnt(self) -> Iterator[Chunk]:
        to_skip = self._learnt.copy()
        for chunk in self._chunks():
            is_kept = np.ones(len(chunk.places), bool)
            for code, its in groups(chunk.streams):
                skipped = its[: to_skip[self._ids[code]]]
                is_kept[skipped] = False
                to_skip[self._ids[code]] -= len(skipped)
            if is_kept.any():
                yield chunk.take(np.flatnonzero(is_kept))

    def _times(self, chunk: Chunk) -> Ints:
        """Or with none, a second for each row."""
        if self._time_field is None:
            return chunk.places * SECOND
        return parse_times(chunk.readings.column(self._time_field), None)[0]

    def _in_whole_ticks(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """The rows at a chunk's last time wait for the next, unless they are all that it has."""
        held: list[Chunk] = []
        for chunk in chunks:
            times = self._times(chunk := Chunk.joined([*held, chunk]) if held else chunk)
            cut = int(np.flatnonzero(times != times[-1]).max(initial=-1)) + 1
            held = [chunk.take(np.arange(cut, len(times)))] if cut or len(times) < self._size else []
            if cut or not held:
                yield chunk.take(np.arange(cut or len(times)))
        yield from held

    def _when_due(self, chunks: Iterable[Chunk], speed: float) -> Iterator[Chunk]:
        """A step back in time, as to the next station's rows, takes none."""
        due, latest = time.monotonic(), None
        for chunk in chunks:
            times = self._times(chunk)
            seconds = np.where(times == NO_TIME, np.nan, times / SECOND)
            steps = np.diff(seconds, prepend=seconds[0] if latest is None else latest)
            steps = steps if self._time_field else np.abs(steps).clip(max=1)
            dues = due + np.nan_to_num(steps).clip(0).cumsum() / speed
            start = 0
            while start < len(dues):
                time.sleep(min(max(0, dues[start] - time.monotonic()), 3600))
                if (end := int(dues.searchsorted(time.monotonic(), "right"))) > start:
                    yield chunk.take(np.arange(start, end))
                    start = end
            due, latest = dues[-1], seconds[-1]
