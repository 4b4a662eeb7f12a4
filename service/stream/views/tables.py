"""A stream's past as flat rows: the bodies of `GET /history` and `GET /episodes`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.stream.stream import Stream
from service.stream.tracks.rows import names_of
from service.stream.tracks.stream import TrackStream
from service.stream.views.names import name_of
from service.times import SECOND, format_time, parse_time

Columns = dict[str, list[Any]]

_LARGEST_SEQ = 10**9  # as an epoch this was the year 2001


class Window(NamedTuple):
    """Rows after a seq or from a time on, and the first `limit` of those; with neither, the last `limit`."""

    seq: int | None = None
    time: int | None = None
    limit: int | None = None

    @classmethod
    def parse(cls, since: str | None, limit: int | None) -> "Window":
        if not since:
            return cls(limit=limit)
        if since.isascii() and since.isdigit() and len(since) < len(str(_LARGEST_SEQ)):
            return cls(seq=int(since), limit=limit)
        # An unescaped + of a time zone arrives as a space.
        return cls(time=parse_time(since.replace(" ", "+") if "T" in since else since), limit=limit)

    def pick(self, seqs: NDArray[np.int64], times: NDArray[np.int64]) -> NDArray[np.intp]:
        if self.seq is not None:
            return np.flatnonzero(seqs > self.seq)[: self.limit]
        if self.time is not None:
            return np.flatnonzero(times >= self.time)[: self.limit]
        return np.arange(len(seqs))[-(self.limit or len(seqs)) :]


def history_table(stream: Stream, window: Window) -> Columns:
    retained = stream.history.last(stream.settings.history)
    seqs = np.arange(stream.seq - len(retained), stream.seq) + 1
    picked = window.pick(seqs, retained["time"])
    rows, names = retained[picked], stream.names()
    clusters = rows["cluster"].tolist()
    answered = rows["cluster"] > 0
    table = {
        "seq": seqs[picked].tolist(),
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
    return table


def episode_table(stream: Stream, window: Window) -> Columns:
    """An episode ends when the next begins; the present one reaches to the latest reading."""
    episodes = stream.episodes.log.rows()
    now = [stream.latest.time] if len(episodes) else []
    ends = np.array([*episodes["time"][1:].tolist(), *now], np.int64)
    last_seqs = np.append(episodes["seq"][1:] - 1, stream.seq)[: len(episodes)]
    picked = window.pick(last_seqs, ends)
    episodes, ends, last_seqs, names = episodes[picked], ends[picked], last_seqs[picked], stream.names()
    starts = episodes["time"].tolist()
    return {
        "cluster": episodes["cluster"].tolist(),
        "name": [name_of(cluster, names) for cluster in episodes["cluster"].tolist()],
        "start": list(map(format_time, starts)),
        "end": list(map(format_time, ends.tolist())),
        "seconds": [(end - start) / SECOND for start, end in zip(starts, ends.tolist(), strict=True)],
        "readings": (last_seqs - episodes["seq"] + 1).tolist(),
        "first_seq": episodes["seq"].tolist(),
        "last_seq": last_seqs.tolist(),
        "ongoing": (last_seqs == stream.seq).tolist(),
    }


def _where(present: NDArray[np.bool_], values: NDArray[Any]) -> list[Any]:
    column = values.astype(object)
    column[~present] = None
    return list(column)
