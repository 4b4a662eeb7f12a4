"""A stream's past as flat rows: the bodies of `GET /history` and `GET /episodes`."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from service.stream.episodes import EPISODE
from service.stream.log import Rows
from service.stream.status import Episode
from service.stream.stream import Stream
from service.stream.tracks.rows import names_of
from service.stream.tracks.stream import TrackStream
from service.stream.views.names import name_of
from service.times import SECOND, format_time, parse_time

Columns = dict[str, list[Any]]
_Places = Rows | Mapping[str, NDArray[np.int64]]

_LARGEST_SEQ = 10**9  # as an epoch this was the year 2001


class Bound(NamedTuple):
    """The value of `since` or `until`."""

    column: str  # "seq" or "time"
    value: int

    @classmethod
    def parse(cls, text: str, zone: tzinfo | None) -> Self:
        if text.isascii() and text.isdigit() and len(text) < len(str(_LARGEST_SEQ)):
            return cls("seq", int(text))
        # An unescaped + of a time zone arrives as a space.
        return cls("time", int(parse_time(text.replace(" ", "+") if "T" in text else text, zone)))


class Window(NamedTuple):
    """Rows after a seq or from a time on, and up to a seq or a time.

    `limit` takes the first of those if there is a `since`, and otherwise the last.
    """

    since: Bound | None = None
    until: Bound | None = None
    limit: int | None = None

    def holds(self, starts: _Places, ends: _Places) -> NDArray[np.bool_]:
        """Of things that reach from the one `seq` and `time` to the other; whatever the limit."""
        held = np.ones(len(starts["seq"]), bool)
        if since := self.since:
            held &= ends["seq"] > since.value if since.column == "seq" else ends["time"] >= since.value
        if until := self.until:
            held &= starts[until.column] <= until.value
        return held


def history_table(stream: Stream, rows: Rows) -> Columns:
    names = stream.names()
    clusters = rows["cluster"].tolist()
    answered = rows["cluster"] > 0
    table = {
        "seq": rows["seq"].tolist(),
        "time": list(map(format_time, rows["time"].tolist())),
        "cluster": _where(answered, rows["cluster"]),
        "name": [name_of(cluster, names) for cluster in clusters],
        "probability": _where(answered, rows["probability"]),
        "outlier": rows["outlier"].tolist(),
        "outlier_score": _where(answered, rows["outlier_score"]),
    }
    own = {
        name: _where(~np.isnan(v), v)
        for name, v in zip(stream.schema.features, rows["values"].T, strict=True)
    }
    if isinstance(stream, TrackStream):
        table["track"] = [name or None for name in names_of(rows)]
        del own["geographic"]
    if stream.settings.context is not None:
        own[stream.settings.context] = [stream.schema.contexts[code] for code in rows["context"].tolist()]
    for name, column in own.items():
        heading = name
        while heading in table or (heading != name and heading in own):
            heading = f"reading.{heading}"
        table[heading] = column
    heading = "late"  # last, and giving way, so that it moves and renames none of the user's columns
    while heading in table:
        heading = f"answer.{heading}"
    return table | {heading: rows["late"].tolist()}


def episode_table(stream: Stream, window: Window) -> Columns:
    """An episode ends when the next begins, or before a gap; the present one, at the current reading."""
    episodes, names = stream.episodes.log.rows(), stream.names()
    beyond = Episode(stream.seq + 1, stream.latest.time or 0, late=stream.history.late.count)
    following = np.concatenate([episodes, np.array([beyond], EPISODE)])[1:]
    ends, last_seqs = np.maximum(following["time"] - following["gap"], episodes["time"]), following["seq"] - 1
    readings = following["seq"] - following["late"] - (episodes["seq"] - episodes["late"])
    picked = np.flatnonzero(window.holds(episodes, {"seq": last_seqs, "time": ends}))
    picked = picked[: window.limit] if window.since else picked[-(window.limit or len(picked)) :]
    episodes, ends, last_seqs = episodes[picked], ends[picked], last_seqs[picked]
    starts = episodes["time"].tolist()
    return {
        "cluster": episodes["cluster"].tolist(),
        "name": [name_of(cluster, names) for cluster in episodes["cluster"].tolist()],
        "start": list(map(format_time, starts)),
        "end": list(map(format_time, ends.tolist())),
        "seconds": [(end - start) / SECOND for start, end in zip(starts, ends.tolist(), strict=True)],
        "readings": readings[picked].tolist(),
        "first_seq": episodes["seq"].tolist(),
        "last_seq": last_seqs.tolist(),
        "ongoing": (last_seqs == stream.seq).tolist(),
    }


def _where(present: NDArray[np.bool_], values: NDArray[Any]) -> list[Any]:
    column = values.astype(object)
    column[~present] = None
    return list(column)
