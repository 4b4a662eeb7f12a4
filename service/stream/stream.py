"""A stream: its settings, and all that it has learnt."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from estimators.paged import PagedMixture
from service.errors import Problem
from service.field_names import is_like_an_answer
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit import late_fields
from service.stream.admit.checks import Checked, Checker
from service.stream.admit.contexts import recoded
from service.stream.admit.duplicates import may_be_duplicates
from service.stream.admit.fields import BadReading, Reading, flatten
from service.stream.admit.plan import Plan
from service.stream.admit.schema import Schema
from service.stream.admit.settling import settled
from service.stream.batch import Batch, warmup_answer
from service.stream.corrections import amend
from service.stream.episodes import Episodes
from service.stream.history import History, row_type
from service.stream.learner import Learner, chances_in
from service.stream.legend import Legend
from service.stream.log import Rows
from service.stream.outcome import Answers, Outcome
from service.stream.relearning import adopt_fields
from service.stream.status import Answer, Status
from service.stream.usual_reading import take_usual
from service.stream.views.answers import current_body
from service.stream.views.model import describe_model
from service.stream.views.names import name_of

# What may be left in the store until it is needed: the past that a review reads, and the logs.
SAMPLE, READINGS, EPISODES = "sample", "readings", "episodes"
LATE_READINGS = "late"  # a log that is loaded with READINGS
EVERYTHING = (SAMPLE, READINGS, EPISODES)

MANY = 200  # readings; more are slow at any width
_WIDE = 24  # features; with more, one reading can set off a review that takes a good part of a second
_FEW = 8  # readings, which a plan reads more quickly than the full check
_NAME_BYTES = 400  # for a field: its name, its place in the plan, and its scales
_DEFAULT_LIMITS = Limits()


class Stream:
    """Its answers depend on its settings and the order of its readings alone.

    A method that raises `Problem` has changed nothing. This is a stream of sensor readings. A model that
    takes another kind of reading has a subclass, which `Stream(...)` then makes.
    """

    kinds: ClassVar[dict[str, type["Stream"]]] = {}  # the subclasses, by model
    is_paged: ClassVar[bool] = True  # whether it can work while its sample is left in the store
    needs_to_describe: ClassVar[tuple[str, ...]] = ()
    _learner_type: ClassVar[type[Learner]] = Learner

    def __new__(cls, stream_id: str, settings: StreamSettings, limits: Limits = _DEFAULT_LIMITS) -> Self:
        return object.__new__(cls.kinds.get(settings.model, cls))  # type: ignore[return-value]

    def __init__(self, stream_id: str, settings: StreamSettings, limits: Limits = _DEFAULT_LIMITS) -> None:
        self.id = stream_id
        self.settings = settings
        self.limits = limits
        self.schema = Schema(self._first_features(), settings.time)  # replaced, and never changed in place
        self.plan: Plan | None = None
        self.history = History.empty(self.row_type())
        self.episodes = Episodes()
        self.learner: Learner | None = None  # made when warm-up has settled the features
        self.outliers = 0
        self.arrived: int | None = None  # when the last reading came
        self.latest = Answer()  # to the current reading, which is the last that was in turn
        self.context = 0  # the code of that reading's
        self.is_paused = False  # whether that reading was not learnt
        self.warm_until = settings.warmup  # the seq at which warm-up ends; 0 if a template stood in for it
        self.onsets: dict[str, int] = {}  # by "unusual" and "unhealthy": when the readings turned so
        self.upload = 0  # the time that the last request's readings covered, if they had waited that long

    @property
    def seq(self) -> int:
        return self.history.count

    @property
    def status(self) -> str:
        return "warming_up" if self.learner is None else "ready"

    @property
    def is_blank(self) -> bool:
        return not self.seq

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
            + self.history.held_bytes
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
        self.warm_until = self.seq + max(0, self.settings.warmup - len(self.history.learnt()))

    def learnt_rows(self) -> Rows:
        return recoded(self.schema, self.settings, self.history.learnt())

    def take_settings(self, settings: StreamSettings) -> None:
        """Which ask for the same model."""
        self.settings = settings
        if self.learner:
            self.learner.take_settings(settings)
            self.refresh_name()

    def take_schema(self, schema: Schema) -> None:
        """In which the same reading may make another row than it did."""
        history, schema.partial_until, self.schema = self.history, self.seq, schema
        timely, late = (spans.without_witnesses() for spans in history.spans)
        history.follow(history.timeline, (timely, late), history.rival)
        history.widen(self.row_type())

    def refresh_name(self) -> None:
        self.latest = self.latest._replace(name=name_of(self.latest.cluster or 0, self.names()))

    def names(self) -> dict[int, str]:
        return self.learner.names() if self.learner else {}

    def needs(self, readings: Sequence[Reading], learning: bool = True) -> tuple[str, ...]:
        """What must be loaded before `learn`. `check` and `predict` need no more."""
        learner, count = self.learner, self._most_rows(readings)
        takes_baseline = self.seq < self.baseline_due <= self.seq + count
        adopts = count + max(self.schema.coming.values(), default=[0])[0] >= late_fields.ENOUGH
        learning &= self.settings.learning
        is_deep = learner and (takes_baseline or (learning and (adopts or learner.model.needs_sample(count))))
        needs = (SAMPLE,) if is_deep and learner and not learner.model.has_sample else ()
        if self.history.is_loaded:
            return needs
        reads_warmup = learner is None and (self.seq + count > self.warm_until or not learning)
        if reads_warmup or (self.settings.dedupe and self._may_be_duplicates(readings)):
            return (*needs, READINGS)
        return needs

    def is_slow(self, readings: int) -> bool:
        """Whether to take so many would hold up an event loop."""
        if self.learner is None and self.seq + readings > self.warm_until:
            readings += self.seq  # the end of warm-up brings all the earlier ones to the estimator
        return readings > MANY or len(self.schema.features) > _WIDE

    def current_plan(self) -> Plan | None:
        """None if every reading needs the full check."""
        if self.learner is None:
            return None
        plan = self.plan
        if plan is None or plan.schema is not self.schema or plan.settings is not self.settings:
            self.plan = Plan(self.settings, self.schema)
        return self.plan

    def surely_takes(self, readings: Sequence[Reading]) -> bool:
        """A quick `check`, which says no when in doubt."""
        plan = self.current_plan()
        return plan is not None and len(readings) <= _FEW and all(map(plan.read, readings))

    def check(
        self, readings: Sequence[Reading], now_ns: int, dedupe: bool = False, learning: bool = True
    ) -> Checked:
        """Refuse whatever `learn` would refuse."""
        learning &= self.settings.learning
        checker = Checker(readings, self.schema, self.settings, self.limits)
        return checker.run(self.history, now_ns, dedupe, self.to_warm_up(learning), learning)

    def learn(
        self, readings: Sequence[Reading], now_ns: int, first_row: int = 1, learning: bool = True
    ) -> Outcome:
        """Take all the readings, or none. Errors count rows from `first_row`.

        Without `learning`, they are answered and recorded, and the model does not move.
        """
        learning &= self.settings.learning
        if (
            learning
            and len(readings) == 1
            and (outcome := take_usual(self, readings[0], now_ns, learning=True))
        ):
            return outcome
        try:
            checked = self.check(readings, now_ns, self.settings.dedupe, learning)
        except BadReading as bad:
            raise BadReading(bad.index, bad.cause, first_row + bad.index) from None
        if checked.adoption and (cut := checked.adoption[0]) < len(readings):
            outcome = self.learn(readings[:cut], now_ns)
            outcome.extend(self.learn(readings[cut:], now_ns))
            return outcome
        batch = Batch(self, checked.rows, checked.arrivals.places, learning)
        before = self.history.timeline.now
        self._admit(checked)
        batch.learn()
        outcome = self._outcome(checked, batch.last)
        outcome.moves, outcome.changes, outcome.marks = batch.moves, batch.changes, batch.marks
        if checked.adoption:
            adopt_fields(self, checked.adoption[1])
            batch.marks.append((len(checked.rows) - 1, "adopted", checked.adoption[1]))
        if len(checked.rows) or outcome.accepted:
            waited = now_ns - (self.arrived or now_ns) if len(checked.rows) > 1 else 0
            self.arrived, self.upload = now_ns, max(0, min(waited, self.history.timeline.now - before))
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
        rows["late"] = rows["own_time"] & (rows["time"] < self.history.timeline.newest)
        if not len(rows):
            return self._outcome(checked, Answer())
        if self.to_warm_up(learning=True):
            return self._outcome(checked, warmup_answer(rows))
        last = self._predict(rows)
        changed = last.cluster != self.latest.cluster and not last.late
        return self._outcome(checked, last._replace(changed=changed))

    def standing(self, steps: int = 1) -> Status:
        since, recent = self.episodes.present.time, self.episodes.recent(self.history.timely.count)
        forecast = self._forecast(self.learner, steps) if self.learner else {}
        return Status(
            self.seq, self.warm_until, self.arrived, self.outliers, self.latest, since, recent, forecast
        )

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

    def rename(self, cluster: int, name: str | None) -> dict[str, Any]:
        """Name a cluster, or with None go back to a rule's name or its description."""
        return amend(self, cluster, {"name": name})[0]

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

    def _may_be_duplicates(self, readings: Sequence[Reading]) -> bool:
        if not self.history.has_times:
            return False
        try:
            return may_be_duplicates(flatten(readings, self.limits), self.schema, self.settings, self.history)
        except BadReading:  # as the check will say; but a caller may then try the others
            return True

    def _admit(self, checked: Checked) -> None:
        if checked.schema != self.schema:
            self.schema = checked.schema
        checked.arrivals.apply_to(self.history)

    def _outcome(self, checked: Checked, last: Answer) -> Outcome:
        is_ready = bool(self.learner or last.cluster)
        return Outcome(self.id, self.seq, is_ready, last, Answers.of(checked.rows), checked.fresh)

    def _forecast(self, learner: Learner, steps: int) -> dict[int, float]:
        """From the current reading. If that has no context, then from all contexts together."""
        has_none = self.settings.context is not None and self.schema.contexts[self.context] is None
        chances = chances_in(self.latest) if self.history.timeline.astray or self.is_paused else {}
        return learner.model.forecast_from(chances, None if has_none else self.context, steps)

    def _describe_clusters(self) -> dict[str, Any]:
        return describe_model(self.learner, self.schema)

    def _predict(self, rows: Rows) -> Answer:
        if self.learner is not None:
            return self.learner.predict(rows).last
        # The warm-up has just ended. A learner that is thrown away finds the clusters, and so their names.
        learner = self._learner_type(self.settings, settled(self.schema, self.settings, self.learnt_rows()))
        learner.warm_up(self.learnt_rows())
        last = learner.predict(rows).last
        learner.learn(rows[:1].copy(), in_turn=True)
        return last._replace(name=name_of(last.cluster or 0, learner.names()))
