"""What a stream holds: its settings, its model and its record, and how the three name a reading."""

import sys
from collections.abc import Iterator, Mapping
from datetime import UTC
from functools import partial
from typing import Any, ClassVar
from zlib import crc32

import numpy as np
from pydantic_core import to_json

from estimators.online import pages
from service.config.limits import DEFAULT_LIMITS, Limits
from service.config.stream_settings import StreamSettings
from service.errors import Incomplete, Problem
from service.stream import backfill
from service.stream.admit.contexts import recoded
from service.stream.admit.plan import Plan
from service.stream.admit.schema import Schema
from service.stream.backfill import Backfill
from service.stream.incidents.log import IncidentLog
from service.stream.learner import Learner, Model
from service.stream.legend import NO_LEGEND, Legend
from service.stream.naming import Naming
from service.stream.present import Present
from service.stream.record.blocks import block_rows
from service.stream.record.edits import Rules
from service.stream.record.head import Head
from service.stream.record.record import Extent, Record
from service.stream.record.rows import MODE, Ints, Rows, row_type, same_kind, stacked
from service.stream.rhythm_learner import RhythmLearner
from service.stream.status import Answer
from service.stream.timeline import Timeline
from service.stream.views.names import name_of
from service.times import DAY, EARLIEST
from service.times.periods import DAYS

MODEL = "model."  # before the name of each of the estimator's parts

_NAME_BYTES = 400  # for a field: its name, its place in the plan, and its scales
_SURPLUS = 8  # blocks that have left the history, which are then dropped together
_REFRESHED = 2  # blocks, each time that the head is sealed after the rules have changed


