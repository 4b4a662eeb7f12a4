"""What totals and episodes have in common: the groups that they are of, and their features' figures."""

from collections.abc import Sequence

import numpy as np

from service.errors import Problem, shown
from service.reports.flat import Columns, where_present
from service.reports.queries import ChartQuery, GroupedQuery
from service.stream import Stream
from service.stream.record.rollups import HIGH, INTEGRAL, LACKING, LOW, Floats, rounded
from service.stream.record.rows import MODE, Ints
from service.times import SECOND

FIGURES = ("mean", "min", "max", "integral")

_HOUR = 3600


class Groups:
    """Numbers, from 1, each cluster and name that is asked for. The stream's record must be sealed."""

    def __init__(self, stream: Stream, query: GroupedQuery) -> None:
        self.found: dict[tuple[int | None, str], int] = {}
        self._stream, self._query = stream, query

    def of(self, label: int) -> int:
        """Or 0."""
        stream, query = self._stream, self._query
        name = stream.name_of(label, stream.record.root.names) if label else None
        if name is None or query.name not in (None, name):
            return 0
        cluster = None if query.by else stream.legend.counted(label) // MODE or None
        return self.found.setdefault((cluster, name), len(self.found) + 1)


def features_in(query: GroupedQuery | ChartQuery, known: Sequence[str]) -> list[str]:
    """A feature whose own name has a comma is given on its own."""
    names = (
        name.strip() for each in query.features for name in ([each] if each in known else each.split(","))
    )
    return list(dict.fromkeys(filter(None, names)))


def refuse_unknown(features: Sequence[str], known: Sequence[str]) -> None:
    """Unless nothing is known yet."""
    for name in features if known else ():
        if name not in known:
            raise Problem(422, f"features: {shown(name)} is not among {', '.join(map(shown, known[:12]))}")


def known_features(query: GroupedQuery | ChartQuery, known: Sequence[str]) -> list[str]:
    """Those that it asks for, or a refusal."""
    features = features_in(query, known)
    refuse_unknown(features, known)
    return features


def places_of(features: Sequence[str], stream: Stream) -> list[int]:
    """One that the stream lacks gets a place that no row has."""
    known = stream.schema.features
    return [known.index(name) if name in known else len(known) for name in features]


def figures(stats: Floats, lengths: Ints, features: Sequence[str], stream: Stream) -> Columns:
    """Of rows that have those stats, for so many nanoseconds. An angle has no mean and no integral."""
    table: Columns = {}
    for name, its in zip(features, stats.transpose(2, 1, 0), strict=True):
        seconds, low, high = np.divide(lengths, SECOND) - its[LACKING], its[LOW], its[HIGH]
        is_known = ~np.isnan(its[INTEGRAL] + low)
        with np.errstate(all="ignore"):
            mean = np.where(seconds > 1e-7 * its[LACKING], its[INTEGRAL] / seconds, low / 2 + high / 2)
        found = rounded(mean, 12).clip(low, high), low, high, rounded(its[INTEGRAL] / _HOUR, 12)
        for figure, column in zip(FIGURES, found, strict=True):
            has_meaning = figure in ("min", "max") or name not in stream.schema.angles
            table[f"{figure}.{name}"] = where_present(is_known & np.isfinite(column) & has_meaning, column)
    return table
