"""The work of `replay`: one pass that checks the file and finds where to start, and one that sends it."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from service.cli.flags import checked_settings
from service.cli.replay.client import Client
from service.cli.replay.resume import Resume
from service.cli.terminal import with_progress
from service.errors import Problem
from service.intake import Reading
from service.intake.table import Row, Table
from service.reporting.phrases import counted
from service.tables.order import Item, TimeOrder, whole_ticks
from service.tables.rows import Screen, block_size, refusal
from service.times import SECOND, parse_time
from service.units import read_quantity


class Sender:
    noun, unit = "reading", "row"  # what a stream learns, and what the file has

    def __init__(
        self, client: Client, table: Table, flags: dict[str, Any], stream: str | None, column: str | None
    ) -> None:
        self._client, self._table, self._flags = client, table, flags
        self._stream, self._column = stream or "", column
        self._settings: dict[str, dict[str, Any]] = {}  # by stream, once the flags are applied
        self._screens: dict[str, Screen] = {}
        self._learnt: Counter[str] = Counter()  # rows at the start of each stream that it has already
        self._rows = self._gaps = self._duplicates = self._by_time = 0
        self._time_field, self._block = table.time_field, block_size(table)
        self._notes: Iterable[str] = table.notes
        self.accepted = 0
        self._order: TimeOrder | None = None
        checked_settings(flags)

    def prepare(self, resume: bool) -> None:
        """Whatever is wrong with the file shows here, before any reading is sent."""
        resumes: dict[str, Resume] = {}
        for stream, row in with_progress(self._items(), self._table.grid.count):
            self._rows += 1
            # A stream knows its own duplicates by their times, also those that lie among new readings.
            if resume and not (self._time_field and self._settings[stream]["dedupe"]):
                if stream not in resumes:
                    resumes[stream] = Resume(
                        self._client, stream, self._settings[stream], self._table.time_field
                    )
                resumes[stream].see(row.reading)
        self._learnt.update({stream: each.rows_learnt() for stream, each in resumes.items()})
        for stream in self._settings if self._flags else ():
            self._configure(stream)

    def send(self, speed: float | None) -> None:
        items = with_progress(self._unlearnt(), lambda: self._rows - self._learnt.total())
        for block in self._blocks(items, speed):
            by_stream: defaultdict[str, list[Row]] = defaultdict(list)
            for stream, row in block:
                by_stream[stream].append(row)
            for stream, rows in by_stream.items():
                self._observe(stream, rows)

    def report(self) -> str:
        target = counted(len(self._settings), "stream") if self._column else self._stream
        lines = [f"{target} learnt {counted(self.accepted, self.noun)}, at {self._client.address}"]
        if learnt := self._learnt.total():
            lines.append(f"Skipped {counted(learnt, self.unit)} learnt before; --again sends them too.")
        if self._duplicates:
            alone = f" {self._by_time:,} are past the history, and were known by their time alone." * bool(
                self._by_time
            )
            lines.append(f"Skipped {counted(self._duplicates, self.unit)} sent before.{alone}")
        if self._gaps:
            lines.append(f"Skipped {counted(self._gaps, self.unit)} with no value.")
        return "\n".join([*lines, *(f"Note: {note}." for note in self._notes)])

    def _items(self) -> Iterator[Item]:
        self._gaps = 0
        if self._order is None:
            stored = self._stored_settings(self._stream) if self._stream else {}
            self._order = TimeOrder(
                self._table, checked_settings(stored | self._flags), self._stream, self._column
            )
        for stream, row in self._order:
            if stream not in self._screens:
                self._meet(stream)
            if self._screens[stream].admits(row):
                yield stream, row
            else:
                self._gaps += 1

    def _meet(self, stream: str) -> None:
        settings = checked_settings(self._stored_settings(stream) | self._flags)
        self._settings[stream] = settings.model_dump()
        self._screens[stream] = Screen(self._table, settings, self._column)

    def _stored_settings(self, stream: str) -> dict[str, Any]:
        return dict(self._client.get(stream) or {})

    def _configure(self, stream: str) -> None:
        """Settings that no flag names stay as they are."""
        stored = self._stored_settings(stream)
        if stored | self._flags != stored:
            self._client.put(stream, stored | self._flags)

    def _unlearnt(self) -> Iterator[Item]:
        to_skip = self._learnt.copy()
        for stream, row in self._items():
            if to_skip[stream] > 0:
                to_skip[stream] -= 1
            else:
                yield stream, row

    def _blocks(self, items: Iterable[Item], speed: float | None) -> Iterator[list[Item]]:
        """A block ends when it is full, or when the next row is not yet due."""
        pace = _Pace(speed, self._time_field) if speed else None
        block: list[Item] = []
        for tick in whole_ticks(items, 1, lambda item: self._time_of(item[1]), 4 * self._block):
            due = pace.due(tick[0][1]) if pace else 0
            if len(block) >= self._block or due > time.monotonic():
                yield block
                block = []
                while (wait := due - time.monotonic()) > 0:
                    time.sleep(min(wait, 3600))
            block += tick
        yield block

    def _time_of(self, row: Row) -> object:
        return row.reading.get(self._time_field or "")

    def _with_units(self, reading: Reading) -> Reading:
        """The stream may have had its earlier readings with another prefix."""
        texts = {name: f"{reading.get(name)!r} {unit}" for name, unit in self._table.units.items()}
        return reading | {name: text for name, text in texts.items() if read_quantity(text)}

    def _observe(self, stream: str, rows: list[Row]) -> None:
        try:
            reply = self._client.observe(stream, [self._with_units(row.reading) for row in rows])
        except Problem as problem:
            if problem.status == 413 and len(rows) > 1:  # the service, or a proxy, takes smaller requests
                for half in whole_ticks(rows, len(rows) // 2, self._time_of, len(rows) - 1):
                    self._observe(stream, half)
                return
            if place := re.match(r"row (\d+): ", problem.detail):
                raise refusal(self._table, rows[int(place[1]) - 1], problem.detail[place.end() :]) from None
            raise
        self.accepted += reply["accepted"]
        self._duplicates += reply["duplicates"]
        self._by_time += reply["skipped_by_time"]


class _Pace:
    """When each row is due, on the monotonic clock."""

    def __init__(self, speed: float, time_field: str | None) -> None:
        self._speed, self._time_field = speed, time_field
        self._due: float | None = None
        self._latest: int | None = None

    def due(self, row: Row) -> float:
        step = self._step(row) / self._speed
        self._due = time.monotonic() if self._due is None else self._due + step
        return self._due

    def _step(self, row: Row) -> float:
        """Seconds since the row before. A step back in time, as to the next station's rows, takes none."""
        if self._time_field is None:
            return 1
        try:
            now = parse_time(row.reading[self._time_field])
        except ValueError:
            return 0
        before, self._latest = self._latest, now
        return 0 if before is None else max(0, now - before) / SECOND
