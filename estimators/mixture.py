"""The online mixture: the one class that a user of the library needs."""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.families import BY_NAME, DEFAULT_FAMILY, FAMILIES
from estimators.families.protocol import pooled
from estimators.novelty import is_first_visit
from estimators.online import codec, corrections, layout, pointer, recursion
from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle import sample
from estimators.online.lifecycle.late_features import unseen
from estimators.online.lifecycle.review import review
from estimators.online.model import Model, Settings
from estimators.online.traits import LEVELS
from estimators.results import Assignments, Change, Cluster, FirstVisit, Transition

DEFAULT_WARMUP = 50
DEFAULT_MEMORY = 300.0


class OnlineMixture:
    """Learns the modes of a stream from its readings. Its answers depend on their order, not on the batches.

    `clusters` fixes their number. `warmup` readings are taken before the first answer. `memory` is the
    half-life of forgetting in a cluster's own readings, or None. `bounds` has each feature's physical
    (lower, upper). `skip_counters` leaves out features that only rise. For the family "shape", features
    are angles in radians.
    """

    _flushed: int  # the window is stored up to this reading
    _most_tables = layout.MAX_CONTEXTS
    _corrections = 0

    def __init__(
        self,
        features: int,
        family: str = DEFAULT_FAMILY,
        *,
        clusters: int | None = None,
        warmup: int = DEFAULT_WARMUP,
        memory: float | None = DEFAULT_MEMORY,
        bounds: Sequence[tuple[float, float]] | None = None,
        skip_counters: bool = True,
    ) -> None:
        settings = Settings(features, family, clusters, warmup, skip_counters).checked()
        if memory is not None and not memory >= 1:
            raise ValueError("memory must be at least 1, or None")
        width = features * BY_NAME[family].columns_per_feature
        state = layout.blank(width, BY_NAME[family].rows(width))
        state.clock[layout.RATE] = 0 if memory is None else 1 - 0.5 ** (1 / memory)
        if bounds is not None:
            limits = np.array(bounds, float)
            if limits.shape != (width, 2) or not (limits[:, 0] < limits[:, 1]).all():
                raise ValueError("bounds needs a (lower, upper) for each feature, and does not suit angles")
            state.scales[[layout.LOWEST, layout.HIGHEST]] = np.nan_to_num(limits.T)
        self._adopt(Model(settings, state), stored=False)

    @property
    def features(self) -> int:
        return self._model.settings.features

    @property
    def family(self) -> str:
        return self._model.settings.family

    @property
    def seq(self) -> int:
        """The number of readings learnt."""
        return int(self._model.state.clock[layout.SEQ])

    @property
    def ready(self) -> bool:
        return len(self._model.state.ids) > 0

    @property
    def revision(self) -> int:
        """Changes whenever the clusters' ids or traits may have."""
        return int(self._model.state.clock[layout.REVIEWED]) + self._corrections

    @property
    def last_context(self) -> int:
        window = self._model.state.window
        return int(window[(self.seq - 1) % len(window), layout.CONTEXT])

    def learn(
        self, readings: ArrayLike, contexts: ArrayLike | None = None, *, keep: Collection[int] = ()
    ) -> Assignments:
        """Answer each of the (n, features) readings, then learn from it. NaN is a missing value.

        `contexts` has a code from 0 to 63 for each reading. The clusters whose ids are in `keep` are
        neither merged nor retired.
        """
        rows, codes, needed = self._take(readings, contexts)
        model, answers, changes = self._model, np.zeros((3, len(rows))), []
        if needed > len(model.state.counts):
            model.state, self._form_changed = self._with_contexts(needed), True
        done = 0 if self.ready else self._warm_up(rows, codes)
        posterior, squares, task = np.empty(0), np.empty(rows.shape[1]), recursion.LEARN_UNTIL_REVIEW
        while done < len(rows):
            state = model.state
            if len(state.ids):
                posterior = np.empty(len(state.ids))
                arrays = (self._family_number, *state[:-3], model.frozen)
                done = recursion.run(*arrays, rows, codes, done, task, answers, posterior, squares)
            if done < len(rows):
                assert len(state.window) == layout.WINDOW, "a review needs the sample"
                moves, relabelled = review(model, keep)
                changes += [self._at_row(move, done, is_first=not len(state.ids)) for move in moves]
                self._form_changed = True
                self._flushed = 0 if relabelled else self._flushed
        return self._assignments(answers, posterior, squares, changes)

    def predict(self, readings: ArrayLike, contexts: ArrayLike | None = None) -> Assignments:
        """Answer each reading as if it were the next, and learn nothing."""
        rows, codes, needed = self._take(readings, contexts)
        if len(rows) and self.seq == self._model.settings.warmup:  # the first clusters are due
            ahead = deepcopy(self)
            review(ahead._model, ())
            return ahead._answer(rows, codes, needed)
        return self._answer(rows, codes, needed)

    def merge(self, cluster: int, into: int) -> list[Change]:
        """Make two clusters one, for good. Like the next two, it may refuse with ValueError."""
        return self._corrected(corrections.merge(self._model, cluster, into))

    def forget(self, cluster: int) -> list[Change]:
        """If its mode comes back, it is found anew, and gets a new id."""
        return self._corrected(corrections.forget(self._model, cluster))

    def teach(
        self, readings: ArrayLike, seqs: ArrayLike | None = None, *, keep: Collection[int] = ()
    ) -> tuple[int, list[Change]]:
        """Make a mode of consecutive readings, and give its id. No review merges, splits or retires it.

        `seqs` has the number, from 1, of each reading that the model has learnt, and 0 for any other.
        Readings that are plainly of a known mode give that one's id, unless it is in `keep`.
        """
        rows, codes, _ = self._take(readings, None)
        numbers = np.zeros(len(rows), np.int64) if seqs is None else np.array(seqs, np.int64)
        if numbers.shape != (len(rows),):
            raise ValueError("seqs must have one number for each reading")
        found = self._answer(rows, codes, 1, self._model.state.tallies[layout.BELIEF])
        cluster, changes = corrections.teach(self._model, rows, found.cluster * ~found.outlier, numbers, keep)
        return cluster, self._corrected(changes)

    def forecast(self, steps: int = 1) -> dict[int, float]:
        """Each cluster's chance some readings ahead, if the context stays as it is."""
        if steps < 1:
            raise ValueError("steps must be at least 1")
        if not self.ready:
            return {}
        state = self._model.state
        return self._forecast(state.counts[self.last_context], state.tallies[layout.BELIEF], steps)

    def clusters(self) -> list[Cluster]:
        state, figures = self._model.state, self._model.family.figures
        shares = state.tallies[layout.SHARE] + 1e-9
        found = []
        for index, cluster in enumerate(state.ids.tolist()):
            stats, mass = state.stats[state.owner == index], state.mass[state.owner == index]
            parts = [figures(stats[[part]], mass[[part]], state.scales) for part in range(len(mass))]
            weight = float(shares[index] / shares.sum())
            found.append(Cluster(cluster, weight, figures(stats, mass, state.scales), parts))
        return found

    def transitions(self) -> list[Transition]:
        ids = self._model.state.ids.tolist()
        tables = pointer.probabilities(self._model.state.counts) if ids else np.empty((0, 0, 0))
        return [
            Transition(context, ids[source], ids[target], float(chance))
            for (context, source, target), chance in np.ndenumerate(tables)
        ]

    def traits(self) -> dict[int, list[tuple[int, str]]]:
        """What sets each cluster apart, most telling first: a column, and a word such as "high"."""
        state = self._model.state
        return {
            cluster: [(column % self.features, LEVELS[level]) for column, level in traits if column >= 0]
            for cluster, traits in zip(state.ids.tolist(), state.traits.tolist(), strict=True)
        }

    def merged(self) -> dict[int, int]:
        """The living cluster that each merged id leads to."""
        return dict(self._model.merged)

    def counters(self) -> list[int]:
        """The columns that are left out because they only rise, but for resets."""
        state = self._model.state
        return np.flatnonzero((state.scales[layout.ACTIVE] == 0) & ~unseen(state)).tolist()

    def waveforms(self) -> list[int]:
        """The columns that have no say in the label, because they swing back and forth and never rest."""
        return np.flatnonzero(self._model.state.scales[layout.WAVE] < 0).tolist()

    def sample(self) -> tuple[Floats, Ints, int]:
        """The past readings that it keeps, their clusters or 0, and how many at the end are consecutive."""
        state = self._model.state
        if not self.ready:
            return np.empty((0, self.features)), np.empty(0, np.int64), 0
        table = sample.gather(state)[0]
        rows = table[:, : layout.CONTEXT] * state.scales[layout.UNIT] + state.scales[layout.ORIGIN]
        rows[:, state.scales[layout.ACTIVE] == 0] = np.nan
        return rows, np.maximum(table[:, layout.LABEL], 0).astype(np.int64), min(self.seq, layout.WINDOW)

    def moments(self) -> dict[int, tuple[Floats, Floats]]:
        """Each cluster's mean and standard deviation, by feature."""
        state, found = self._model.state, {}
        origin, unit = state.scales[layout.ORIGIN], state.scales[layout.UNIT]
        for index, cluster in enumerate(state.ids.tolist()):
            mean, variance = pooled(state.stats[state.owner == index], state.mass[state.owner == index] + 1)
            found[cluster] = (mean * unit + origin, np.sqrt(variance) * unit)
        return found

    def dump(self) -> dict[str, bytes]:
        """The whole model, as named pieces for `load`."""
        state = self._model.state
        return (
            codec.review_parts(self._model) | {"live": codec.live_part(state)} | codec.window_parts(state, 0)
        )

    def flush(self) -> dict[str, bytes]:
        """The pieces that have changed since the last flush, or since `load`."""
        model, seq = self._model, self.seq
        parts = codec.review_parts(model) if self._form_changed else {}
        if self._form_changed or self._flushed != seq:
            parts["live"] = codec.live_part(model.state)
            parts |= codec.window_parts(model.state, self._flushed)
        self._flushed, self._form_changed = seq, False
        return parts

    @classmethod
    def load(cls, parts: Mapping[str, bytes]) -> Self:
        """Raises ValueError if the pieces are damaged, and KeyError if one is missing."""
        model, is_current = codec.from_parts(parts)
        return cls.__new__(cls)._adopt(model, stored=is_current)

    def to_plain(self) -> dict[str, Any]:
        """The whole model, as data that JSON can hold."""
        return codec.to_plain(self._model)

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> Self:
        """Trusts nothing in the data, and raises ValueError for whatever is wrong with it."""
        return cls.__new__(cls)._adopt(codec.from_plain(data), stored=False)

    def _adopt(self, model: Model, stored: bool) -> Self:
        self._model, self._family_number = model, FAMILIES.index(model.settings.family)
        self._flushed, self._form_changed = self.seq if stored else 0, not stored
        return self

    def _corrected(self, changes: list[Change]) -> list[Change]:
        self._flushed, self._form_changed, self._corrections = 0, True, self._corrections + 1
        return changes

    def _at_row(self, move: Change, row: int, is_first: bool) -> Change:
        """The first clusters are of the warm-up, in which the stream has been."""
        if move.kind == "born" and not is_first:
            labels = sample.gather(self._model.state)[0][:, layout.LABEL].astype(np.int64)
            if is_first_visit(labels, move.cluster):
                return FirstVisit(row, move.kind, move.cluster)
        return move._replace(row=row)

    def _forecast(self, table: Floats, belief: Floats, steps: int) -> dict[int, float]:
        chances = np.empty(len(belief))
        pointer.look_ahead(table, belief, chances)
        if steps > 1:
            chances = chances @ np.linalg.matrix_power(pointer.probabilities(table), steps - 1)
        ids, total = self._model.state.ids.tolist(), sum(each := chances.tolist())
        return {cluster: chance / total for cluster, chance in zip(ids, each, strict=True)}

    def _answer(self, rows: Floats, codes: Ints, needed: int, belief: Floats | None = None) -> Assignments:
        """With a belief, each reading follows the one before it. The model is not changed."""
        state, answers, task = self._with_contexts(needed), np.zeros((3, len(rows))), recursion.ANSWER
        if belief is not None:
            state, task = state._replace(tallies=state.tallies.copy()), recursion.FOLLOW
            state.tallies[layout.BELIEF] = belief
        posterior, squares = np.empty(len(state.ids) if len(rows) else 0), np.empty(rows.shape[1])
        if self.ready:
            arrays = (*state[:-3], self._model.frozen)
            recursion.run(self._family_number, *arrays, rows, codes, 0, task, answers, posterior, squares)
        return self._assignments(answers, posterior, squares, [])

    def _take(self, readings: ArrayLike, contexts: ArrayLike | None) -> tuple[Floats, Ints, int]:
        """Rows and codes of the one type that the kernels are compiled for, and the tables that they need."""
        rows = np.array(readings, np.float64, order="C")
        if rows.ndim != 2 or rows.shape[1] != self.features:
            raise ValueError(f"readings must have the shape (n, {self.features}), not {rows.shape}")
        codes = np.zeros(len(rows), np.int64) if contexts is None else np.array(contexts, np.int64)
        if codes.shape != (len(rows),):
            raise ValueError("contexts must have one code for each reading")
        needed = recursion.tables_needed(rows, codes)
        if needed < 0:
            raise ValueError("a reading has an infinite value")
        if needed > self._most_tables:
            raise ValueError(f"a context's code must be from 0 to {self._most_tables - 1}")
        return self._model.family.embed(rows), codes, needed

    def _with_contexts(self, needed: int) -> layout.State:
        state = self._model.state
        lacking = needed - len(state.counts)
        if lacking <= 0:
            return state
        return state._replace(counts=np.pad(state.counts, ((0, lacking), (0, 0), (0, 0))))

    def _warm_up(self, rows: Floats, codes: Ints) -> int:
        """Keep raw readings in the window, and return how many were taken."""
        state, taken = self._model.state, min(len(rows), self._model.settings.warmup - self.seq)
        kept = np.arange(max(0, taken - layout.WINDOW), taken)
        raw, slots = rows[kept], (self.seq + kept) % layout.WINDOW
        past = ((raw < state.scales[layout.LOWEST]) | (raw > state.scales[layout.HIGHEST])).any(axis=1)
        state.window[slots, : layout.CONTEXT] = np.where(past[:, None] | np.isnan(raw), np.nan, raw)
        state.window[slots, layout.CONTEXT] = codes[kept]
        state.clock[layout.SEQ] += taken
        return taken

    def _assignments(
        self, answers: Floats, posterior: Floats, squares: Floats, changes: list[Change]
    ) -> Assignments:
        outlier = answers[2] > recursion.OUTLIER_SCORE
        chances = dict(zip(self._model.state.ids.tolist(), posterior.tolist(), strict=False))
        culprits = self._culprits(squares) if chances and outlier[-1] else []
        return Assignments(
            answers[0].astype(np.int64), answers[1], outlier, answers[2], chances, culprits, changes
        )

    def _culprits(self, squares: Floats) -> list[int]:
        worst = np.argsort(-squares, kind="stable")
        worst = worst[squares[worst] >= min(squares.max(), 9)] % self.features
        return list(dict.fromkeys(worst.tolist()))
