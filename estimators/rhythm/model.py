"""The online model of waveforms."""

from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.mixture import DEFAULT_MEMORY
from estimators.online.layout import MAX_CLUSTERS, Floats, Ints
from estimators.online.recursion import OUTLIER_SCORE
from estimators.results import Assignments, Change, Cluster, Transition
from estimators.rhythm import bands, codec, layout, recursion, rules
from estimators.rhythm.layout import BORN_AT, LIFE
from estimators.rhythm.life_cycle import LifeCycle, gap
from estimators.rhythm.state import State

_PLAINLY = 0.8  # of the samples


class OnlineRhythm:
    """Learns the modes of a waveform from its samples. Its answers depend on their order, not on the batches.

    `clusters` limits their number. `memory` is the half-life of forgetting in a mode's own windows, or None.
    """

    family = "rhythm"
    ready = True

    def __init__(
        self, features: int, *, clusters: int | None = None, memory: float | None = DEFAULT_MEMORY
    ) -> None:
        if memory is not None and not memory >= 1:
            raise ValueError("memory must be at least 1, or None")
        self.state = State.blank(features, clusters, 0.0 if memory is None else 1 - 0.5 ** (1 / memory))

    @property
    def features(self) -> int:
        return len(self.state.front.block)

    @property
    def seq(self) -> int:
        """The number of readings learnt."""
        return int(self.state.front.clock[layout.SEQ])

    def learn(
        self, readings: ArrayLike, contexts: ArrayLike | None = None, *, keep: Collection[int] = ()
    ) -> Assignments:
        """Answer each of the (n, features) samples, and learn from it. NaN is a missing value.

        The modes whose ids are in `keep` are neither merged nor retired. A waveform has no contexts.
        """
        state, rows = self.state, self._take(readings)
        answers, done, life_cycle = np.empty((4, len(rows))), 0, LifeCycle(state, keep)
        changes = [Change(0, "born", state.current)] if len(rows) and not self.seq and state.is_blank else []
        while done < len(rows):
            task = recursion.DISCOVER if life_cycle.has_room else recursion.LEARN
            row, reason, detail = recursion.run(
                state.front, state.parts, rules.RULES, state.rate, task, rows, done, answers
            )
            changes += life_cycle.act(row, reason, detail)
            recursion.answer(state.front, state.parts, answers, row)
            done = row + 1
        return assignments(state, answers, changes)

    def listen(self, readings: ArrayLike) -> Assignments:
        """Answer the samples that come next, and learn nothing from them."""
        return followed(self.state, self._take(readings))

    def predict(self, readings: ArrayLike, contexts: ArrayLike | None = None) -> Assignments:
        """Answer the samples as if they came next. Nothing changes."""
        return followed(self.state.scratch(), self._take(readings))

    def merge(self, cluster: int, into: int) -> list[Change]:
        """Make two modes one, for good. Like the next two, it may refuse with ValueError."""
        state = self._to_correct(cluster, into)
        if cluster == into:
            raise ValueError("a cluster cannot be merged into itself")
        return [state.merge(0, cluster, into)]

    def forget(self, cluster: int) -> list[Change]:
        """If its mode comes back, it is found anew, and gets a new id."""
        state = self._to_correct(cluster)
        if (state.ids == cluster).all():
            raise ValueError("the only cluster cannot be forgotten")
        if state.current == cluster:
            lives = state.parts.tallies[:, LIFE] * (state.ids != cluster)
            recursion.switch(state.front, state.parts, int(np.argmax(lives + (state.ids != cluster))), 0.0)
        state.keep_parts(state.ids != cluster)
        return [Change(0, "retired", cluster)]

    def teach(
        self, readings: ArrayLike, seqs: ArrayLike | None = None, *, keep: Collection[int] = ()
    ) -> tuple[int, list[Change]]:
        """Make a mode of consecutive samples, and give its id.

        Samples that are plainly of a known mode give that one's id, unless it is in `keep`.
        """
        state, lesson = self._to_correct(), fitted(self.state, rows := self._take(readings))
        nearest = min(range(len(state.ids)), key=lambda part: gap(lesson, 0, state, part))
        found, known = followed(state.rewound(nearest), rows), int(state.ids[nearest])
        if np.mean((found.cluster == known) & ~found.outlier) > _PLAINLY and known not in keep:
            return known, []
        if state.is_full:
            raise ValueError(f"there are already {MAX_CLUSTERS} clusters; forget one first")
        state.add_parts(lesson.parts, cluster := state.next_id())
        return cluster, [Change(0, "born", cluster)]

    def moments(self) -> dict[int, tuple[Floats, Floats]]:
        """Each mode's mean and standard deviation, by feature."""
        return self.state.moments()

    def spectra(self) -> dict[int, Floats]:
        """Each mode's (features, bands) amplitudes, as root mean squares, around `bands.CENTERS`."""
        return {mode: np.sqrt(sums[:, : bands.BANDS]) for mode, sums in self.state.sums().items()}

    def clusters(self) -> list[Cluster]:
        lives, found = self.state.parts.tallies[:, LIFE] + 1e-9, []
        for mode, (center, spread) in self.moments().items():
            weight = lives[self.state.ids == mode].sum() / lives.sum()
            figures = {"center": center, "spread": spread}
            found.append(Cluster(mode, float(weight), figures, [figures]))
        return found

    def transitions(self) -> list[Transition]:
        """From one sample to the next."""
        modes = self.state.modes
        return [
            Transition(0, modes[source], modes[target], float(chance))
            for (source, target), chance in np.ndenumerate(self.state.transition_matrix())
        ]

    def merged(self) -> dict[int, int]:
        """The living mode that each merged id leads to."""
        return dict(self.state.merged)

    def dump(self) -> dict[str, bytes]:
        """The whole model, as named pieces for `load`."""
        return {"form": codec.form_part(self.state), "live": codec.live_part(self.state)}

    @classmethod
    def load(cls, parts: Mapping[str, bytes]) -> Self:
        """Raises ValueError if the pieces are damaged, and KeyError if one is missing."""
        self = cls.__new__(cls)
        self.state = codec.from_parts(parts)
        return self

    def to_plain(self) -> dict[str, Any]:
        """The whole model, as data that JSON can hold."""
        return codec.to_plain(self.state)

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> Self:
        """Trusts nothing in the data, and raises ValueError for whatever is wrong with it."""
        self = cls.__new__(cls)
        self.state = codec.from_plain(data)
        return self

    def _take(self, readings: ArrayLike) -> Floats:
        rows = np.array(readings, np.float64, order="C")
        if rows.ndim != 2 or rows.shape[1] != self.features:
            raise ValueError(f"readings must have the shape (n, {self.features}), not {rows.shape}")
        if np.isinf(rows).any():
            raise ValueError("a reading has an infinite value")
        return rows

    def _to_correct(self, *clusters: int) -> State:
        state = self.state
        for cluster in set(clusters).difference(state.modes):
            raise ValueError(f"there is no cluster {cluster}")
        if state.clusters is not None:
            raise ValueError("the number of clusters is fixed")
        state.front.clock[BORN_AT], state.is_changed = -1, True  # so that no return undoes the correction
        return state


