"""A stream: its settings, and all that it has learnt."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators import Assignments, Change, OnlineMixture
from service.errors import Problem
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.cells import BadReading, Reading
from service.stream.checking import Checked, Checker
from service.stream.describe import describe_model, describe_tracks
from service.stream.history import History, row_type
from service.stream.learner import Learner
from service.stream.log import Table
from service.stream.names import name_of
from service.stream.outcome import Outcome
from service.stream.schema import Schema
from service.stream.shapes.checking import TrackChecker
from service.stream.shapes.learner import ShapeLearner
from service.stream.shapes.outcome import TrackOutcome
from service.stream.shapes.rows import COLUMNS
from service.stream.shapes.unfinished import Tracks
from service.stream.timeline import Timeline
from service.times import format_time

_DEFAULT_LIMITS = Limits()


class Stream:
    """Its answers depend on its settings and the order of its readings alone.

    A method that raises `Problem` or `NotLoaded` has changed nothing.
    """

    def __init__(self, stream_id: str, settings: StreamSettings, limits: Limits = _DEFAULT_LIMITS) -> None:
        self.id = stream_id
        self.settings = settings
        self.limits = limits
        self.of_tracks = settings.model == "shape"
        self.schema = Schema(list(COLUMNS if self.of_tracks else settings.features or ()), settings.time)
        self.history = History(self.row_type())
        self.tracks: Tracks = {}  # the unfinished ones; replaced, and never changed in place
        self.timeline = Timeline()
        self.learner: Learner | None = None  # made when warm-up has settled the features
        self.outliers = 0
        self.arrived: int | None = None  # when the last reading came
        self.latest = self._unanswered(None)  # the answer to it

    @property
    def seq(self) -> int:
        return self.history.count

    @property
    def status(self) -> str:
        return "warming_up" if self.learner is None else "ready"

    def row_type(self) -> np.dtype[Any]:
        return row_type(len(self.schema.features), self.of_tracks)

    def begin_learning(
        self, model: OnlineMixture | None = None, given: dict[int, str] | None = None
    ) -> Learner:
        """With a new estimator, or one that was stored and the user's names for its clusters."""
        self.learner = self._new_learner(model, given)
        return self.learner

    def names(self) -> dict[int, str]:
        return self.learner.names() if self.learner else {}

    def check(self, readings: Sequence[Reading], now_ns: int, dedupe: bool = False) -> Checked:
        """Refuse whatever `learn` would refuse."""
        if self.of_tracks:
            checker = TrackChecker(readings, self.schema, self.settings, self.limits, self.tracks)
            return checker.run(self.history, now_ns, dedupe)
        return Checker(readings, self.schema, self.settings, self.limits).run(self.history, now_ns, dedupe)

    def learn(self, readings: Sequence[Reading], now_ns: int, first_row: int = 1) -> Outcome:
        """Learn from all the readings, or from none. Errors count rows from `first_row`."""
        try:
            schema, rows, fresh, newest, of_tracks = self.check(readings, now_ns, self.settings.dedupe)
        except BadReading as bad:
            raise BadReading(bad.index, bad.cause, first_row + bad.index) from None
        seqs = range(self.seq + 1, self.seq + 1 + len(rows))
        warming = min(len(rows), max(0, self.settings.warmup - self.seq))
        if self.learner is None and warming < len(rows):
            self.history.rows()  # the end of warm-up needs them, and it is not too late to say so yet

        self.schema = schema
        if of_tracks is None:
            outcome = Outcome(rows, fresh, seqs, self.latest, self.timeline.cluster)
        else:
            self.tracks, fates = of_tracks
            outcome = TrackOutcome(rows, fresh, seqs, self.latest, self.timeline.cluster, fates=fates)
        if warming:
            self.history.add(rows[:warming], newest)
            self.latest = self._unanswered(int(rows["time"][warming - 1]))
        if warming < len(rows):
            changes = self._answer(rows[warming:], newest)
            outcome.changes = [Change(c.row + warming, c.kind, c.cluster, c.into) for c in changes]
        if len(rows) or outcome.accepted:
            self.arrived, outcome.last = now_ns, self.latest
        return outcome

    def predict(self, readings: Sequence[Reading], now_ns: int) -> Outcome:
        """Judge each reading as if it were the next, and change nothing."""
        _, rows, fresh, _, of_tracks = self.check(readings, now_ns)
        if self.seq < self.settings.warmup or not len(rows):
            last = self._unanswered(int(rows["time"][-1]) if len(rows) else None)
        else:
            learner, answers = self._predict(rows)
            _fill_in(rows, answers)
            changed = int(answers.cluster[-1]) != self.timeline.cluster
            last = self._answered(learner, rows, answers, changed)
        if of_tracks is not None:
            return TrackOutcome(rows, fresh, [self.seq] * len(rows), last, fates=of_tracks[1])
        return Outcome(rows, fresh, [self.seq] * len(rows), last)

    def current(self, steps: int = 1) -> dict[str, Any]:
        """The body of `GET /cluster`."""
        recent = self.timeline.recent
        forecast = self.learner.model.forecast(steps) if self.learner else {}
        return {
            **self.latest,
            "since": format_time(recent[-1][1]) if recent else None,
            "next": {str(cluster): chance for cluster, chance in forecast.items()},
            "arrived": None if self.arrived is None else format_time(self.arrived),
            "warmup": self.settings.warmup,
            "outliers": self.outliers,
            "recent": self.timeline.strip(self.seq),
        }

    def describe(self) -> dict[str, Any]:
        """The body of `GET /model`. A shape stream needs its retained readings for it."""
        head = {"stream": self.id, "model": self.settings.model, "seq": self.seq, "status": self.status}
        if self.of_tracks:
            rows = self.history.rows()
            return head | describe_tracks(self.learner, self.schema, self.settings, rows, len(self.tracks))
        return head | describe_model(self.learner, self.schema)

    def rename(self, cluster: int, name: str | None) -> dict[str, Any]:
        """Name a cluster, or with None go back to its description. A merged id leads to its survivor."""
        living = self.learner.living(cluster) if self.learner else None
        if self.learner is None or living is None:
            raise Problem(404, f"stream {self.id!r} has no cluster {cluster}")
        self.learner.rename(living, name)
        self.latest = {**self.latest, "name": name_of(self.timeline.cluster, self.names())}
        return {"stream": self.id, "id": living, "name": self.names()[living]}

    def _new_learner(
        self, model: OnlineMixture | None = None, given: dict[int, str] | None = None
    ) -> Learner:
        return (ShapeLearner if self.of_tracks else Learner)(
            self.settings, self.schema.features, model, given
        )

    def _predict(self, rows: Table) -> tuple[Learner, Assignments]:
        if self.learner is not None:
            return self.learner, self.learner.predict(rows)
        # The warm-up has just ended. A learner that is thrown away finds the clusters, and so their names.
        learner = self._new_learner()
        learner.learn(self.history.rows())
        answers = learner.predict(rows)
        learner.learn(rows[:1])
        return learner, answers

    def _answer(self, rows: Table, newest: int) -> list[Change]:
        """Learn from rows that come after the warm-up, and write their answers into them."""
        first_born: list[Change] = []
        if self.learner is None:
            self.learner = self.begin_learning()
            warmed = self.learner.learn(self.history.rows())
            first_born = [Change(0, c.kind, c.cluster, c.into) for c in warmed.changes]
        answers = self.learner.learn(rows)
        _fill_in(rows, answers)
        self.outliers += int(np.count_nonzero(answers.outlier))
        self.timeline.extend(rows, self.seq + 1)
        self.history.add(rows, newest)
        self.history.keep(self.settings.history)
        self.latest = self._answered(self.learner, rows, answers, self.timeline.recent[-1][0] == self.seq)
        return [*first_born, *answers.changes]

    def _unanswered(self, time: int | None) -> dict[str, Any]:
        return {
            "stream": self.id,
            "seq": self.seq,
            "time": None if time is None else format_time(time),
            "status": self.status,
            "cluster": None,
            "name": None,
            "probability": None,
            "probabilities": {},
            "changed": False,
            "outlier": False,
            "outlier_score": None,
        }

    def _answered(self, learner: Learner, rows: Table, answers: Assignments, changed: bool) -> dict[str, Any]:
        cluster = int(answers.cluster[-1])
        reply = self._unanswered(int(rows["time"][-1]))
        reply.update(
            status="ready",
            cluster=cluster,
            name=name_of(cluster, learner.names()),
            probability=float(answers.probability[-1]),
            probabilities={str(each): chance for each, chance in answers.probabilities.items()},
            changed=changed,
            outlier=bool(answers.outlier[-1]),
            outlier_score=float(answers.outlier_score[-1]),
        )
        if reply["outlier"]:
            reply["outlier_features"] = [learner.columns[column] for column in answers.outlier_features]
        return reply


def _fill_in(rows: Table, answers: Assignments) -> None:
    rows["cluster"] = answers.cluster
    rows["probability"] = answers.probability
    rows["outlier"] = answers.outlier
    rows["outlier_score"] = answers.outlier_score
