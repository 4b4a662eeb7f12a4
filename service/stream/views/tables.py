"""A stream's past as flat rows: the bodies of `GET /history` and `GET /episodes`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.stream.admit.contexts import context_columns
from service.stream.log import Rows
from service.stream.status import is_unusual
from service.stream.stream import Stream
from service.stream.tracks.rows import names_of
from service.stream.tracks.stream import TrackStream
from service.stream.views.flat import Columns
from service.stream.views.names import name_of
from service.stream.views.stays import Stays
from service.stream.watch import blamed_in, health_in
from service.stream.window import Window
from service.times import SECOND, format_time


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
    for name, contexts in context_columns(stream.schema, stream.settings, rows).items():
        own[name] = [its or number for its, number in zip(contexts, own.get(name, contexts), strict=True)]
    for name, column in own.items():
        heading = name
        while heading in table or (heading != name and heading in own):
            heading = f"reading.{heading}"
        table[heading] = column
    # These come last, and give way, so that they move and rename none of the user's columns.
    for heading, column in _notes(rows, stream.schema.features).items():
        while heading in table:
            heading = f"answer.{heading}"
        table[heading] = column
    return table


def _notes(rows: Rows, columns: list[str]) -> Columns:
    scores = [score or None for score in rows["unusual_score"].tolist()]
    blamed = zip(scores, rows["unusual_features"].tolist(), strict=True)
    return {
        "late": rows["late"].tolist(),
        "novel": rows["novel"].tolist(),
        "unusual": list(map(is_unusual, scores)),
        "unusual_score": scores,
        "unusual_features": [blamed_in(noted, columns) if score else None for score, noted in blamed],
        "health": [health_in(noted, columns) if noted[0] else {} for noted in rows["health"].tolist()],
        "paused": rows["paused"].tolist(),
    }


def episode_table(stream: Stream, window: Window) -> Columns:
    names = stream.names()
    clusters, starts, ends, first, last, readings = (
        each.tolist() for each in Stays.of(stream).within(window)
    )
    return {
        "cluster": clusters,
        "name": [name_of(cluster, names) for cluster in clusters],
        "start": list(map(format_time, starts)),
        "end": list(map(format_time, ends)),
        "seconds": [(end - start) / SECOND for start, end in zip(starts, ends, strict=True)],
        "readings": readings,
        "first_seq": first,
        "last_seq": last,
        "ongoing": [seq == stream.seq for seq in last],
    }


def _where(present: NDArray[np.bool_], values: NDArray[Any]) -> list[Any]:
    column = values.astype(object)
    column[~present] = None
    return list(column)
