"""Gives each of a table's rows its stream, and puts them in the order of their times."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo

import numpy as np

from service.config.stream_ids import id_for
from service.config.stream_settings import StreamSettings
from service.fields.readings import Column, groups
from service.intake.chunk import Chunk
from service.intake.tables.cells import as_text
from service.intake.tables.table import Table
from service.stream.admit.arrivals import sort_keys
from service.times.columns import NO_TIME, Ints, parse_times, plain_values


class TimeOrder:
    """`column` names each row's stream; without it they are all of `stream`."""

    def __init__(self, table: Table, settings: StreamSettings, stream: str, column: str | None) -> None:
        self._table, self._zone, self._field = table, settings.zone, column and table.name(column)
        self._codes = {} if column else {stream: 0}
        self._ranks: Ints | None = None  # by place, unless each stream's rows are in order
        if table.time_field and any(falls for *_, falls in self._timed()):
            table.note("the rows are not in the order of their times, and are learnt in that order")
            places, streams, times = map(
                np.concatenate, zip(*(each[:3] for each in self._timed()), strict=True)
            )
            for _, its in groups(streams):
                times[its] = sort_keys(times[its], settings.gap_seconds)
            self._ranks = np.empty(len(places), np.int64)
            self._ranks[places[np.argsort(times, kind="stable")]] = np.arange(len(places))

    @property
    def ids(self) -> list[str]:
        """Of the streams so far, by their codes."""
        return list(self._codes)

    def chunks(self, prepare: Callable[[Chunk], list[Column]] = lambda _: []) -> Iterator[Chunk]:
        """The readings lack the streams' column. `prepare` gives what is to be carried along as the cells."""
        chunks = (self._with_streams(each._replace(cells=prepare(each))) for each in self._table.chunks())
        if (ranks := self._ranks) is not None:
            return reordered(chunks, lambda chunk: ranks[chunk.places], self._table.chunk_rows)
        return self._oldest_first(chunks)

    def as_written(self, chunks: Iterable[Chunk]) -> Iterable[Chunk]:
        """Undoes the order of `chunks`."""
        is_kept = self._ranks is None and not self._table.newest_first
        return chunks if is_kept else reordered(chunks, lambda chunk: chunk.places, self._table.chunk_rows)

    def _oldest_first(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        if not self._table.newest_first:
            return chunks
        return reordered(chunks, lambda chunk: -chunk.places, self._table.chunk_rows)

    def _timed(self) -> Iterator[tuple[Ints, Ints, Ints, bool]]:
        """The places, streams and times of some rows, and whether a stream's time falls among them."""
        latest, field = defaultdict[int, int](lambda: NO_TIME), self._table.time_field or ""
        chunks = (
            self._with_streams(each._replace(cells=[])) for each in self._table.chunks([field, self._field])
        )
        for chunk in self._oldest_first(chunks):
            times, falls = np.empty(len(chunk.places), np.int64), False
            for code, its in groups(chunk.streams):
                own = rising_times(chunk.readings.column(field)[its], self._zone, latest[code])
                times[its], latest[code] = own[1:], int(own[-1])
                falls |= bool((own[1:] < own[:-1]).any())
            yield chunk.places, chunk.streams, times, falls

    def _with_streams(self, chunk: Chunk) -> Chunk:
        if not (field := self._field):
            return chunk
        names = plain_values(chunk.readings.column(field))
        codes = dict.fromkeys(names, 0)
        for name in codes:
            if not as_text(name):
                cause = f"column {field!r} is empty, so the row belongs to no stream"
                raise self._table.refusal(chunk.numbers[names.index(name)], cause)
            codes[name] = self._codes.setdefault(id_for(as_text(name)), len(self._codes))
        streams = np.fromiter(map(codes.__getitem__, names), np.int64, len(names))
        return chunk._replace(streams=streams, readings=chunk.readings.replace({field: None}))


def rising_times(column: Column, zone: tzinfo | None, before: int = NO_TIME) -> Ints:
    """After that one. A row with none has that of the row before, and a repeated hour goes on from there."""
    times, repeated = parse_times(column, zone)
    times = np.append(before, times)
    known = np.maximum.accumulate(np.arange(len(times)) * (times != NO_TIME))
    for at, time in repeated.items():
        times[at + 1] = time.later if time < times[known[at]] else time
    return times[known]


def reordered(chunks: Iterable[Chunk], rank: Callable[[Chunk], Ints], size: int) -> Iterator[Chunk]:
    """By their rows' ranks, which are consecutive numbers. It holds `size` rows, and a file the rest."""
    # Pickle is safe here: the file has no name, and nothing but this call ever reads or writes it.
    with tempfile.SpooledTemporaryFile(1 << 20) as file:
        starts: defaultdict[int, list[int]] = defaultdict(list)
        for chunk in chunks:
            for bucket, its in groups(rank(chunk) // size):
                starts[bucket].append(file.tell())
                pickle.dump(chunk.take(its), file)
        for bucket in sorted(starts):
            pieces = []
            for start in starts[bucket]:
                file.seek(start)
                pieces.append(pickle.load(file))
            whole = Chunk.joined(pieces)
            yield whole.take(np.argsort(rank(whole)))
