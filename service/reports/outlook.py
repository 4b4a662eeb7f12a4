"""How long the present stay is likely to last, and how usual it is: the body of `GET /outlook`."""

from datetime import UTC, timedelta, tzinfo
from typing import Any

import numpy as np

from estimators import stays as past
from service.stream.record.episodes import Grouping, find_episodes
from service.stream.record.record import Extent
from service.stream.record.rows import MODE, Rows
from service.stream.stream import Stream
from service.times import SECOND, format_time, local

_STAYS = 2000  # the latest, from which it judges


def stays_of(stream: Stream) -> Rows:
    """Up to the current reading. A stay is in the user's or a rule's name, or else in a living mode."""
    record, legend, groups = stream.sealed(), stream.legend, dict[object, int]()
    merged = stream.learner.model.merged() if stream.learner else {}

    def group(label: int) -> int:
        mode = legend.counted(label) // MODE
        kind = legend.given(label) or record.root.names.get(label % MODE) or merged.get(mode, mode)
        return groups.setdefault(kind, len(groups) + 1) if kind else 0

    extent = Extent(until=stream.present.time)
    return find_episodes(record, stream.rules(), Grouping(group), extent, last=_STAYS)


def outlook(stream: Stream) -> dict[str, Any]:
    """As of the current reading."""
    stays, latest, zone = stays_of(stream), stream.latest, stream.settings.zone or UTC
    body: dict[str, Any] = {"stream": stream.id, "cluster": latest.cluster, "name": latest.name}
    body |= dict.fromkeys(("time", "since", "elapsed_seconds", "remaining", "time_of_day"))
    if latest.time is None or latest.cluster is None or not len(stays):
        return body | {"notes": ["too little past: the stream has not been in any mode yet"]}

    is_mode, since = stays["label"] == stays["label"][-1], int(stays["start"][-1])
    starts = np.array([_on_the_clock(time, zone) for time in stays["start"].tolist()])
    lengths = (stays["end"] - stays["start"]) / SECOND
    now, age, notes = _on_the_clock(latest.time, zone), max(0, latest.time - since) / SECOND, []
    body |= {"time": format_time(latest.time), "since": format_time(since), "elapsed_seconds": age}

    ended = np.flatnonzero(is_mode[:-1])
    if found := past.remaining(starts[ended], lengths[ended], now, age):
        low, median, high = (round(seconds, 3) for seconds in found[:3])
        body["remaining"] = {"median_seconds": median, "low_seconds": low, "high_seconds": high}
        body["remaining"] |= {"coverage": past.COVERAGE, "stays": found.stays}
    else:
        count = np.count_nonzero(lengths[ended] > age)
        notes.append(
            f"too little past to tell how long: {count} of {len(ended)} earlier stays in this mode lasted"
            f" longer than this one has, and it takes {past.FEWEST_STAYS}"
        )
    if usual := past.share_of_the_time(starts, starts + lengths, is_mode, now):
        overall = float(lengths[is_mode].sum() / lengths.sum())
        body["time_of_day"] = {"share": usual[0], "overall_share": overall, "days": usual[1]}
    else:
        notes.append(
            f"too little past to tell how common: it takes {past.FEWEST_DAYS} earlier days at this time"
        )
    return body | {"notes": notes}


def _on_the_clock(time: int, zone: tzinfo) -> float:
    return time / SECOND + (local(time, zone).utcoffset() or timedelta()).total_seconds()