class StreamState:
    """`Stream` adds the taking of readings."""

    _learner_type: ClassVar[type[Learner]] = Learner

    def __init__(self, stream_id: str, settings: StreamSettings, limits: Limits = DEFAULT_LIMITS) -> None:
        self.id = stream_id
        self.settings = settings
        self.limits = limits
        self.schema = Schema(self._first_features(), settings.time)  # replaced, and never changed in place
        self.plan: Plan | None = None
        self.record = Record(Head(self.row_type()))
        self.timeline, self.present = Timeline(), Present()
        self.learnt = self.in_turn = 0  # how many of its readings were
        self.learner: Learner | None = None  # made when warm-up has settled the features
        self.outliers = 0
        self.arrived: int | None = None  # when the last reading came
        self.latest = Answer()  # to the current reading, which is the last that was in turn
        self.context = 0  # the code of that reading's
        self.is_paused = False  # whether that reading was not learnt
        self.warm_until = settings.warmup  # the seq at which warm-up ends; 0 if a template stood in for it
        self.incidents = IncidentLog()
        self.muted: int | None = None  # until when it fires no alerts
        self.upload = 0  # the time that the last request's readings covered, if they had waited that long
        self.held_backfill: Backfill | None = None
        # Of a block, that fills its head. Streams differ, so that one request does not seal a whole fleet.
        self._head_share = 0.5 + crc32(stream_id.encode()) % 256 / 512

    @property
    def seq(self) -> int:
        return self.record.head.last

    @property
    def status(self) -> str:
        return "warming_up" if self.learner is None else "ready"

    @property
    def is_blank(self) -> bool:
        return not self.seq

    @property
    def is_young(self) -> bool:
        """It has had too few readings in turn to have live modes, so it learns from late ones too."""
        return self.in_turn < self.settings.warmup

    @property
    def horizon(self) -> int:
        """Later times came from a wrong clock, and are not reported until they have come."""
        return max(self.present.time, self.arrived or EARLIEST)

    @property
    def legend(self) -> Legend:
        return self.learner.legend if self.learner else NO_LEGEND

    @property
    def naming(self) -> Naming:
        return self._plan().naming

    @property
    def backfill(self) -> Backfill:
        if self.held_backfill is None:
            source, dtype = self.record.source, self.record.dtype
            data = source.parts([backfill.PART]).get(backfill.PART) if source else None
            self.held_backfill = (
                Backfill.from_bytes(data, same_kind(dtype)) if data else Backfill(np.zeros(0, dtype))
            )
        return self.held_backfill

    @property
    def baseline_due(self) -> int:
        """The reading after which the setting `baseline` takes one, or 0."""
        return max(self.settings.baseline, self.warm_until + 1) if self.settings.baseline else 0

    @property
    def held_bytes(self) -> int:
        """Roughly, of the memory that grows with its width and with what is loaded."""
        names = len(self.schema.features) + len(self.schema.ignored)
        return (
            _NAME_BYTES * names
            + self.record.held_bytes
            + (self.learner.model.held_bytes + self.learner.watch.held_bytes if self.learner else 0)
        )

    def row_type(self) -> np.dtype[Any]:
        return row_type(len(self.schema.features))

    def learner_type(self, settings: StreamSettings) -> type[Learner]:
        return RhythmLearner if settings.model == "rhythm" else self._learner_type

    def begin_learning(self, model: Model | None = None, legend: Legend | None = None) -> Learner:
        """With a new estimator, or one that was stored."""
        self.learner = self.learner_type(self.settings)(self.settings, self.schema, model, legend)
        return self.learner

    def to_warm_up(self, learning: bool) -> int:
        """How many more readings get no cluster. Those that are not learnt bring the end no nearer."""
        if self.learner:
            return 0
        return self.warm_until - self.seq if learning else sys.maxsize

    def count_warmup(self) -> None:
        """Paused readings may have pushed learnt ones out of the history."""
        learnt = (
            len(self.learnt_rows(self.settings.warmup)) if self.record.retained < self.seq else self.learnt
        )
        self.warm_until = self.seq + max(0, self.settings.warmup - learnt)

    def take_settings(self, settings: StreamSettings) -> None:
        """Which ask for the same model. The record follows new rules when it is next read or sealed."""
        old = self.settings
        self.record.head_is_misnamed |= settings.names != old.names or settings.missing != old.missing
        self.settings = settings
        if self.learner:
            self.learner.take_settings(settings)

    def take_schema(self, schema: Schema) -> None:
        """In which the same reading may make another row than it did."""
        schema.partial_until, self.schema = self.seq, schema
        self.record.head.widen(self.row_type())

    def load_sample(self) -> None:
        """The past that a review reads, if it was left in the store."""
        if self.learner and self.record.source and not self.learner.model.has_sample:
            found = self.record.source.parts([MODEL + name for name in pages.COLD_PARTS])
            try:
                self.learner.model.load_sample(
                    {name.removeprefix(MODEL): data for name, data in found.items()}
                )
            except (KeyError, ValueError):
                raise Incomplete("a part of its model's sample is missing") from None

    def names(self) -> dict[int, str]:
        """Of its clusters."""
        return self.learner.names() if self.learner else {}

    def name_of(self, label: int, rule_names: Mapping[int, str] | None = None) -> str | None:
        """Of a reading: the user's for its mode, or a rule's, or else its mode's description."""
        legend, ruled = self.legend, self.naming.names if rule_names is None else rule_names
        if name := legend.given(label) or ruled.get(label % MODE):
            return name
        return name_of(legend.counted(label) // MODE, self.learner.descriptions() if self.learner else {})

    def named(self, rows: Rows, last: Answer) -> Answer:
        """Add the rules' part to the labels of rows that were answered, and the name to the last answer."""
        rows["label"] += _codes(self.naming, self.learner, rows)
        return last._replace(name=self.name_of(int(rows["label"][-1])))

    def rules(self) -> Rules:
        settings, naming = self.settings, self.naming
        stamp = crc32(to_json([settings.names, settings.gap_seconds, settings.timezone, *settings.missing]))
        codes = partial(_codes, naming, self.learner)
        return Rules(stamp, settings.zone or UTC, settings.gap_seconds, naming.names, codes, settings.missing)

    def sealed(self, is_exact: bool = False) -> Record:
        """Its record, with all rows in their places; and if exact, with none that have left the history."""
        if is_exact and self.record.surplus():
            self.record.trim(self.rules(), (self.present.time, self.present.seq))
        else:
            self.record.seal(self.rules())
        return self.record

    def retained(self, extent: Extent, backwards: bool = False) -> Iterator[Rows]:
        """The readings there, some at a time, by `seq`."""
        return self.sealed(is_exact=True).rows(self.rules(), extent, backwards)

    def last_rows(self, most: int, extent: Extent | None = None, learnt_only: bool = False) -> Rows:
        """Of those that it retains, by `seq`."""
        found, count = [], 0
        for rows in self.retained(extent or Extent(), backwards=True):
            found.append(rows.compress(rows["learnt"] > 0) if learnt_only else rows)
            if (count := count + len(found[-1])) >= most:
                break
        return stacked(found, self.record.dtype)[:most][::-1].copy()

    def learnt_rows(self, most: int) -> Rows:
        return recoded(self.schema, self.settings, self.last_rows(most, learnt_only=True))

    def current_row(self) -> Rows:
        """A copy, if there is one."""
        time, seq = self.present.time, self.present.seq
        pages = self.sealed().rows(self.rules(), Extent(time, time, seq, seq))
        return stacked(list(pages), self.record.dtype)

    def revise(self) -> None:
        """Bring the present in line with the record, after a change to that or to how it is read."""
        if not len(row := self.current_row()):
            return
        label, cluster, rules, seq = int(row["label"][0]), self.latest.cluster, self.rules(), self.present.seq
        if cluster and self.legend.counted(label) // MODE != cluster:
            label = cluster * MODE + label % MODE
            self.record.relabel(rules, Extent(first_seq=seq, last_seq=seq), lambda _: np.array([label]))
        self.present.read(self.record, rules, self.legend.counted, label)
        self.latest = self.latest._replace(name=self.name_of(label))

    def tidy(self) -> None:
        """Seal the record, and do the work on it that is due."""
        record, rules, days = self.record, self.rules(), self.settings.retention_days
        self.sealed(is_exact=record.surplus() >= min(record.retained, _SURPLUS * block_rows(record.dtype)))
        record.refresh(rules, Extent(), _REFRESHED)
        if days is not None and self.arrived is not None:
            horizon = max(EARLIEST + 2 * DAY, min(self.present.time, self.arrived) - days * DAY)
            record.expire(rules, DAYS.around(horizon, rules.zone)[0])

    def current_plan(self) -> Plan | None:
        """None if every reading needs the full check."""
        return self._plan() if self.learner else None

    def living(self, cluster: int) -> tuple[Learner, int]:
        """The cluster that an id stands for today: a merged one leads to its survivor."""
        living = self.learner.living(cluster) if self.learner else None
        if self.learner is None or living is None:
            raise Problem(404, f"stream {self.id!r} has no cluster {cluster}")
        return self.learner, living

    def _first_features(self) -> list[str]:
        return list(self.settings.features or ())

    def _plan(self) -> Plan:
        plan = self.plan
        if plan is None or plan.schema is not self.schema or plan.settings is not self.settings:
            plan = self.plan = Plan(self.settings, self.schema)
        return plan


def _codes(naming: Naming, learner: Learner | None, rows: Rows) -> Ints:
    """Of the rule that names each. The centre of its mode stands in for a value that a reading lacks."""
    is_whole = learner is None or not np.isnan(rows["values"][:, naming.places]).any()
    return naming.codes(rows["values"] if learner is None or is_whole else learner.with_centers(rows))
