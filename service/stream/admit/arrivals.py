"""Puts a request's readings in order, and in their places in the stream's time."""

from collections.abc import Mapping
from functools import reduce
from itertools import pairwise

import numpy as np

from service.stream.record import gaps
from service.stream.record.rows import STEPS, Ints
from service.stream.timeline import Timeline
from service.times import SECOND, RepeatedTime
from service.times.columns import NO_TIME

_FEWEST_TO_SORT = 16
_OVERTAKEN = 60 * SECOND


def resolve(times: Ints, repeated: Mapping[int, RepeatedTime], timeline: Timeline) -> dict[int, int]:
    """Makes each time in a repeated hour the one that follows best. Gives the other, for those in doubt."""
    line = Timeline(timeline.newest, timeline.newest, timeline.previous, timeline.steps)
    others: dict[int, int] = {}
    for index, time in enumerate(times[: max(repeated, default=-1) + 1].tolist()):
        if (both := repeated.get(index)) is not None:
            times[index] = time = line.resolve(both, line.previous)
            if others or not 0 < time - line.previous <= line.gap(None):
                others[index] = both.later if time == both else int(both)
        if time != NO_TIME:
            line.place(time, time, None)
    return others


def in_time_order(times: Ints, is_table: bool, gap_seconds: float | None) -> Ints:
    """The order in which to learn them. A list is its sender's order, and is sorted only if it has none."""
    falls = np.count_nonzero(times[1:] < times[:-1])
    is_shuffled = len(times) >= _FEWEST_TO_SORT and 3 * falls > np.count_nonzero(times[1:] != times[:-1])
    if not falls or not (is_table or is_shuffled):
        return np.arange(len(times))
    return np.argsort(sort_keys(times, gap_seconds), kind="stable")


def sort_keys(times: Ints, gap_seconds: float | None) -> Ints:
    """A reading with no time stays after the one before it, and so does one with a lone time far ahead."""
    keys = times[np.maximum.accumulate(np.arange(len(times)) * (times != NO_TIME))]
    if 0 < (newest := int(keys.argmax())) < len(keys) - 1:
        before, after, last = keys[newest - 1], keys[newest + 1], np.sort(keys)[-STEPS - 2 :].tolist()
        steps = reduce(gaps.with_step, [b - a for a, b in pairwise(last[:-1])], "")
        is_between_neighbours = before <= after and not ((keys > before) & (keys < after)).any()
        if is_between_neighbours and gaps.is_gap(last[-1] - last[-2], steps, gap_seconds):
            keys[newest] = before
    return keys


def arrival_time(now: int, timeline: Timeline) -> int:
    """Of readings with no time of their own. A request may have been overtaken by a later one."""
    is_overtaken = timeline.now != timeline.newest and 0 < timeline.now - now < _OVERTAKEN
    return timeline.now if is_overtaken else now
