"""The online mixture as the service runs it, with its sample of the past left in the store. Internal."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.families.protocol import pooled
from estimators.mixture import OnlineMixture
from estimators.online import codec, layout, pages, recursion, transfer
from estimators.online.layout import Floats, Ints
from estimators.results import Assignments, Change

_LARGE = 16_384  # bytes of statistics, from which a journal is cheaper to write than they are
_CODES = [np.array([code]) for code in range(layout.MAX_TABLES)]


class Assignment(NamedTuple):
    """The answer to one reading."""

    cluster: int
    probability: float
    probabilities: dict[int, float]
    outlier_score: float
    outlier_features: list[int]  # empty unless it is an outlier
    outlier: bool


class PagedMixture(OnlineMixture):
    """It gives the answers that an `OnlineMixture` would. Ask `needs_sample` before `learn`.

    `flush` gives the parts of pages.py, for `resume`. It must have finished its warm-up by then.
    """

    _journal = b""  # a large model's rows since it was last written, each with its context
    _stored = 0  # the reading up to which the store has the window
    _most_tables = layout.MAX_TABLES

    @classmethod
    def resume(cls, parts: Mapping[str, bytes]) -> Self:
        """From the hot parts. Raises ValueError if one is damaged, and KeyError if one is missing."""
        self = cls.__new__(cls)._adopt(pages.from_hot_parts(parts), stored=True)
        self._stored = self._flushed
        journal = parts.get("journal", b"")
        if journal and int.from_bytes(journal[:8], "little") == self._stored:  # or `live` has passed it
            entries = np.frombuffer(journal[8:]).reshape(-1, self._model.state.scales.shape[1] + 1)
            self._run(entries[:, :-1].copy(), entries[:, -1].astype(np.int64), True)
            self._journal = journal[8:]
        return self

    @property
    def has_sample(self) -> bool:
        return len(self._model.state.window) == layout.WINDOW

    @property
    def held_bytes(self) -> int:
        state = self._model.state
        return state.stats.nbytes + state.counts.nbytes + 2 * state.window.nbytes + state.archive.nbytes

    @property
    def last_id(self) -> int:
        return int(self._model.state.clock[layout.LAST_ID])

    def forecast_from(
        self, chances: Mapping[int, float], context: int | None, steps: int
    ) -> dict[int, float]:
        """From those chances, or with none from the last reading; in that context, or in all together."""
        counts = self._model.state.counts
        table = counts.sum(axis=0) if context is None else counts[min(context, len(counts) - 1)]
        return self._forecast(table, self._belief(chances), steps)

    def return_to(self, chances: Mapping[int, float]) -> None:
        """Let the next reading follow one that had those chances, and not the last that was learnt."""
        self._model.state.tallies[layout.BELIEF] = self._belief(chances)
        self._form_changed = True  # since a journal could not repeat this

    def follow(self, readings: ArrayLike, contexts: ArrayLike, chances: Mapping[int, float]) -> Assignments:
        """Answer readings in turn, after one that had those chances, and learn nothing."""
        is_current = list(chances) == self._model.state.ids.tolist()  # and then exact, whatever the batches
        belief = np.array(list(chances.values())) if is_current else self._belief(chances)
        return self._answer(*self._take(readings, contexts), belief)

    def centers(self) -> dict[int, list[float]]:
        """Each cluster's, with NaN for a feature of which it knows no value."""
        state = self._model.state
        means, seen = state.stats[:, layout.MEAN], state.stats[:, layout.SEEN]
        if len(state.owner) > len(state.ids):
            parts = [state.owner == place for place in range(len(state.ids))]
            means = np.array([pooled(state.stats[own], state.mass[own])[0] for own in parts])
            seen = np.array([seen[own].sum(axis=0) for own in parts])
        centers = np.where(seen, means * state.scales[layout.UNIT] + state.scales[layout.ORIGIN], np.nan)
        return dict(zip(state.ids.tolist(), centers.tolist(), strict=True))

    def set_least_spreads(self, spreads: Sequence[float]) -> None:
        """For a new model: by feature, a floor under every cluster's standard deviation."""
        self._model.settings = self._model.settings._replace(least_spreads=tuple(spreads)).checked()

    def skip_waves(self) -> None:
        """For a new model, whose readings may be the samples of a waveform."""
        self._model.settings = self._model.settings._replace(skip_waves=True)

    def grow_from(self, narrower: Self, sources: Sequence[int]) -> None:
        """For a new model. `sources` has the other's column for each of its own, or -1."""
        self._adopt(transfer.widen(narrower._model, self._model, np.array(sources)), stored=False)

    def start_from(self, template: Self, same_contexts: bool) -> None:
        """For a new model, which is then ready."""
        self._adopt(transfer.inherit(template._model, self._model, same_contexts), stored=False)

    def succeed(self, old: Self, sources: Sequence[int], labels: Ints, keep: Collection[int]) -> list[Change]:
        """For one that has learnt readings again, which have those `labels` in the old one."""
        return self._corrected(transfer.carry_over(old._model, self._model, np.array(sources), labels, keep))

    def needs_sample(self, readings: int) -> bool:
        """Whether `load_sample` must come before it learns so many."""
        clock = self._model.state.clock
        return not self.has_sample and (
            self.seq + readings - self._stored > pages.BLOCK or recursion.may_review(clock, readings)
        )

    def load_sample(self, parts: Mapping[str, bytes]) -> None:
        """From the cold parts, as the last flush left them. Raises as `resume` does."""
        self._model.state = pages.with_sample(self._model.state, parts, self._stored)

    def release_sample(self) -> None:
        """Free its memory, just after a flush."""
        if self.has_sample:
            self._model.state = pages.without_sample(self._model.state, self._stored)

    def can_answer_one(self, context: int, learning: bool) -> bool:
        """It takes `learn` for a review or a new context."""
        state = self._model.state
        return context < len(state.counts) and not (learning and recursion.may_review(state.clock, 1))

    def answer_one(self, row: Floats, context: int, learning: bool) -> Assignment:
        """The short way, for a (1, features) array of finite values."""
        state, rows = self._model.state, self._model.family.embed(row)
        answers, chances, squares = self._run(rows, _CODES[context], learning)
        if learning and state.stats.nbytes >= _LARGE:
            self._note(rows, _CODES[context])
        (cluster,), (probability,), (score,) = answers.tolist()
        outlier = score > recursion.OUTLIER_SCORE
        probabilities = dict(zip(state.ids.tolist(), chances.tolist(), strict=True))
        culprits = self._culprits(squares) if outlier else []
        return Assignment(int(cluster), probability, probabilities, score, culprits, outlier)

    def learn(
        self, readings: ArrayLike, contexts: ArrayLike | None = None, *, keep: Collection[int] = ()
    ) -> Assignments:
        answers = super().learn(readings, contexts, keep=keep)
        if self._model.state.stats.nbytes >= _LARGE and self.seq - self._stored < pages.BLOCK:
            self._note(*self._take(readings, contexts)[:2])
        return answers

    def flush(self) -> dict[str, bytes]:
        state, seq = self._model.state, self.seq
        if not self._form_changed:
            if seq == self._stored:
                return {}
            if self._journal and seq - self._stored < pages.BLOCK:
                return {"journal": self._stored.to_bytes(8, "little") + self._journal}
        parts = pages.window_parts(state, self._flushed, seq)
        parts["live"] = pages.live_part(state)
        if self._form_changed:
            parts["form"] = codec.form_part(self._model)
            if self.has_sample:
                parts["archive"] = pages.archive_part(state)
        self._flushed, self._stored, self._form_changed, self._journal = seq, seq, False, b""
        return parts

    def _belief(self, chances: Mapping[int, float]) -> Floats:
        state = self._model.state
        own: Floats = state.tallies[layout.BELIEF]
        if not chances:
            return own
        belief = np.zeros(len(own))
        for cluster, chance in chances.items():
            belief[state.ids == self._model.merged.get(cluster, cluster)] += chance
        return belief / total if (total := belief.sum()) > 0 else own

    def _note(self, rows: Floats, codes: Ints) -> None:
        self._journal += np.column_stack([rows, codes]).tobytes()

    def _run(self, rows: Floats, codes: Ints, learning: bool) -> tuple[Floats, Floats, Floats]:
        state = self._model.state
        found = np.empty((3, len(rows))), np.empty(len(state.ids)), np.empty(rows.shape[1])
        task = recursion.LEARN if learning else recursion.ANSWER
        recursion.run(self._family_number, *state[:-3], self._model.frozen, rows, codes, 0, task, *found)
        return found
