"""Finds the readings that an earlier request has stored.

In the history, a duplicate has the time and values of a stored reading, and each stored reading has at most
one in a request. Past the history the time alone decides, and only a reading in a gap is new. But a request
that goes on from the current reading, or that differs from the first reading of a stretch at the same time,
begins a rival series, as after a clock's restart. The time alone does not judge the rest of that.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.online.layout import Floats
from service.fields.values import blank_out
from service.stream.present import Present
from service.stream.record import blocks
from service.stream.record.edits import Rules
from service.stream.record.record import Record
from service.stream.record.rows import Ints, Rows
from service.stream.timeline import Timeline
from service.times.columns import NO_TIME

Key = tuple[object, ...]  # equal for a reading and its duplicate

_YOUNG = 3  # readings, among which one tie shows a coarse clock


class Verdict(NamedTuple):
    duplicates: set[int]  # by index in the request
    by_time: int = 0  # those of them that were judged on their time alone
    rival: int | None = None  # the time that a rival series has reached


class Duplicates(NamedTuple):
    record: Record
    rules: Callable[[], Rules]
    timeline: Timeline
    present: Present
    partial_until: int  # as in `Schema`
    may_be_coarse: bool
    missing: Sequence[float]  # the setting, which may be newer than some stored readings

    def find(
        self,
        stamps: Ints,
        others: Mapping[int, int],
        contexts: Sequence[int] | Ints,
        values: Callable[[], Floats],
    ) -> Verdict:
        """Of readings with those own times, contexts and values. Some may have one of the `others`."""
        timeline, newest = self.timeline, max(self.timeline.newest, self.present.time)
        ahead, own = self.present.ahead, stamps[stamps != NO_TIME]
        in_doubt = own[(own <= newest) | (False if ahead is None else own >= ahead)]
        if not (len(in_doubt) or others):
            return Verdict(set(), 0, timeline.rival)
        times, ticks, doubtful = stamps.tolist(), np.unique(own).tolist(), np.unique(in_doubt).tolist()
        is_coarse = self.may_be_coarse and (
            timeline.is_coarse or (len(times) == 1 and self.record.count <= _YOUNG and timeline.ties > 0)
        )
        if is_coarse and ticks in ([timeline.previous], [timeline.newest]):
            return Verdict(set(), 0, timeline.rival)
        # No verdict may depend on when the record is trimmed.
        if ahead is not None or self.record.may_have_left(ticks[0]):
            self.record.trim(self.rules(), (self.present.time, self.present.seq))
        stored = _Stored(self.partial_until, self.missing)
        stored.recall(self.record, self.rules(), np.unique([*doubtful, *others.values()]))
        known = [time for time in doubtful if time in stored.ticks or time in stored.covered]
        if is_coarse and len(known) < len(ticks) and {*known} <= {ticks[0], ticks[-1]}:
            return Verdict(set())  # it only shares a tick with the requests around it

        same, unmatched = set(), []
        for index, time in enumerate(times):
            if time in stored.ticks or time in stored.covered or index in others:
                found = int(contexts[index]), values()[index].tolist()
                if stored.take(time, *found) or stored.take(others.get(index), *found):
                    same.add(index)
                elif time in stored.covered:
                    unmatched.append((index, time))
        matched = {times[index] for index in same}
        starts = [time - 1 for _, time in unmatched if time in stored.firsts - matched and not is_coarse]
        if 0 < ticks[0] - timeline.newest <= timeline.gap(self.rules().gap_seconds):
            starts.append(timeline.newest)
        if timeline.rival is not None:
            starts.append(timeline.rival)
        by_time = {index for index, time in unmatched if not starts or time <= min(starts)}
        rival = ticks[-1] if len(by_time) < len(unmatched) else timeline.rival
        return Verdict(same | by_time, len(by_time), rival)


class _Stored:
    """What the record has at some times."""

    def __init__(self, partial_until: int, missing: Sequence[float]) -> None:
        self.ticks: set[int] = set()  # at which it has a reading
        self.covered: set[int] = set()  # for which it has had readings that are now dropped
        self.firsts: set[int] = set()  # at which such a stretch begins with known values
        self._copies: Counter[Key] = Counter()
        self._partial: defaultdict[int, list[list[float]]] = defaultdict(list)
        self._partial_until, self._missing = partial_until, missing

    def recall(self, record: Record, rules: Rules, times: Ints) -> None:
        for block in record.around(rules, times):
            own = block[1:]
            inside = times[times.searchsorted(block["time"][0], "right" if block["seq"][0] else "left") :]
            inside = inside[: inside.searchsorted(own["time"][-1], "right")]
            after = own.take(own["time"].searchsorted(inside))
            is_edge = after["dropped"] & (after["time"] == inside)
            self.covered.update(inside[is_edge | (after["link"] == blocks.COVERED)].tolist())
            is_first = is_edge & (after["link"] != blocks.COVERED) & ~np.isnan(after["values"]).all(axis=1)
            self.firsts.update(inside[is_first].tolist())
            self._note(own, times)
        self._note(record.head.rows(), times)

    def take(self, time: int | None, context: int, values: Sequence[float]) -> bool:
        """Whether it has such a reading that is not yet matched, which it then is."""
        if time not in self.ticks:
            return False
        if self._copies[key := _key(time, context, values)]:
            self._copies[key] -= 1
            return True
        # A row from before the stream's fields changed need only agree in the values that it has.
        for kept in self._partial.get(time, ()):
            if all(old != old or old == new for old, new in zip(kept, values, strict=False)):
                self._partial[time].remove(kept)
                return True
        return False

    def _note(self, rows: Rows, times: Ints) -> None:
        rows = rows.compress(rows["own_time"] & np.isin(rows["time"], times))
        blank_out(rows["values"], self._missing)
        for seq, time, context, values in zip(*(rows[name].tolist() for name in _COMPARED), strict=True):
            self.ticks.add(time)
            if seq <= self._partial_until:
                self._partial[time].append(values)
            else:
                self._copies[_key(time, context, values)] += 1


_COMPARED = ("seq", "time", "context", "values")


def _key(time: int, context: int, values: Sequence[float]) -> Key:
    return (time, context, *[None if value != value else value for value in values])
