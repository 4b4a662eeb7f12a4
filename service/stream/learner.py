"""The estimator, which knows only columns and ids, joined to the names of features and clusters."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from estimators import Assignments
from estimators.batch.arrays import Floats
from estimators.paged import Assignment, PagedMixture
from service.settings import StreamSettings
from service.stream.log import Rows
from service.stream.status import Answer
from service.stream.views.names import name_clusters, name_of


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
        self._names: dict[int, str] = {}
        self._named_at: int | None = None

    def learn(self, rows: Rows) -> Assignments:
        """Learn from history rows. A cluster that the user has named is never merged or retired."""
        return self.model.learn(self._values(rows), rows["context"].astype(np.int64), keep=self.given.keys())

    def predict(self, rows: Rows) -> Assignments:
        return self.model.predict(self._values(rows), rows["context"].astype(np.int64))

    def answer_one(self, values: list[float], context: int, learning: bool) -> Assignment | None:
        """For values in the order of the history's columns. None if it takes `learn` or `predict`."""
        return self.model.answer_one([values[place] for place in self._order], context, learning)

    def fill_in(self, rows: Rows, answers: Assignments) -> Answer:
        """Write the answers into their rows, and give the last in full."""
        for name in ("cluster", "probability", "outlier", "outlier_score"):
            rows[name] = getattr(answers, name)
        cluster = int(answers.cluster[-1])
        return Answer(
            int(rows["time"][-1]),
            cluster,
            name_of(cluster, self.names()),
            float(answers.probability[-1]),
            by_text(answers.probabilities),
            outlier=bool(answers.outlier[-1]),
            outlier_score=float(answers.outlier_score[-1]),
            outlier_features=[self.columns[column] for column in answers.outlier_features],
            late=bool(rows["late"][-1]),
        )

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

    def rename(self, cluster: int, name: str | None) -> None:
        others = {each: its for each, its in self.given.items() if each != cluster}
        self.given = others if name is None else others | {cluster: name}
        self._named_at = None

    def _columns(self, features: Sequence[str]) -> tuple[list[str], list[int]]:
        """Those of the estimator, and their places among the features."""
        return _in_order(tuple(features), self._settings.features is not None)

    def _values(self, rows: Rows) -> Floats:
        values: Floats = rows["values"].take(self._order, axis=1)
        return values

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
