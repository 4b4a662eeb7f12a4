"""The baseline of a waveform: a copy of the normal modes, which follows the readings and never learns."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.baseline.model import STRETCHES, UNUSUAL_SCORE, Verdicts
from estimators.online.layout import MAX_CLUSTERS, Floats, Ints, Mask
from estimators.rhythm import codec, layout
from estimators.rhythm.layout import CHANCE, ID, LIFE, PART
from estimators.rhythm.model import OnlineRhythm, fitted, follow
from estimators.rhythm.state import State


class RhythmBaseline:
    """It has the methods of `Baseline`. Their `model` is an `OnlineRhythm`."""

    def __init__(self, normal: State, last: Floats | None = None) -> None:
        """Use `of`, `fit` or `from_plain`."""
        self._begin(normal)
        if last is not None:
            codec.fill([*self._live.front, self._live.parts.tallies], last)

    @classmethod
    def of(cls, model: Any) -> Self:
        """All that the model knows now. Raises ValueError if that is too little."""
        return cls(_known(model.state, np.ones(len(model.state.ids), bool)))

    @classmethod
    def fit(cls, readings: ArrayLike, clusters: ArrayLike) -> Self:
        """From (n, features) readings in their order. A part takes the id that most of its readings have."""
        rows, labels = np.array(readings, np.float64), np.array(clusters, np.int64)
        model = OnlineRhythm(rows.shape[1], memory=None)
        found, state = model.learn(rows).cluster, model.state
        ids = [np.bincount(labels[found == mode], minlength=1)[1:] for mode in state.ids.tolist()]
        state.parts.tallies[:, ID] = [1 + counts.argmax() if counts.any() else 1 for counts in ids]
        return cls.of(model)

    @classmethod
    def from_bytes(cls, normal: bytes, last: Floats) -> Self:
        form, live = normal[8 : (end := 8 + int.from_bytes(normal[:8], "little"))], normal[end:]
        return cls(codec.from_parts({"form": form, "live": live}), last)

    def normal_bytes(self) -> bytes:
        form = codec.form_part(self.normal)
        return len(form).to_bytes(8, "little") + form + codec.live_part(self.normal)

    @property
    def last(self) -> Floats:
        return np.concatenate([each.ravel() for each in (*self._live.front, self._live.parts.tallies)])

    @property
    def used(self) -> Floats:
        return np.ones(len(self.normal.front.block))

    @property
    def held_bytes(self) -> int:
        return sum(each.nbytes for each in (*self.normal.front, *self.normal.parts))

    def copy(self) -> Self:
        return type(self)(self.normal, self.last)

    def at_rest(self) -> Self:
        return type(self)(self.normal)

    def modes(self) -> dict[int, tuple[Floats, Floats]]:
        return {mode: its for mode, its in self.normal.moments().items() if mode < STRETCHES}

    def nearest(self, reading: Floats) -> tuple[Floats, Floats]:
        """One sample says nothing of a waveform."""
        return reading * np.nan, reading * np.nan

    def widened(self, values: Floats) -> Floats:
        return values

    def add(self, model: Any, cluster: int) -> None:
        """Take one of the model's modes as normal, as it is now."""
        if cluster not in model.state.modes:
            raise ValueError(f"the model has no cluster {cluster}")
        self._add(_known(model.state, model.state.ids == cluster), cluster)

    def accept(self, stretch: int, readings: Floats, clusters: Ints) -> None:
        """Add a mode for consecutive readings. `stretch` is a number to know them by."""
        self._add(fitted(self.normal, np.ascontiguousarray(readings)), STRETCHES + stretch)

    def reject(self, stretch: int) -> None:
        self.remove(STRETCHES + stretch)

    def remove(self, *clusters: int) -> None:
        if not (kept := ~np.isin(self.normal.ids, clusters)).any():
            raise ValueError("a baseline needs at least one mode")
        self._begin(_known(self.normal, kept))

    def follow(self, readings: ArrayLike) -> Verdicts:
        return _verdicts(self._live, readings)

    def predict(self, readings: ArrayLike, alone: bool = False) -> Verdicts:
        """As if they came next, or with `alone` as if none had come before. Nothing changes."""
        return _verdicts((self.normal if alone else self._live).scratch(), readings)

    def to_plain(self) -> dict[str, Any]:
        return codec.to_plain(self._live)

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> Self:
        self = cls(live := codec.from_plain(data))
        self._live = live
        return self

    def _begin(self, normal: State) -> None:
        self.normal = normal.rewound(int(normal.parts.tallies[:, LIFE].argmax()))
        self._live = self.normal.scratch()

    def _add(self, source: State, mode: int) -> None:
        normal = deepcopy(self.normal)
        earlier = np.append(normal.ids == mode, np.zeros(len(source.ids), bool))
        if np.count_nonzero(~earlier) > MAX_CLUSTERS:
            raise ValueError(f"a baseline holds at most {MAX_CLUSTERS} modes")
        source.move_origin(normal.front.past[layout.ORIGIN])
        normal.add_parts(source.parts, mode)
        self._begin(_known(normal, ~earlier))


def _known(state: State, chosen: Mask) -> State:
    """A copy with those parts, as far as they have had enough windows to judge by."""
    if not (kept := chosen & state.are_known()).any():
        raise ValueError("a baseline of this rhythm needs more readings in a row, at least 450")
    copy = replace(deepcopy(state), merged={})
    copy.front.clock[PART], copy.parts.tallies[:, CHANCE] = kept.argmax(), 1
    copy.keep_parts(kept)
    copy.last_id = max(copy.modes)
    return copy


def _verdicts(state: State, readings: ArrayLike) -> Verdicts:
    _, _, score, blamed = follow(state, np.array(readings, np.float64, order="C"))
    unusual = score > UNUSUAL_SCORE
    features = [
        [int(each)] * flagged for each, flagged in zip(blamed.tolist(), unusual.tolist(), strict=True)
    ]
    return Verdicts(unusual, score, features)
