"""The body of `GET /history`: the retained readings, by `seq`."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from service.reports.flat import Columns, where_present
from service.reports.queries import HistoryQuery
from service.stream.admit.contexts import context_columns
from service.stream.record.record import Extent
from service.stream.record.rows import MODE, Rows
from service.stream.status import is_unusual
from service.stream.stream import Stream
from service.stream.tracks.rows import names_of
from service.stream.tracks.stream import TrackStream
from service.stream.watch import blamed_in, health_in
from service.stream.window import Window
from service.times import format_time

_PAGE_BYTES = 96_000  # of rows, which take about twenty times that while they are rendered


class Cursor(NamedTuple):
    """The rows that are yet to be read. A later version of the stream can go on from here."""

    extent: Extent
    wanted: int
    name: str | None

    @classmethod
    def of(cls, stream: Stream, query: HistoryQuery) -> Self:
        window = Window.parse(query.since, query.until, stream.settings.zone)
        extent = window.extent._replace(last_seq=min(window.extent.last_seq, stream.seq))
        retained = stream.seq if stream.settings.history else 0
        cursor = cls(extent, min(query.limit or stream.seq, retained), query.name)
        if query.limit and not window.since:
            count = 0
            is_exact = bool(query.name or window.until) or query.limit > stream.record.retained
            for rows in cursor._matching(stream, backwards=True, is_exact=is_exact):
                if (count := count + len(rows)) >= query.limit:
                    first = int(rows["seq"][len(rows) - 1 - (count - query.limit)])
                    return cursor._replace(extent=extent._replace(first_seq=first))
        return cursor

    def read(self, stream: Stream) -> Iterator[tuple[Rows, Self]]:
        """Some at a time, each with the cursor that follows them."""
        wanted, is_exact = self.wanted, self.extent.first_seq <= stream.seq - stream.record.retained
        size = _PAGE_BYTES // stream.record.dtype.itemsize + 1
        for rows in self._matching(stream, False, is_exact) if wanted else ():
            if len(rows) < wanted:  # the client may take any time to ask for the rest
                stream.record.root.parts.shrink()
            for start in range(0, len(rows), size):
                page = rows[start : start + min(size, wanted)]
                extent, wanted = self.extent._replace(first_seq=int(page["seq"][-1]) + 1), wanted - len(page)
                yield page, self._replace(extent=extent, wanted=wanted)
                if not wanted:
                    return

    def _matching(self, stream: Stream, backwards: bool, is_exact: bool) -> Iterator[Rows]:
        for rows in stream.sealed(is_exact).rows(stream.rules(), self.extent, backwards):
            if self.name is not None:
                rows = rows.compress([name == self.name for name in _names(stream, rows)])
            if len(rows):
                yield rows


def history_table(stream: Stream, rows: Rows) -> Columns:
    answered = rows["cluster"] > 0
    table = {
        "seq": rows["seq"].tolist(),
        "time": list(map(format_time, rows["time"].tolist())),
        "cluster": where_present(answered, rows["cluster"]),
        "name": _names(stream, rows),
        "probability": where_present(answered, rows["probability"]),
        "outlier": rows["outlier"].tolist(),
        "outlier_score": where_present(answered, rows["outlier_score"]),
    }
    own = {
        name: where_present(~np.isnan(v), v)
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
    for heading, column in _notes(stream, rows).items():
        while heading in table:
            heading = f"answer.{heading}"
        table[heading] = column
    return table


def _names(stream: Stream, rows: Rows) -> list[str | None]:
    labels = np.where(rows["label"], rows["label"], rows["cluster"].astype(np.int64) * MODE).tolist()
    names = {label: stream.name_of(label) for label in set(labels)}
    return [names[label] for label in labels]


def _notes(stream: Stream, rows: Rows) -> Columns:
    columns, modes = stream.schema.features, (rows["label"] // MODE).tolist()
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
        "counted_as": [stream.legend.joined.get(mode, mode) or None for mode in modes],
    }
