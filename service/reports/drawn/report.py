"""The body of `GET /report`: the totals of many streams, added up by name, by period and by stream."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from service.errors import Problem
from service.fields.units import converted
from service.reports.flat import Columns
from service.reports.groups import refuse_unknown
from service.reports.queries import ReportQuery, TotalsQuery
from service.reports.totals import Totals
from service.stream import Stream
from service.stream.reconfigure import amended

MOST_PERIODS = 2000

_POWER = re.compile(r"power|watt|(?<![a-z])[km]?w(?![a-z])", re.IGNORECASE)
_HOUR = 3600


@dataclass(slots=True)
class Sum:
    seconds: float = 0.0
    integral: float | None = None

    def add(self, seconds: float, integral: float | None) -> None:
        self.seconds += seconds
        if integral is not None:
            self.integral = (self.integral or 0.0) + integral


ByName = dict[str, Sum]


class Share(NamedTuple):
    """One stream's part in a report."""

    stream: str
    table: Columns
    unfit: str | None = None  # why it cannot take the rules that are tried


class Report:
    def __init__(self, query: ReportQuery, most_rows: int) -> None:
        asked = query.model_dump(include={"since", "until", "every"}) | {"by": "name"}
        self.totals = Totals.of(TotalsQuery.model_validate(asked))
        self._worst, self._most_rows = query.worst, most_rows
        self._feature, self._unit = query.feature, ""
        self._features: dict[str, None] = {}
        self._zones: set[str] = set()
        self._unfit: dict[str, str] = {}
        self._names: ByName = defaultdict(Sum)
        self._periods: dict[str, ByName] = defaultdict(lambda: defaultdict(Sum))
        self._streams: dict[str, ByName] = {}

    def share_of(self, stream: Stream, rules: Mapping[str, object] | None = None) -> Share:
        """`rules` are settings to try, which only this copy of the stream takes."""
        if rules is not None and (unfit := _try(stream, rules)):
            return Share(stream.id, {}, unfit)
        used = [] if stream.settings.model == "shape" else stream.schema.used
        features = [name for name in used if name not in stream.schema.angles]
        units = stream.schema.units
        self._features |= dict.fromkeys(features)
        self._zones.add(stream.settings.timezone or "UTC")
        if self._feature is None:
            powers = (name for name in features if _POWER.search(f"{name} {units.get(name, '')}"))
            self._feature = next(powers, None)
        measured = [self._feature] if self._feature in features else []
        table = self.totals.table(stream, measured, self._most_rows)
        unit = units.get(self._feature or "", "")
        self._unit = self._unit or unit
        factor = converted(1.0, unit, self._unit) if unit else 1.0
        integrals = table.get(f"integral.{self._feature}") or [None] * len(table["name"])
        table["integral"] = [None if its is None or factor is None else its * factor for its in integrals]
        return Share(stream.id, table)

    def add(self, share: Share) -> None:
        if share.unfit:
            self._unfit[share.stream] = share.unfit
            return
        own = self._streams[share.stream] = defaultdict(Sum)
        columns = (share.table[name] for name in ("start", "name", "seconds", "integral"))
        for start, name, seconds, integral in zip(*columns, strict=True):
            period = start[:16].replace("T", " ")  # by the wall clock, so that all zones share their days
            for sums in (self._names, self._periods[period], own) if seconds else ():
                sums[name].add(seconds, integral)
        if len(self._periods) > MOST_PERIODS:
            raise Problem(
                422, f"there would be over {MOST_PERIODS:,} periods; ask for longer ones, or less time"
            )

    def body(self) -> dict[str, Any]:
        refuse_unknown([self._feature] if self._feature else [], list(self._features))
        names = sorted(self._names, key=lambda name: (-self._names[name].seconds, name))
        worst = [self._worst] if self._worst else names[1:] or names

        def badness(stream: str) -> float:
            return sum(its.seconds for name, its in self._streams[stream].items() if name in worst)

        streams = sorted(self._streams, key=badness, reverse=True)
        return {
            "names": names,
            "features": list(self._features),
            "feature": self._feature,
            "unit": self._unit or None,
            "timezones": sorted(self._zones),
            "whole": _line("", self._names),
            "periods": [_line(start, self._periods[start]) for start in sorted(self._periods)],
            "streams": [_line(stream, self._streams[stream]) for stream in streams],
            "unfit": self._unfit,
        }


def flat(body: Mapping[str, Any], by: str) -> Columns:
    """The report's `streams` or `periods`, with a row for each of those and each name."""
    rows = [(line["label"], name, its) for line in body[by] for name, its in line["names"].items()]
    table: Columns = {
        "stream" if by == "streams" else "start": [label for label, _, _ in rows],
        "name": [name for _, name, _ in rows],
        "hours": [round(its.seconds / _HOUR, 6) for _, _, its in rows],
    }
    if body["feature"]:
        table[f"integral.{body['feature']}"] = [its.integral for _, _, its in rows]
    return table


def _line(label: str, names: ByName) -> dict[str, Any]:
    total = Sum()
    for its in names.values():
        total.add(its.seconds, its.integral)
    return {"label": label, "total": total, "names": dict(names)}


def _try(stream: Stream, rules: Mapping[str, object]) -> str | None:
    """Gives the reason if it cannot."""
    try:
        settings = amended(stream, rules)
    except Problem as problem:
        return problem.detail
    if stray := settings.stray_rules(stream.schema.used):
        return stray[0]
    stream.sealed(is_exact=True)  # what has left the history stays under the old rules
    stream.take_settings(settings)
    return None
