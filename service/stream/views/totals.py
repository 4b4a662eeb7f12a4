"""The time that a stream spent in each mode, by period: the body of `GET /totals`."""

from collections import defaultdict
from datetime import UTC, tzinfo

from service.errors import Problem
from service.periods import Periods
from service.stream.stream import Stream
from service.stream.views.flat import Columns
from service.stream.views.names import name_of
from service.stream.views.stays import Stays
from service.stream.window import Window
from service.times import EARLIEST, LATEST, SECOND, local

HEADINGS = ("stream", "start", "cluster", "name", "seconds", "stays", "retained_since")


def retained_since(stream: Stream, zone: tzinfo | None) -> str | None:
    """When the first of its episodes began, which are loaded."""
    times = stream.episodes.log.rows()["time"]
    return local(int(times[0]), zone or stream.settings.zone or UTC).isoformat() if len(times) else None


def totals_table(stream: Stream, periods: Periods, window: Window, zone: tzinfo | None, most: int) -> Columns:
    """A stay counts in each period that it reaches. A time in the window cuts stays; a seq picks them."""
    zone, stays = zone or stream.settings.zone or UTC, Stays.in_todays_modes(stream).within(window)
    since = window.since.value if window.since and window.since.column == "time" else EARLIEST
    until = window.until.value if window.until and window.until.column == "time" else LATEST
    sums: defaultdict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0])
    first = last = 0  # of the period at hand
    for cluster, start, end in zip(*(column.tolist() for column in stays[:3]), strict=True):
        time, stop = max(start, since), min(end, until)
        is_an_instant = since <= start == end < until
        while time < stop or is_an_instant:
            if not first <= time < last:
                first, last = periods.around(time, zone)
            sums[first, cluster][0] += min(stop, last) - time
            sums[first, cluster][1] += 1
            time, is_an_instant = last, False
            if len(sums) > most:
                raise Problem(
                    422, "there would be too many rows; ask for longer periods, less time or fewer streams"
                )
    keys, names = sorted(sums), stream.names()
    columns = (
        [stream.id] * len(keys),
        [local(start, zone).isoformat() for start, _ in keys],
        [cluster for _, cluster in keys],
        [name_of(cluster, names) for _, cluster in keys],
        [sums[key][0] / SECOND for key in keys],
        [sums[key][1] for key in keys],
        [retained_since(stream, zone)] * len(keys),
    )
    return dict(zip(HEADINGS, columns, strict=True))
