"""A stream: its settings, and all that it has learnt."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from functools import partial
from typing import Any, ClassVar, Self
from zlib import crc32

import numpy as np
from pydantic_core import to_json

from estimators.online import pages
from estimators.paged import PagedMixture
from service.errors import Incomplete, Problem
from service.field_names import is_like_an_answer
from service.limits import Limits
from service.periods import DAYS
from service.settings import StreamSettings
from service.stream import backfill
from service.stream.admit import late_fields
from service.stream.admit.checks import Asked, Checked, Checker
from service.stream.admit.contexts import recoded
from service.stream.admit.duplicates import Duplicates
from service.stream.admit.fields import Reading
from service.stream.admit.plan import Plan
from service.stream.admit.schema import Schema
from service.stream.admit.settling import settled
from service.stream.backfill import Backfill
from service.stream.batch import Batch, warmup_answer
from service.stream.learner import Learner, chances_in
from service.stream.legend import Legend
from service.stream.naming import Naming
from service.stream.outcome import Answers, Outcome
from service.stream.present import Present
from service.stream.record.blocks import block_rows
from service.stream.record.edits import Rules
from service.stream.record.head import Head
from service.stream.record.record import Extent, Record
from service.stream.record.rows import MODE, Ints, Rows, row_type, same_kind, stacked
from service.stream.relearning import adopt_fields
from service.stream.status import Answer, Status
from service.stream.timeline import Timeline
from service.stream.usual_reading import take_usual
from service.stream.views.answers import current_body
from service.stream.views.model import describe_model
from service.stream.views.names import name_of
from service.times import DAY, EARLIEST

MODEL = "model."  # before the name of each of the estimator's parts
MANY = 200  # readings; more are slow at any width

_WIDE = 24  # features; with more, one reading can set off a review that takes a good part of a second
_FEW = 8  # readings, which a plan reads more quickly than the full check
_NAME_BYTES = 400  # for a field: its name, its place in the plan, and its scales
_SURPLUS = 8  # blocks that have left the history, which are then dropped together
_REFRESHED = 2  # blocks, each time that the head is sealed after the rules have changed
_DEFAULT_LIMITS = Limits()
_NO_LEGEND = Legend()


class Stream:
    """Its answers depend on its settings and the order of its readings alone.

    A method that raises `Problem` has changed nothing. This is a stream of sensor readings. A model that
    takes another kind of reading has a subclass, which `Stream(...)` then makes.
    """

    kinds: ClassVar[dict[str, type["Stream"]]] = {}  # the subclasses, by model
    is_paged: ClassVar[bool] = True  # whether it can work while its sample is left in the store
    has_coarse_clocks: ClassVar[bool] = True  # whether two of its readings may well be alike
    _learner_type: ClassVar[type[Learner]] = Learner

    def __new__(cls, stream_id: str, settings: StreamSettings, limits: Limits = _DEFAULT_LIMITS) -> Self:
        return object.__new__(cls.kinds.get(settings.model, cls))  # type: ignore[return-value]

    def __init__(self, stream_id: str, settings: StreamSettings, limits: Limits = _DEFAULT_LIMITS) -> None:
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
        self.onsets: dict[str, int] = {}  # by "unusual" and "unhealthy": when the readings turned so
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
        return self.learner.legend if self.learner else _NO_LEGEND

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

    @property
    def cost_of_a_reading(self) -> int:
        """Roughly, counted in features."""
        return len(self.schema.features)

    def row_type(self) -> np.dtype[Any]:
        return row_type(len(self.schema.features))

    def begin_learning(self, model: PagedMixture | None = None, legend: Legend | None = None) -> Learner:
        """With a new estimator, or one that was stored."""
        self.learner = self._learner_type(self.settings, self.schema, model, legend)
        return self.learner

    def to_warm_up(self, learning: bool) -> int:
        """How many more readings get no cluster. Those that are not learnt bring the end no nearer."""
        return 0 if self.learner else self.warm_until - self.seq if learning else sys.maxsize

    def count_warmup(self) -> None:
        """Paused readings may have pushed learnt ones out of the history."""
        learnt = (
            len(self.learnt_rows(self.settings.warmup)) if self.record.retained < self.seq else self.learnt
        )
        self.warm_until = self.seq + max(0, self.settings.warmup - learnt)

    def take_settings(self, settings: StreamSettings) -> None:
        """Which ask for the same model. The record follows new rules when it is next read or sealed."""
        self.record.head_is_misnamed |= settings.names != self.settings.names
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
        stamp = crc32(to_json([settings.names, settings.gap_seconds, settings.timezone]))
        codes = partial(_codes, naming, self.learner)
        return Rules(stamp, settings.zone or UTC, settings.gap_seconds, naming.names, codes)

    def sealed(self, is_exact: bool = False) -> Record:
        """Its record, with all rows in their places; and if exact, with none that have left the history."""
        self.record.seal(rules := self.rules())
        if is_exact and self.record.surplus():
            self.record.trim(rules, (self.present.time, self.present.seq))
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
        return stacked(
            list(self.sealed().rows(self.rules(), Extent(time, time, seq, seq))), self.record.dtype
        )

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
        record, rules, days = self.sealed(), self.rules(), self.settings.retention_days
        record.refresh(rules, Extent(), _REFRESHED)
        if record.surplus() >= min(record.retained, _SURPLUS * block_rows(record.dtype)):
            self.sealed(is_exact=True)
        if days is not None and self.arrived is not None:
            horizon = max(EARLIEST + 2 * DAY, min(self.present.time, self.arrived) - days * DAY)
            record.expire(rules, DAYS.around(horizon, rules.zone)[0])

    def needs_sample(self, readings: Sequence[Reading], learning: bool = True) -> bool:
        """Whether `load_sample` must come before `learn`."""
        learner, count = self.learner, self._most_rows(readings)
        if learner is None or learner.model.has_sample:
            return False
        takes_baseline = self.seq < self.baseline_due <= self.seq + count
        adopts = count + max(self.schema.coming.values(), default=[0])[0] >= late_fields.ENOUGH
        learning &= self.settings.learning
        return takes_baseline or (learning and (adopts or learner.model.needs_sample(count)))

    def is_slow(self, readings: int) -> bool:
        """Whether to take so many would hold up an event loop, or is sure to need the store."""
        ends_warmup = self.learner is None and self.seq + readings > self.warm_until
        return (
            readings > MANY
            or len(self.schema.features) > _WIDE
            or ends_warmup
            or self._fills_the_head(readings)
        )

    def current_plan(self) -> Plan | None:
        """None if every reading needs the full check."""
        return self._plan() if self.learner else None

    def surely_takes(self, readings: Sequence[Reading]) -> bool:
        """A quick `check`, which says no when in doubt."""
        plan = self.current_plan()
        return plan is not None and len(readings) <= _FEW and all(map(plan.read, readings))

    def check(
        self,
        readings: Sequence[Reading],
        now_ns: int,
        dedupe: bool = False,
        learning: bool = True,
        is_table: bool = False,
    ) -> Checked:
        """Refuse whatever `learn` would refuse."""
        learning &= self.settings.learning
        known = (self.record, self.rules, self.timeline, self.present, self.schema.partial_until)
        duplicates = Duplicates(*known, self.has_coarse_clocks) if dedupe else None
        asked = (duplicates, self.to_warm_up(learning), learning, is_table)
        return self._checker(readings).run(Asked(now_ns, self.seq, self.timeline.copy(), *asked))

    def learn(
        self, readings: Sequence[Reading], now_ns: int, learning: bool = True, is_table: bool = False
    ) -> Outcome:
        """Take all the readings, or none. Those of a table are taken in the order of their times.

        Without `learning`, they are answered and recorded, and the model does not move.
        """
        learning, sealed = learning and self.settings.learning, self.record.head.sealed
        outcome = (
            take_usual(self, readings[0], now_ns, learning=True) if learning and len(readings) == 1 else None
        )
        if outcome is None:
            before, checked = (
                self.timeline.now,
                self.check(readings, now_ns, self.settings.dedupe, learning, is_table),
            )
            outcome = self._learn(readings, checked, now_ns, learning)
            if len(checked.rows) or outcome.accepted:
                waited = now_ns - (self.arrived or now_ns) if len(checked.rows) > 1 else 0
                self.arrived, self.upload = now_ns, max(0, min(waited, self.timeline.now - before))
        if self.record.head.sealed != sealed or self._fills_the_head(0):
            self.tidy()
        return outcome

    def learn_if_usual(self, reading: Reading, now_ns: int) -> Outcome | None:
        """If that is quick, and needs nothing loaded. Otherwise None, with nothing changed."""
        if self.learner is None or self.is_slow(1) or self.learner.model.needs_sample(1):
            return None
        return take_usual(self, reading, now_ns, learning=True)

    def predict(self, readings: Sequence[Reading], now_ns: int) -> Outcome:
        """Judge each reading as if it were the next, and change nothing."""
        if len(readings) == 1 and (outcome := take_usual(self, readings[0], now_ns, learning=False)):
            return outcome
        checked = self.check(readings, now_ns)
        rows = checked.rows
        rows["seq"] = self.seq
        rows["late"] = rows["own_time"] & (rows["time"] < self.timeline.newest)
        if not len(rows):
            return self._outcome(checked, len(readings), Answer())
        judge = Stream(self.id, self.settings, self.limits) if self.learner is None else self
        if judge is not self:  # a stream that is thrown away has the fields, and any clusters that are due
            judge.schema = checked.schema
        last = warmup_answer(rows) if self.to_warm_up(learning=True) else judge._predict(rows, self)
        last = judge.named(rows, last)._replace(changed=last.cluster != self.latest.cluster and not last.late)
        outcome = judge._outcome(checked, len(readings), last)
        outcome.last_seq = self.seq
        return outcome

    def standing(self, steps: int = 1) -> Status:
        present, forecast = self.present, self._forecast(self.learner, steps) if self.learner else {}
        figures = (self.seq, self.warm_until, self.arrived, self.outliers)
        return Status(*figures, self.latest, present.since, present.recent, forecast)

    def current(self, steps: int = 1) -> dict[str, Any]:
        """The body of `GET /cluster`."""
        return current_body(self.id, self.standing(steps))

    def describe(self) -> dict[str, Any]:
        """The body of `GET /model`."""
        head = {"stream": self.id, "model": self.settings.model, "seq": self.seq, "status": self.status}
        time = " and ".join(filter(None, (self.schema.day, self.schema.time))) or None
        guesses = {"time": time, "units": {**self.schema.units}, "warnings": self._warnings()}
        return head | self._describe_clusters() | guesses

    def living(self, cluster: int) -> tuple[Learner, int]:
        """The cluster that an id stands for today: a merged one leads to its survivor."""
        living = self.learner.living(cluster) if self.learner else None
        if self.learner is None or living is None:
            raise Problem(404, f"stream {self.id!r} has no cluster {cluster}")
        return self.learner, living

    def flush_own_parts(self) -> dict[str, bytes]:
        """What has changed in the state that only a subclass has."""
        return {}

    def load_own_parts(self, parts: Mapping[str, bytes]) -> None:
        """From all the stored parts, if it is not paged."""

    def _warnings(self) -> list[str]:
        found = self.settings.stray_rules(self.learner.columns) if self.learner else []
        for name in filter(is_like_an_answer, self.schema.used if self.settings.features is None else ()):
            found.append(f"{name!r} is clustered, but looks like an answer; if it is one, put it in ignore")
        if self.warm_until and (template := self.settings.template) not in (None, self.id):
            found.append(
                f"template: {template!r} was missing, warming up or of other settings, and was not used"
            )
        return found

    def _first_features(self) -> list[str]:
        return list(self.settings.features or ())

    def _most_rows(self, readings: Sequence[Reading]) -> int:
        return len(readings)

    def _plan(self) -> Plan:
        plan = self.plan
        if plan is None or plan.schema is not self.schema or plan.settings is not self.settings:
            plan = self.plan = Plan(self.settings, self.schema)
        return plan

    def _fills_the_head(self, readings: int) -> bool:
        head = self.record.head
        return head.last - head.sealed + readings >= self._head_share * block_rows(head.dtype)

    def _checker(self, readings: Sequence[Reading]) -> Checker:
        return Checker(readings, self.schema, self.settings, self.limits)

    def _learn(self, readings: Sequence[Reading], checked: Checked, now_ns: int, learning: bool) -> Outcome:
        if checked.adoption and (cut := checked.adoption[0]) < len(checked.rows):  # the rest have more values
            first, rest = (
                [readings[at] for at in some] for some in (checked.sources[:cut], checked.sources[cut:])
            )
            outcome = self._learn(first, self.check(first, now_ns), now_ns, learning)
            outcome.extend(self._learn(rest, later := self.check(rest, now_ns), now_ns, learning))
            outcome.sources = [*checked.sources[:cut], *(checked.sources[cut + at] for at in later.sources)]
            outcome.sent, outcome.by_time = len(readings), checked.by_time
            return outcome
        if checked.earlier is not None:
            self._redate(checked.earlier, now_ns)
        batch = Batch(self, checked.rows, checked.places, learning)
        self._admit(checked)
        batch.learn()
        outcome = self._outcome(checked, len(readings), batch.last)
        outcome.moves, outcome.changes, outcome.marks = batch.moves, batch.changes, batch.marks
        if checked.adoption:
            adopt_fields(self, checked.adoption[1])
            batch.marks.append((len(checked.rows) - 1, "adopted", checked.adoption[1]))
        return outcome

    def _redate(self, times: Sequence[int | None], now_ns: int) -> None:
        """Begin the record again, with those own times for all the readings so far."""
        rows = self.last_rows(self.seq)
        own = [times[seq - 1] for seq in rows["seq"].tolist()]
        rows["time"], rows["own_time"] = (
            [now_ns if time is None else time for time in own],
            own[-1] is not None,
        )
        rows["late"], rows["link"] = False, 0
        self.record.replace(rows)
        self.present.seq, self.present.time, self.in_turn = self.seq, int(rows["time"][-1]), self.seq
        self.latest = self.latest._replace(time=self.present.time)
        self.revise()

    def _admit(self, checked: Checked) -> None:
        if checked.schema != self.schema:
            self.schema = checked.schema
            self.record.head.widen(self.row_type())
        if len(checked.rows) or checked.earlier is not None:
            self.timeline = checked.timeline

    def _outcome(self, checked: Checked, sent: int, last: Answer) -> Outcome:
        is_ready, answers = bool(self.learner or last.cluster), Answers.of(checked.rows, self.name_of)
        return Outcome(
            self.id, self.seq, is_ready, last, answers, checked.sources, sent, by_time=checked.by_time
        )

    def _forecast(self, learner: Learner, steps: int) -> dict[int, float]:
        """From the current reading. If that has no context, then from all contexts together."""
        has_none = self.settings.context is not None and self.schema.contexts[self.context] is None
        chances = (
            chances_in(self.latest) if self.is_paused or (self.timeline.astray and self.is_young) else {}
        )
        return learner.model.forecast_from(chances, None if has_none else self.context, steps)

    def _describe_clusters(self) -> dict[str, Any]:
        return describe_model(self.learner, self.schema)

    def _predict(self, rows: Rows, original: "Stream") -> Answer:
        if self.learner is not None:
            return self.learner.predict(rows).last
        earlier = original.learnt_rows(sys.maxsize)  # whose warm-up has just ended
        self.schema = settled(original.schema, self.settings, earlier)
        (learner := self.begin_learning()).warm_up(earlier)
        last = learner.predict(rows).last
        learner.learn(rows[:1].copy(), in_turn=True)  # which finds the clusters, and so their names
        return last


def _codes(naming: Naming, learner: Learner | None, rows: Rows) -> Ints:
    """Of the rule that names each. The centre of its mode stands in for a value that a reading lacks."""
    is_whole = learner is None or not np.isnan(rows["values"][:, naming.places]).any()
    return naming.codes(rows["values"] if learner is None or is_whole else learner.with_centers(rows))
