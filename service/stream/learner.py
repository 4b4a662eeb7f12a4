"""The estimator, which knows only columns and ids, joined to the names of features and clusters."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators import Change, Health
from estimators.health import Codes
from estimators.online.layout import Floats
from estimators.paged import Assignment, PagedMixture
from service.settings import StreamSettings
from service.stream.log import Rows
from service.stream.status import Answer
from service.stream.views.names import name_clusters, name_of
from service.stream.watch import Watch, blamed_in, problems


class Answered(NamedTuple):
    last: Answer
    changes: Sequence[Change]
    health: Codes


class Learner:
    def __init__(
        self,
        settings: StreamSettings,
        features: Sequence[str],
        model: PagedMixture | None = None,
        given: dict[int, str] | None = None,
    ) -> None:
        self._settings = settings
        self.columns, self._order = self._columns(features)
        self.model = model or _new_model(settings, self.columns)
        self.given = given or {}  # the user's names; replaced, and never changed in place
        self.watch = Watch(len(self.columns))
        self._names: dict[int, str] = {}
        self._named_at: int | None = None

    def warm_up(self, rows: Rows) -> Sequence[Change]:
        """Learn from the history rows of the warm-up."""
        values = self.values(rows)
        usable = Health.usable(values, self._health(values, moving=True))
        return self.model.learn(usable, rows["context"].astype(np.int64)).changes

    def learn(self, rows: Rows, in_turn: bool) -> Answered:
        """Learn from rows, and write their answers into them. A named cluster is never merged or retired."""
        return self._answer(rows, learning=True, in_turn=in_turn)

    def predict(self, rows: Rows) -> Answered:
        """Write into each row the answer that it would get as the next."""
        return self._answer(rows, learning=False, in_turn=True)

    def answer_one(self, values: list[float], context: int, learning: bool) -> tuple[Assignment, bool] | None:
        """And whether it is novel. The values are in the history's order. None if it takes the long way."""
        watch = self.watch
        if watch.baseline or watch.novelty.wait or not self.model.can_answer_one(context, learning):
            return None
        row = np.array([[values[place] for place in self._order]])
        if not watch.health.follow_if_well(row, learning):
            return None
        found = self.model.answer_one(row, context, learning)
        return found, watch.novelty.step(
            found.cluster
        ) if learning else found.cluster == watch.novelty.cluster

    def values(self, rows: Rows) -> Floats:
        """Of history rows, in the estimator's columns."""
        values: Floats = rows["values"].take(self._order, axis=1)
        return values

    def names(self) -> dict[int, str]:
        """The name of each living cluster, and of each id that was merged into one."""
        if self._named_at != (revision := self._revision()):
            names = self._name_living()
            heirs = {old: names[new] for old, new in self.model.merged().items() if new in names}
            self._names, self._named_at = heirs | names, revision
        return self._names

    def living(self, cluster: int) -> int | None:
        """The cluster that an id stands for today."""
        cluster = self.model.merged().get(cluster, cluster)
        return cluster if cluster in self.model.traits() else None

    def is_at_zero(self, cluster: int, current: Answer) -> bool:
        """Whether it is the mode of the current reading, and not just the nearest to it."""
        return self.living(current.cluster or 0) == cluster and not current.outlier

    def rename(self, cluster: int, name: str | None) -> None:
        others = {each: its for each, its in self.given.items() if each != cluster}
        self.given = others if name is None else others | {cluster: name}
        self._named_at = None

    def _columns(self, features: Sequence[str]) -> tuple[list[str], list[int]]:
        """Those of the estimator, and their places among the features."""
        return _in_order(tuple(features), self._settings.features is not None)

    def _health(self, values: Floats, moving: bool) -> Codes:
        return self.watch.health.follow(values) if moving else self.watch.health.predict(values)

    def _answer(self, rows: Rows, learning: bool, in_turn: bool) -> Answered:
        values, contexts = self.values(rows), rows["context"].astype(np.int64)
        codes = self._health(values, learning) if in_turn else np.zeros(values.shape, np.int8)
        if codes.any():
            values = Health.usable(values, codes)
        if learning:
            answers = self.model.learn(values, contexts, keep=self.given.keys())
        else:
            answers = self.model.predict(values, contexts)
        for name in ("cluster", "probability", "outlier", "outlier_score"):
            rows[name] = getattr(answers, name)
        self.watch.note(rows, values, codes, answers, moving=learning and in_turn, alone=not in_turn)
        row, cluster = rows[-1], int(answers.cluster[-1])
        last = Answer(
            int(row["time"]),
            cluster,
            name_of(cluster, self.names()),
            float(answers.probability[-1]),
            by_text(answers.probabilities),
            outlier=bool(answers.outlier[-1]),
            outlier_score=float(answers.outlier_score[-1]),
            outlier_features=[self.columns[column] for column in answers.outlier_features],
            late=bool(row["late"]),
            novel=bool(row["novel"]),
            unusual_score=float(row["unusual_score"]) or None,
            unusual_features=blamed_in(row["unusual_features"], self.columns),
            health=problems(codes[-1], self.columns),
        )
        return Answered(last, answers.changes, codes)

    def _revision(self) -> int:
        """It moves whenever the descriptions may have."""
        return self.model.revision

    def _name_living(self) -> dict[int, str]:
        return name_clusters(self.model.traits(), self.columns, self.given)


def by_text(chances: dict[int, float]) -> dict[str, float]:
    return {str(cluster): chance for cluster, chance in chances.items()}


def chances_in(answer: Answer) -> dict[int, float]:
    return {int(cluster): chance for cluster, chance in answer.probabilities.items()}


@lru_cache(maxsize=256)
def _in_order(features: tuple[str, ...], chosen: bool) -> tuple[list[str], list[int]]:
    """Sorted unless the user chose an order, so that the order of a JSON object's keys changes no answer."""
    columns = list(features) if chosen else sorted(features, key=lambda name: (name.casefold(), name))
    return columns, [features.index(name) for name in columns]


def _new_model(settings: StreamSettings, columns: Sequence[str]) -> PagedMixture:
    limits = [settings.bounds.get(name, (None, None)) for name in columns]
    bounds = [(-math.inf if low is None else low, math.inf if high is None else high) for low, high in limits]
    return PagedMixture(
        len(columns),
        settings.model,
        clusters=settings.clusters,
        warmup=settings.warmup,
        memory=settings.memory,
        bounds=bounds if settings.bounds else None,
        skip_counters=settings.features is None,
    )
