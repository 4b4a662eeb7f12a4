"""Joins messages that each hold one field into readings.

A reading ends when one of its fields comes again, another time comes, or its stream is quiet for a moment.
"""

import asyncio
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

from service.config.limits import Limits
from service.coordinator.reader import Reader
from service.errors import Problem, shown
from service.fields.units import read_quantity
from service.fields.values import kind_of
from service.intake import Reading
from service.intake.joining import Joiner
from service.stream import Stream
from service.stream.admit.contexts import context_columns

_QUIET_SECONDS = 0.5
_STREAMS_KEPT = 50_000  # whose last values are at hand; the others' are read from the store


@dataclass(slots=True)
class Receipt:
    """Of one message."""

    is_done: bool = False


class Lot(NamedTuple):
    """Readings to be stored, and the messages that they came in."""

    stream_id: str
    readings: list[Reading]
    receipts: list[Receipt]
    is_retained: bool


@dataclass(slots=True)
class _Unfinished:
    due: float = 0
    time: object = None
    is_retained: bool = True
    receipts: list[Receipt] = field(default_factory=list)


class FieldJoiner:
    def __init__(self, reader: Reader, limits: Limits) -> None:
        self._reader, self._limits = reader, limits
        self._joiners: OrderedDict[str, Joiner] = OrderedDict()
        self._unfinished: dict[str, _Unfinished] = {}  # the first due first

    def patience(self) -> float | None:
        """The seconds until a reading is due."""
        return next((max(0.0, each.due - time.monotonic()) for each in self._unfinished.values()), None)

    def due(self, now: float) -> list[Lot]:
        lots = []
        while (stream_id := next(iter(self._unfinished), None)) and self._unfinished[stream_id].due <= now:
            lots.append(self._finish(stream_id))
        return lots

    async def add(
        self,
        stream_id: str,
        values: Reading,
        own_time: object,
        receipt: Receipt,
        is_retained: bool,
        now: float,
    ) -> list[Lot]:
        """Returns the reading that it ends. Raises `Problem` for a value that would spoil every later one."""
        joiner, before = await self._joiner(stream_id), self._unfinished.get(stream_id)
        self._check(joiner, values)
        is_other_time = before is not None and None not in (own_time, before.time) and own_time != before.time
        lots = [self._finish(stream_id)] if before and (is_other_time or joiner.repeats(values)) else []
        unfinished = self._unfinished[stream_id] = self._unfinished.pop(stream_id, _Unfinished())
        unfinished.due = now + _QUIET_SECONDS
        unfinished.time = unfinished.time if own_time is None else own_time
        unfinished.is_retained &= is_retained
        unfinished.receipts.append(receipt)
        joiner.add(values)
        return lots

    def _check(self, joiner: Joiner, values: Reading) -> None:
        if len(joiner.values.keys() | values) > self._limits.fields:
            raise Problem(422, self._limits.too_many_fields)
        for name, value in values.items():
            if _is_number(joiner.values.get(name)) and not (_is_number(value) or kind_of(value) == "blank"):
                raise Problem(422, f"field {shown(name)}: {shown(value)} is not a number")

    def _finish(self, stream_id: str) -> Lot:
        unfinished, values = self._unfinished.pop(stream_id), self._joiners[stream_id].finish()
        reading = values if unfinished.time is None else {"time": unfinished.time, **values}
        has_values = any(value is not None for value in values.values())
        return Lot(stream_id, [reading] * has_values, unfinished.receipts, unfinished.is_retained)

    async def _joiner(self, stream_id: str) -> Joiner:
        if stream_id not in self._joiners:
            if len(self._joiners) >= _STREAMS_KEPT and next(iter(self._joiners)) not in self._unfinished:
                self._joiners.popitem(last=False)
            self._joiners[stream_id] = Joiner(await self._last_values(stream_id))
        self._joiners.move_to_end(stream_id)
        return self._joiners[stream_id]

    async def _last_values(self, stream_id: str) -> Reading:
        """As they are stored, so that they are carried forward across a restart too."""
        while True:
            try:
                return await self._reader.view(stream_id, _values_of)
            except Problem as problem:
                if problem.status != 503:
                    return {}
            await asyncio.sleep(1)


def _values_of(stream: Stream) -> Reading:
    if not len(row := stream.current_row()):
        return {}
    values = zip(stream.schema.features, row["values"][0].tolist(), strict=True)
    contexts = context_columns(stream.schema, stream.settings, row)
    known: Reading = {name: value for name, value in values if value == value}
    return known | {name: its[0] for name, its in contexts.items() if name == stream.settings.context}


def _is_number(value: object) -> bool:
    return kind_of(value) == "number" or (isinstance(value, str) and read_quantity(value) is not None)
