"""The estimator, which knows only columns and ids, joined to the names of features and clusters."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache, partial
from typing import ClassVar, NamedTuple

import numpy as np

from estimators import Assignments, Baseline, Change, Health
from estimators.health import Codes
from estimators.online.layout import Floats, Ints
from estimators.paged import Assignment, PagedMixture
from estimators.rhythm.paged import PagedRhythm
from service.config.stream_settings import StreamSettings
from service.fields.values import blank_out
from service.stream.admit.schema import Schema
from service.stream.angles import LEAST_SPREAD, in_degrees, on_the_circle
from service.stream.legend import NO_LEGEND, Legend
from service.stream.naming import Naming
from service.stream.record.rows import MODE, Rows
from service.stream.spectra import bands_among, burst_spectra, near
from service.stream.status import Answer
from service.stream.views.names import Bearings, bearings, name_clusters
from service.stream.watch import AnyBaseline, Meaning, Watch, problems, sources_of, were_stuck

Model = PagedMixture | PagedRhythm


class Answered(NamedTuple):
    last: Answer
    changes: Sequence[Change]
    health: Codes


class Learner:
    model_type: ClassVar[type[Model]] = PagedMixture
    baseline_type: ClassVar[type[AnyBaseline]] = Baseline

    def __init__(
        self,
        settings: StreamSettings,
        schema: Schema,
        model: Model | None = None,
        legend: Legend | None = None,
    ) -> None:
        self.columns, self.places = self._columns(settings, schema)
        self.cosines = [self.columns.index(name) for name in schema.angles if name in self.columns]
        self.model = model or self._new_model(settings, schema)
        self.watch = Watch(len(self.columns))
        self._settings, self._legend = settings, legend or NO_LEGEND
        self._schema = schema
        self._descriptions: dict[int, str] = {}
        self._described_at: object = None
        self._bearings: Bearings = {}

    @property
    def legend(self) -> Legend:
        return self._legend

    @legend.setter
    def legend(self, legend: Legend) -> None:
        self._legend, self._described_at = legend, None

    def take_settings(self, settings: StreamSettings) -> None:
        """Which ask for the same model."""
        self._settings, self._described_at = settings, None

    @property
    def mixture(self) -> PagedMixture:
        """The model, for what a rhythm stream does not do."""
        assert isinstance(self.model, PagedMixture)
        return self.model

    @property
    def sample_rate(self) -> float | None:
        return self._settings.sample_rate or self._schema.sample_rate

    def start_from(self, template: "Learner", same_contexts: bool) -> None:
        self.mixture.start_from(template.mixture, same_contexts)

    def succeed(self, old: "Learner", rows: Rows, labels: Ints, keep: Collection[int]) -> list[Change]:
        """Once it has learnt these rows again, which have those `labels` in the old model."""
        return self.mixture.succeed(old.mixture, self.sources_in(old), labels, keep)

    def spectra(self) -> dict[int, dict[str, Floats]]:
        """Each cluster's amplitudes, by the field of a burst."""
        bands = bands_among(self.columns, self._schema.features)
        return {each: burst_spectra(its, bands) for each, its in self.centers().items()} if bands else {}

    def warm_up(self, rows: Rows) -> Sequence[Change]:
        """Learn from history rows, which have had their answers."""
        values = self.values(rows)
        usable = Health.usable(values, self._health(values, moving=True))
        return self.model.learn(usable, rows["context"].astype(np.int64)).changes

    def learn(self, rows: Rows, in_turn: bool) -> Answered:
        """Learn from rows, and write their answers into them. A cluster in the legend is never lost."""
        return self._answer(rows, partial(self.model.learn, keep=self.kept), in_turn, in_turn)

    def follow(self, rows: Rows, before: Answer) -> Answered:
        """Write into rows that are in turn their answers, and learn nothing."""
        return self._answer(rows, partial(self.model.follow, chances=chances_in(before)), True, True)

    def follow_late(self, rows: Rows, chances: dict[int, float]) -> Answered:
        """The same for late rows, after one with those chances. With none, all modes are alike."""
        chances = chances or dict.fromkeys(self.model.traits(), 1 / len(self.model.traits()))
        return self._answer(rows, partial(self.model.follow, chances=chances), False, False)

    def predict(self, rows: Rows, in_turn: bool = True) -> Answered:
        """Write into each row the answer that it would get as the next."""
        return self._answer(rows, self.model.predict, in_turn, moving=False)

    @property
    def kept(self) -> set[int]:
        return self._legend.names.keys() | self._legend.colors.keys()

    def answer_one(self, values: list[float], context: int, learning: bool) -> tuple[Assignment, bool] | None:
        """And whether it is novel. The values are in the history's order. None if it takes the long way."""
        watch, model = self.watch, self.mixture
        if watch.baseline or watch.novelty.wait or not model.can_answer_one(context, learning):
            return None
        row = np.array([[values[place] for place in self.places]])
        if self.cosines:
            on_the_circle(row, self.cosines)
        if not watch.health.follow_if_well(row, learning):
            return None
        found = model.answer_one(row, context, learning)
        is_novel = watch.novelty.step(found.cluster) if learning else found.cluster == watch.novelty.cluster
        return found, is_novel

    def values(self, rows: Rows) -> Floats:
        """Of history rows, in the estimator's columns. They may be older than the setting `missing`."""
        values = blank_out(rows["values"].take(self.places, axis=1), self._settings.missing)
        return on_the_circle(values, self.cosines)

    def usable_values(self, rows: Rows) -> Floats:
        """The same, without those that were stuck."""
        values = self.values(rows)
        values[were_stuck(rows["health"], self.places)] = np.nan
        return values

    def judge_again(self, rows: Rows, in_turn: bool) -> None:
        """Write into history rows what the baseline says of them."""
        rows["unusual_features"] = 0
        self.watch.judge(rows, self.usable_values(rows), self.places, moving=in_turn, alone=not in_turn)

    def named(self, columns: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(self.columns[column] for column in columns))

    def descriptions(self) -> dict[int, str]:
        """Of each living cluster, of each id that was merged into one, and of some that are gone."""
        if self.cosines:
            self._bearings = bearings(self.centers(), self.cosines)
        if self._described_at != (revision := (self._revision(), self._bearings)):
            living, merged = self._name_living(self._legend.names), self.model.merged()
            plain = self._name_living({}) if merged and self._legend.names else living
            heirs = {old: plain[new] for old, new in merged.items() if new in plain}
            self._descriptions, self._described_at = heirs | self._legend.described | living, revision
        return self._descriptions

    def names(self) -> dict[int, str]:
        """Of the clusters themselves, on whose centres the rules are tested."""
        ruled = {}
        if self._settings.names:
            naming = Naming(self._settings.names, self.columns)
            codes = {cluster: naming.code(center) for cluster, center in self.centers().items()}
            ruled = {cluster: naming.names[code] for cluster, code in codes.items() if code}
        names = self.descriptions() | ruled | self._legend.names
        heirs = {old: names[new] for old, new in self.model.merged().items() if new in names}
        return names | heirs | self._legend.former

    def centers(self) -> dict[int, list[float]]:
        """By the estimator's columns, with an angle in degrees."""
        centers = self.model.centers()
        if not self.cosines:
            return centers
        return {each: in_degrees(its, self.cosines).tolist() for each, its in centers.items()}

    def with_centers(self, rows: Rows) -> Floats:
        """Their values, and where a row lacks one, that of the centre of its mode."""
        values, modes, centers = rows["values"].copy(), rows["label"] // MODE, self.centers()
        for mode in np.unique(modes).tolist():
            if living := self.living(mode):
                center = np.full(values.shape[1], np.nan)
                center[self.places] = centers[living]
                values = np.where(np.isnan(values) & (modes == mode)[:, None], center, values)
        return values

    def living(self, cluster: int) -> int | None:
        """The cluster that an id stands for today."""
        cluster = self.model.merged().get(cluster, cluster)
        return cluster if cluster in self.model.traits() else None

    def is_at_zero(self, cluster: int, current: Answer) -> bool:
        """Whether it is the mode of the current reading, and not just the nearest to it."""
        return self.living(current.cluster or 0) == cluster and not current.outlier

    def sources_in(self, other: "Learner") -> list[int]:
        """The other's column for each of its own, or -1."""
        return sources_of(self._meanings(), other._meanings())

    def take_over_the_watch(self, other: "Learner") -> None:
        self.watch.take_over(other.watch, other._meanings(), self._meanings())

    def _meanings(self) -> list[Meaning]:
        return [(name, at in self.cosines, at - 1 in self.cosines) for at, name in enumerate(self.columns)]

    def _columns(self, settings: StreamSettings, schema: Schema) -> tuple[list[str], list[int]]:
        """Those of the estimator, and their places among the history's."""
        return _in_order(
            tuple(schema.features), tuple(schema.unused), tuple(settings.features or ()), tuple(schema.angles)
        )

    def _health(self, values: Floats, moving: bool, learning: bool = True) -> Codes:
        return self.watch.health.follow(values, learning) if moving else self.watch.health.predict(values)

    def _answer(
        self, rows: Rows, assign: Callable[[Floats, Ints], Assignments], in_turn: bool, moving: bool
    ) -> Answered:
        values, learning = self.values(rows), not rows["paused"][0]
        codes = self._health(values, moving, learning) if in_turn else np.zeros(values.shape, np.int8)
        if codes.any():
            values = Health.usable(values, codes)
        answers = assign(values, rows["context"].astype(np.int64))
        for name in ("cluster", "probability", "outlier"):
            rows[name] = getattr(answers, name)
        rows["label"] = answers.cluster * MODE
        rows["outlier_score"] = answers.outlier_score.astype(np.float32)
        blamed = self.watch.note(rows, values, codes, answers, self.places, moving, alone=not in_turn)
        row, cluster = rows[-1], int(answers.cluster[-1])
        last = Answer(
            int(row["time"]),
            cluster,
            None,  # the stream names it
            float(answers.probability[-1]),
            by_text(answers.probabilities),
            outlier=bool(answers.outlier[-1]),
            outlier_score=float(row["outlier_score"]),
            outlier_features=self.named(answers.outlier_features),
            late=bool(row["late"]),
            novel=bool(row["novel"]),
            unusual_score=float(row["unusual_score"]) or None,
            unusual_features=self.named(blamed),
            health=problems(codes[-1], self.columns),
        )
        return Answered(last, answers.changes, codes)

    def _revision(self) -> int:
        """It moves whenever the descriptions may have."""
        return self.model.revision

    def _name_living(self, given: dict[int, str]) -> dict[int, str]:
        traits, subjects = self.model.traits(), self.columns
        if bands := bands_among(self.columns, self._schema.features):
            said = {at: f"{field} {near(band, self.sample_rate)}" for at, (field, band) in bands.items()}
            subjects = [said.get(at, name) for at, name in enumerate(subjects)]
        return name_clusters(traits, subjects, given, self._bearings)

    def _new_model(self, settings: StreamSettings, schema: Schema) -> Model:
        columns, angles = self.columns, schema.angles
        limits = [
            (None, None) if name in angles else settings.bounds.get(name, (None, None)) for name in columns
        ]
        bounds = [
            (-math.inf if low is None else low, math.inf if high is None else high) for low, high in limits
        ]
        model = PagedMixture(
            len(columns),
            settings.model,
            clusters=settings.clusters,
            warmup=settings.warmup,
            memory=settings.memory,
            bounds=bounds if settings.bounds else None,
            skip_counters=settings.features is None,
        )
        if angles:
            model.set_least_spreads([LEAST_SPREAD * (name in angles) for name in columns])
        if schema.may_be_samples and not (settings.clusters or "model" in settings.model_fields_set):
            model.skip_waves()
        return model


def by_text(chances: dict[int, float]) -> dict[str, float]:
    return {str(cluster): chance for cluster, chance in chances.items()}


def chances_in(answer: Answer) -> dict[int, float]:
    return {int(cluster): chance for cluster, chance in answer.probabilities.items()}


@lru_cache(maxsize=256)
def _in_order(
    features: tuple[str, ...], unused: tuple[str, ...], chosen: tuple[str, ...], angles: tuple[str, ...]
) -> tuple[list[str], list[int]]:
    """Sorted unless the user chose an order, so that the order of a JSON object's keys changes no answer."""
    columns = list(chosen) or sorted(set(features) - set(unused), key=lambda name: (name.casefold(), name))
    columns = [name for name in columns for _ in range(1 + (name in angles))]
    return columns, [features.index(name) for name in columns]