def followed(state: State, rows: Floats) -> Assignments:
    """The front end moves on, and the parts learn nothing."""
    return assignments(state, follow(state, rows), [])


def follow(state: State, rows: Floats, task: int = recursion.FOLLOW) -> Floats:
    """With no life cycle. Gives the rows of `recursion.answer`."""
    answers, last = np.empty((4, len(rows))), -1
    while last + 1 < len(rows):
        last = recursion.run(state.front, state.parts, rules.RULES, 0.0, task, rows, last + 1, answers)[0]
    return answers


def assignments(state: State, answers: Floats, changes: list[Change]) -> Assignments:
    outlier = answers[2] > OUTLIER_SCORE
    culprits = [int(answers[3, -1])] if outlier[-1:].any() else []
    cluster: Ints = answers[0].astype(np.int64)
    return Assignments(cluster, answers[1], outlier, answers[2], state.chances(), culprits, changes)


def fitted(like: State, rows: Floats) -> State:
    """With one part, of all those samples, measured from the same origin."""
    state = State.blank(rows.shape[1], 1, 0.0)
    state.front.past[layout.ORIGIN] = like.front.past[layout.ORIGIN]
    follow(state, rows, recursion.LEARN)
    if not state.are_known()[0]:
        first = state.first_length
        windows = (rules.RULES.fewest if first else rules.RULES.fewest_short) + (layout.LAG + 1) / 2
        needed = int(layout.BLOCK * (windows * (layout.SHORTEST << first) + layout.SHORTEST))
        raise ValueError(f"this rhythm needs at least {needed} readings in a row, and there are {len(rows)}")
    return state
