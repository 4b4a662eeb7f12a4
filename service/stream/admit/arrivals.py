"""Puts a request's readings in order, and in their places in the stream's time."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from service.stream.record import gaps
from service.stream.record.rows import STEPS, Ints
from service.stream.timeline import IN_TURN, NO_TIME, Timeline
from service.times import SECOND, RepeatedTime

Times = Sequence[int | None]  # each reading's own

_FEWEST_TO_SORT = 16
_OVERTAKEN = 60 * SECOND


def resolved(times: Times, timeline: Timeline) -> tuple[list[int | None], dict[int, int]]:
    """Each time in a repeated hour is the one that follows best. By index, the other for those in doubt."""
    found, others = list(times), dict[int, int]()
    if RepeatedTime in set(map(type, times)):
        line = Timeline(timeline.newest, timeline.newest, timeline.previous, timeline.steps)
        for index, time in enumerate(times):
            if type(time) is RepeatedTime:
                both, time = time, line.resolve(time, line.previous)
                found[index] = time
                if others or not 0 < time - line.previous <= line.gap(None):
                    others[index] = both.later if time == both else int(both)
            if time is not None:
                line.place(time, time, None)
    return found, others


def in_time_order(times: Times, is_table: bool, gap_seconds: float | None) -> list[int] | None:
    """The order in which to learn them, unless that is as they came.

    A list is its sender's order of arrival, and is sorted only if it is in no order at all.
    """
    if len(times) < 2 or None in times:
        return None
    stamps = np.array(times, np.int64)
    falls = np.count_nonzero(stamps[1:] < stamps[:-1])
    is_shuffled = len(stamps) >= _FEWEST_TO_SORT and 3 * falls > np.count_nonzero(stamps[1:] != stamps[:-1])
    if not falls or not (is_table or is_shuffled):
        return None
    if (stray := stray_among(stamps, gap_seconds)) is not None:
        stamps[stray] = stamps[stray - 1]
    order: list[int] = np.argsort(stamps, kind="stable").tolist()
    return order


def stray_among(times: Ints, gap_seconds: float | None) -> int | None:
    """A lone time far ahead, among rows that are in order, is wrong. Sorted, it would be current."""
    if not 0 < (newest := int(times.argmax())) < len(times) - 1:
        return None
    before, after, last = times[newest - 1], times[newest + 1], np.sort(times)[-STEPS - 2 :].tolist()
    steps = reduce(gaps.with_step, [b - a for a, b in pairwise(last[:-1])], "")
    is_between_neighbours = before <= after and not ((times > before) & (times < after)).any()
    return newest if is_between_neighbours and gaps.is_gap(last[-1] - last[-2], steps, gap_seconds) else None


def arrival_time(now: int, timeline: Timeline) -> int:
    """Of readings with no time of their own. A request may have been overtaken by a later one."""
    is_overtaken = timeline.now != timeline.newest and 0 < timeline.now - now < _OVERTAKEN
    return timeline.now if is_overtaken else now


def placed(times: Times, arrivals: Sequence[int], timeline: Timeline, gap_seconds: float | None) -> list[int]:
    """Where each falls. It moves the timeline."""
    if times and times[0] is None and len(set(times)) == len(set(arrivals)) == 1:
        return [timeline.place(None, arrivals[0], gap_seconds)] + [IN_TURN] * (len(times) - 1)
    places = [timeline.place(own, arrival, gap_seconds) for own, arrival in zip(times, arrivals, strict=True)]
    if IN_TURN in places and timeline.newest != NO_TIME:
        timeline.rival = None
    return places
