"""A stream, which takes readings and answers them."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from service.config.limits import DEFAULT_LIMITS, Limits
from service.config.stream_settings import StreamSettings
from service.fields.names import is_like_an_answer
from service.fields.readings import Reading, Readings
from service.fields.values import BadReading
from service.stream.admit import late_fields
from service.stream.admit.checks import Asked, Checked, Checker, shown_names
from service.stream.admit.duplicates import Duplicates
from service.stream.admit.settling import settled
from service.stream.batch import Batch, warmup_answer
from service.stream.learner import Learner, chances_in
from service.stream.outcome import Outcome
from service.stream.record.rows import Ints, Rows, distinct_labels
from service.stream.relearning import adopt_fields
from service.stream.status import Answer, Status
from service.stream.stream_state import StreamState
from service.stream.usual_reading import take_usual
from service.stream.views.answers import current_body
from service.stream.views.model import describe_model
from service.times.columns import NO_TIME

MANY = 200  # readings; more are slow at any width

_WIDE = 24  # features; with more, one reading can set off a review that takes a good part of a second
_FEW = 8  # readings, which a plan reads more quickly than the full check


class Stream(StreamState):
    """Its answers depend on its settings and the order of its readings alone.

    A method that raises `Problem` has changed nothing. This is a stream of sensor readings. A model that
    takes another kind of reading has a subclass, which `Stream(...)` then makes.
    """

    kinds: ClassVar[dict[str, type["Stream"]]] = {}  # the subclasses, by model
    is_paged: ClassVar[bool] = True  # whether it can work while its sample is left in the store
    has_coarse_clocks: ClassVar[bool] = True  # whether two of its readings may well be alike

    def __new__(cls, stream_id: str, settings: StreamSettings, limits: Limits = DEFAULT_LIMITS) -> Self:
        return object.__new__(cls.kinds.get(settings.model, cls))  # type: ignore[return-value]

    @property
    def cost_of_a_reading(self) -> int:
        """Roughly, counted in features."""
        return len(self.schema.features)

    def needs_sample(self, readings: Sequence[Reading], learning: bool = True) -> bool:
        """Whether `load_sample` must come before `learn`."""
        learner, count, coming = self.learner, self._most_rows(readings), self.schema.coming
        if learner is None:
            return False
        adopts = count + (max(coming.values())[0] if coming else 0) >= late_fields.ENOUGH
        if learning and self.settings.learning and (adopts or learner.model.needs_sample(count)):
            return not learner.model.has_sample
        due = self.baseline_due
        return due > 0 and self.seq < due <= self.seq + count and not learner.model.has_sample

    def is_slow(self, readings: int) -> bool:
        """Whether to take so many would hold up an event loop, or is sure to need the store."""
        ends_warmup = self.learner is None and self.seq + readings > self.warm_until
        return (
            readings > MANY
            or len(self.schema.features) > _WIDE
            or ends_warmup
            or readings >= self.record.head.room(self._head_share)
        )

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
        duplicates = Duplicates(*known, self.has_coarse_clocks, self.settings.missing) if dedupe else None
        timeline, to_warm_up = self.timeline.copy(), self.to_warm_up(learning)
        asked = Asked(now_ns, self.seq, timeline, duplicates, to_warm_up, learning, is_table)
        return self._checker(readings).run(asked)

    def learn(
        self, readings: Sequence[Reading], now_ns: int, learning: bool = True, is_table: bool = False
    ) -> Outcome:
        """Take all the readings, or none. Those of a table are taken in the order of their times.

        Without `learning`, they are answered and recorded, and the model does not move.
        """
        learning, sealed = learning and self.settings.learning, self.record.head.sealed
        may_be_usual = learning and len(readings) == 1
        outcome = take_usual(self, readings[0], now_ns, learning=True) if may_be_usual else None
        if outcome is None:
            before = self.timeline.now
            checked = self.check(readings, now_ns, self.settings.dedupe, learning, is_table)
            if checked.empty and checked.empty == len(readings):
                return self._outcome(checked, len(readings), self.latest)
            outcome = self._learn(readings, checked, now_ns, learning)
            if len(checked.rows) or outcome.accepted:
                waited = now_ns - (self.arrived or now_ns) if len(checked.rows) > 1 else 0
                self.arrived, self.upload = now_ns, max(0, min(waited, self.timeline.now - before))
        if self.record.head.sealed != sealed or self.record.is_due_a_seal(self._head_share, len(readings)):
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
        if np.isnan(rows["values"]).all():  # only learning would take in its fields
            raise BadReading(0, f"no usable feature: it has no number in {shown_names(self.schema.used)}")
        judge = Stream(self.id, self.settings, self.limits) if self.learner is None else self
        if judge is not self:  # a stream that is thrown away has the fields, and any clusters that are due
            judge.schema = checked.schema
        last = warmup_answer(rows) if self.to_warm_up(learning=True) else judge._predict(rows, self)
        last = judge.named(rows, last)._replace(changed=last.cluster != self.latest.cluster and not last.late)
        outcome = judge._outcome(checked, len(readings), last)
        outcome.last_seq = self.seq
        return outcome

    def current_status(self, steps: int = 1) -> Status:
        present, forecast = self.present, self._forecast(self.learner, steps) if self.learner else {}
        figures = (self.seq, self.warm_until, self.arrived, self.outliers)
        return Status(*figures, self.latest, present.since, present.recent, forecast)

    def current(self, steps: int = 1) -> dict[str, Any]:
        """The body of `GET /cluster`."""
        return current_body(self.id, self.current_status(steps))

    def describe(self) -> dict[str, Any]:
        """The body of `GET /model`."""
        head = {"stream": self.id, "model": self.settings.model, "seq": self.seq, "status": self.status}
        time = " and ".join(filter(None, (self.schema.day, self.schema.time))) or None
        guesses = {"time": time, "units": {**self.schema.units}, "warnings": self._warnings()}
        return head | self._describe_clusters() | guesses

    def flush_own_parts(self) -> dict[str, bytes]:
        """What has changed in the state that only a subclass has."""
        return {}

    def load_own_parts(self, parts: Mapping[str, bytes]) -> None:
        """From all the stored parts, if it is not paged."""

    def _warnings(self) -> list[str]:
        found = self.settings.stray_rules(self.learner.columns) if self.learner else []
        for name in filter(is_like_an_answer, self.schema.used if self.settings.features is None else ()):
            found.append(f"{name!r} is clustered, but looks like an answer; if it is one, put it in ignore")
        if self.learner and (waves := self.learner.named(self.learner.model.waveforms())):
            found.append(f"{shown_names(waves)}: a waveform has no modes of level; set model to 'rhythm'")
        if self.warm_until and (template := self.settings.template) not in (None, self.id):
            found.append(
                f"template: {template!r} was missing, warming up or of other settings, and was not used"
            )
        return found

    def _most_rows(self, readings: Sequence[Reading]) -> int:
        return len(readings)

    def _checker(self, readings: Sequence[Reading]) -> Checker:
        return Checker(readings, self.schema, self.settings, self.limits)

    def _check_part(self, readings: Readings, now_ns: int, learning: bool) -> Checked:
        asked = Asked(now_ns, self.seq, self.timeline.copy(), None, self.to_warm_up(learning), learning)
        return self._checker(readings).run(asked._replace(is_part=True))

    def _learn(self, readings: Sequence[Reading], checked: Checked, now_ns: int, learning: bool) -> Outcome:
        if checked.adoption and (cut := checked.adoption[0]) < len(checked.rows):  # the rest have more values
            first, rest = map(Readings.of(readings).take, (checked.sources[:cut], checked.sources[cut:]))
            earlier = replace(self._check_part(first, now_ns, learning), adoption=checked.adoption)
            outcome = self._learn(first, earlier, now_ns, learning)
            later = self._check_part(rest, now_ns, learning)
            outcome.extend(self._learn(rest, later, now_ns, learning))
            outcome.sources = np.append(checked.sources[:cut], checked.sources[cut + later.sources])
            outcome.sent, outcome.by_time, outcome.empty = len(readings), checked.by_time, checked.empty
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
            batch.marks.append((max(0, len(checked.rows) - 1), "adopted", checked.adoption[1]))
        return outcome

    def _redate(self, times: Ints, now_ns: int) -> None:
        """Begin the record again, with those own times for all the readings so far."""
        rows = self.last_rows(self.seq)
        own = times[rows["seq"] - 1]
        rows["time"], rows["own_time"] = np.where(own == NO_TIME, now_ns, own), own != NO_TIME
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
        is_ready, rows = bool(self.learner or last.cluster), checked.rows
        figures = (self.id, self.seq, is_ready, last, rows, self._names_in(rows), checked.sources, sent)
        return Outcome(*figures, by_time=checked.by_time, empty=checked.empty)

    def _names_in(self, rows: Rows) -> dict[int, str | None]:
        return {label: self.name_of(label) for label in distinct_labels(rows["label"])}

    def _forecast(self, learner: Learner, steps: int) -> dict[int, float]:
        """From the current reading. If that has no context, then from all contexts together."""
        has_none = self.settings.context is not None and self.schema.contexts[self.context] is None
        is_unlearnt = self.is_paused or (self.timeline.astray and self.is_young)
        chances = chances_in(self.latest) if is_unlearnt else {}
        return learner.model.forecast_from(chances, None if has_none else self.context, steps)

    def _describe_clusters(self) -> dict[str, Any]:
        return describe_model(self.learner, self.schema)

    def _predict(self, rows: Rows, original: "Stream") -> Answer:
        if self.learner is not None:
            return self.learner.predict(rows).last
        earlier = original.learnt_rows(sys.maxsize)  # whose warm-up has just ended
        self.schema = settled(original.schema, self.settings, earlier)
        learner = self.begin_learning()
        learner.warm_up(earlier)
        last = learner.predict(rows).last
        learner.learn(rows[:1].copy(), in_turn=True)  # which finds the clusters, and so their names
        return last
