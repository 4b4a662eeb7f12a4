"""The rhythm model as the service runs it, with the methods of `PagedMixture`. All of it is hot. Internal."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.online.layout import Floats, Ints
from estimators.paged import PagedMixture
from estimators.results import Assignments, Change
from estimators.rhythm import codec
from estimators.rhythm.layout import ID, LIFE, SWITCHES
from estimators.rhythm.model import OnlineRhythm, followed


class PagedRhythm(OnlineRhythm):
    has_sample = True
    last_context = 0

    _switches = -1.0  # when it was last flushed

    @classmethod
    def resume(cls, parts: Mapping[str, bytes]) -> Self:
        self = cls.load(parts)
        self._switches = self.state.front.clock[SWITCHES]
        return self

    def flush(self) -> dict[str, bytes]:
        state, parts = self.state, {"live": codec.live_part(self.state)}
        if state.is_changed or self._switches != state.front.clock[SWITCHES]:
            parts["form"] = codec.form_part(state)
        state.is_changed, self._switches = False, state.front.clock[SWITCHES]
        return parts

    @property
    def held_bytes(self) -> int:
        return sum(each.nbytes for each in (*self.state.front, *self.state.parts))

    @property
    def revision(self) -> int:
        return hash((self.seq, *self.state.ids.tolist()))

    @property
    def last_id(self) -> int:
        return self.state.last_id

    def needs_sample(self, readings: int) -> bool:
        return False

    def load_sample(self, parts: Mapping[str, bytes]) -> None:
        """It has none."""

    def release_sample(self) -> None:
        """It has none."""

    def sample(self) -> tuple[Floats, Ints, int]:
        return np.empty((0, self.features)), np.empty(0, np.int64), 0

    def counters(self) -> list[int]:
        return []

    def waveforms(self) -> list[int]:
        """Those that it cannot use."""
        return []

    def traits(self) -> dict[int, list[tuple[int, str]]]:
        return {mode: [] for mode in self.state.modes}

    def centers(self) -> dict[int, list[float]]:
        return {mode: center.tolist() for mode, (center, _) in self.moments().items()}

    def follow(self, readings: ArrayLike, contexts: ArrayLike, chances: Mapping[int, float]) -> Assignments:
        """Answer a stretch from another time, which begins in the likeliest of those modes."""
        state = self.state
        likeliest = [chances.get(mode, 0) for mode in state.ids.tolist()]
        return followed(state.rewound(int(np.argmax(likeliest))), self._take(readings))

    def return_to(self, chances: Mapping[int, float]) -> None:
        """The windows find their own way back."""

    def forecast_from(
        self, chances: Mapping[int, float], context: int | None, steps: int
    ) -> dict[int, float]:
        now = np.array(list(self.state.chances().values()))
        later = now @ np.linalg.matrix_power(self.state.transition_matrix(), steps)
        return dict(zip(self.state.modes, later.tolist(), strict=True))

    def start_from(self, template: Self) -> None:
        """For a new model."""
        self.go_on_from(template)
        self.state = self.state.rewound(int(self.state.parts.tallies[:, LIFE].argmax()))

    def go_on_from(self, old: Self) -> None:
        """For a new model of the same features."""
        own, self.state = self.state, deepcopy(old.state)
        self.state.clusters, self.state.rate, self.state.is_changed = own.clusters, own.rate, True

    def take_ids(self, found: Ints, old: Self | PagedMixture, labels: Ints) -> list[Change]:
        """It has `found` these modes in readings that had those `labels` in the old model.

        An id goes on if the two modes have most of their readings in common. The other old ones are retired.
        """
        state, ids, last_id = self.state, {}, old.last_id
        found = np.array([state.merged.get(each, each) for each in found.tolist()])
        for mode in state.modes:
            theirs = int(np.bincount(labels[found == mode], minlength=1).argmax())
            shared = np.count_nonzero((found == mode) & (labels == theirs))
            sizes = np.count_nonzero(found == mode), np.count_nonzero(labels == theirs)
            ids[mode] = theirs if theirs and 2 * shared > max(sizes) else (last_id := last_id + 1)
        state.parts.tallies[:, ID] = [ids[each] for each in state.ids.tolist()]
        state.last_id = last_id
        state.merged = {each: heir for each, heir in old.merged().items() if heir in ids.values()}
        born = [Change(0, "born", each) for each in ids.values() if each > old.last_id]
        return born + [Change(0, "retired", each) for each in old.traits() if each not in ids.values()]
