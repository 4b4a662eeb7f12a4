"""What watches a stream for trouble, beside its model: sensor health, new modes, and the baseline."""

from collections.abc import Mapping, Sequence
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from estimators import Assignments, Baseline, Health, Novelty
from estimators.baseline.model import UNUSUAL_SCORE
from estimators.health import Codes
from estimators.online.layout import Floats
from estimators.rhythm.baseline import RhythmBaseline
from service.stream.record.rows import MOST_NOTED, Rows
from service.stream.status import Answer, is_unusual

AnyBaseline = Baseline | RhythmBaseline
Mark = tuple[int, str, Any]  # a row, the kind of event that it raises, and that event's detail

Meaning = tuple[str, bool, bool]  # of a column: its feature, and whether it is an angle's cosine, or its sine

PARTS = ("watch", "baseline", "baseline.aside", "baseline.stretch")

_HEAD = Struct("<qqq")
_KINDS = len(Health.problems)
_LEAST_SCORE = 1e-300  # since in a row, 0 stands for none


class Watch:
    """The baseline's last columns may be of features that are left out for now. They count as missing."""

    __slots__ = ("_stored", "aside", "baseline", "health", "novelty", "stretch", "taken_at")

    def __init__(self, features: int) -> None:
        self.health, self.novelty = Health(features), Novelty()
        self.baseline: AnyBaseline | None = None
        self.aside: list[Meaning] = []  # of those columns
        self.taken_at = 0  # the stream's seq when the baseline was taken
        self.stretch: tuple[int, int] | None = None  # its first and last seq, if it is of a stretch
        self._stored: object = None  # the baseline's `normal`

    @property
    def held_bytes(self) -> int:
        return self.health.state.nbytes + (self.baseline.held_bytes if self.baseline else 0)

    @property
    def is_judging(self) -> bool:
        """Whether it has a baseline of any feature that is in use."""
        if self.baseline is None or not self.aside:
            return self.baseline is not None
        return bool(self.baseline.used[: -len(self.aside)].any())

    def normal_center(self, values: Floats) -> Floats:
        """Of the normal mode that is nearest to a reading; NaN without a baseline."""
        if self.baseline is None:
            return np.full(len(values), np.nan)
        return self.baseline.nearest(self.baseline.widened(values))[0][: len(values)]

    def note(
        self,
        rows: Rows,
        values: Floats,
        codes: Codes,
        answers: Assignments,
        places: Sequence[int],
        moving: bool,
        alone: bool,
    ) -> list[int]:
        """Write into the rows, and return the columns to blame for the last.

        In a row, a feature is its place in the history from 1, and in `health` it has its problem's code.
        """
        if moving:
            rows["novel"] = self.novelty.follow(answers)
        elif not alone and self.novelty.cluster:
            rows["novel"] = answers.cluster == self.novelty.cluster
        for row in np.flatnonzero(codes.any(axis=1)):
            columns = np.flatnonzero(codes[row])[:MOST_NOTED]
            noted = (np.take(places, columns) + 1) * _KINDS + codes[row, columns]
            rows["health"][row, : len(columns)] = noted
        return self.judge(rows, values, places, moving, alone)

    def judge(
        self, rows: Rows, values: Floats, places: Sequence[int], moving: bool, alone: bool
    ) -> list[int]:
        """The baseline's part of `note`."""
        if not (self.baseline and self.is_judging):
            return []
        values = self.baseline.widened(values)
        verdicts = self.baseline.follow(values) if moving else self.baseline.predict(values, alone)
        rows["unusual_score"] = np.maximum(verdicts.score, _LEAST_SCORE)
        for row in np.flatnonzero(verdicts.unusual):
            blamed = verdicts.features[row][:MOST_NOTED]
            rows["unusual_features"][row, : len(blamed)] = np.take(places, blamed) + 1
        return verdicts.features[-1][:MOST_NOTED]

    def take_over(self, other: "Watch", theirs: Sequence[Meaning], own: Sequence[Meaning]) -> None:
        """From one with other columns. The baseline keeps every feature that it was taken on."""
        self.health = other.health.with_columns(sources_of(own, theirs))
        self.novelty, self.taken_at, self.baseline = other.novelty, other.taken_at, other.baseline
        self.stretch = other.stretch
        if isinstance(other.baseline, Baseline):
            normal, theirs = other.baseline.normal, [*theirs, *other.aside]
            self.aside = [
                each for each, used in zip(theirs, normal.used, strict=True) if used and each not in own
            ]
            if [*own, *self.aside] != theirs:
                self.baseline = Baseline(
                    normal.with_columns(np.array(sources_of([*own, *self.aside], theirs)))
                )

    def flush(self) -> tuple[dict[str, bytes], tuple[str, ...]]:
        """The parts that have changed, and those to drop."""
        baseline, before = self.baseline, self._stored
        live = (
            _HEAD.pack(self.novelty.cluster, self.novelty.wait, self.taken_at) + self.health.state.tobytes()
        )
        self._stored = baseline.normal if baseline else None
        if baseline is None:
            return {"watch": live}, () if before is None else PARTS[1:]
        parts = {"watch": live + baseline.last.tobytes()}
        if baseline.normal is not before:
            parts |= {"baseline": baseline.normal_bytes(), "baseline.aside": to_json(self.aside)}
            parts["baseline.stretch"] = to_json(self.stretch)
        return parts, ()

    def load(self, parts: Mapping[str, bytes], kind: type[AnyBaseline]) -> None:
        live, state = np.frombuffer(parts["watch"], offset=_HEAD.size), self.health.state
        self.novelty.cluster, self.novelty.wait, self.taken_at = _HEAD.unpack_from(parts["watch"])
        state[:] = live[: state.size].reshape(state.shape)
        if len(live) > state.size:
            self.baseline = kind.from_bytes(parts["baseline"], live[state.size :].copy())
            self._stored = self.baseline.normal
            self.aside = list(map(tuple, from_json(parts.get("baseline.aside", b"[]"))))
            stretch = from_json(parts.get("baseline.stretch", b"null"))
            self.stretch = stretch and tuple(stretch)


def sources_of(own: Sequence[Meaning], theirs: Sequence[Meaning]) -> list[int]:
    """Their column for each of one's own, or -1."""
    columns = {meaning: column for column, meaning in enumerate(theirs)}
    return [columns.get(meaning, -1) for meaning in own]


def blamed_in(noted: Sequence[int], recorded: Sequence[str]) -> list[str]:
    """From a row's `unusual_features`, and the history's features."""
    return list(dict.fromkeys(recorded[number - 1] for number in noted if number))


def health_in(noted: Sequence[int], recorded: Sequence[str]) -> dict[str, str]:
    """From a row's `health`."""
    return {recorded[number // _KINDS - 1]: Health.problems[number % _KINDS] for number in noted if number}


def were_stuck(health: NDArray[np.uint16], places: Sequence[int]) -> NDArray[np.bool_]:
    """By row and column, from the rows' `health`."""
    codes = (np.array(places) + 1) * _KINDS + Health.problems.index("stuck")
    stuck = (health[:, :, None] == codes).any(axis=1)
    return np.asarray(stuck & ~stuck.all(axis=1, keepdims=True))


def problems(codes: Codes, columns: Sequence[str]) -> dict[str, str]:
    """From one reading's codes."""
    return {columns[column]: Health.problems[codes[column]] for column in np.flatnonzero(codes).tolist()}


def marks(
    rows: Rows, codes: Codes, before: Answer, columns: Sequence[str], recorded: Sequence[str]
) -> list[Mark]:
    """Where something begins or ends, in rows that follow the reading with the answer `before`."""
    found: list[Mark] = []
    if rows["novel"].any():
        stays = rows["cluster"] * rows["novel"]
        starts = (stays != np.append((before.cluster or 0) * before.novel, stays[:-1])) & rows["novel"]
        found += [(row, "novel", None) for row in np.flatnonzero(starts).tolist()]
    if rows["unusual_score"][0]:
        unusual = rows["unusual_score"] > UNUSUAL_SCORE
        for row in np.flatnonzero(np.diff(unusual, prepend=bool(is_unusual(before.unusual_score)))).tolist():
            blamed = blamed_in(rows["unusual_features"][row], recorded)
            found.append((row, "unusual", blamed) if unusual[row] else (row, "usual", None))
    if before.health or codes.any():
        changes = np.flatnonzero((codes[1:] != codes[:-1]).any(axis=1)) + 1
        for row in [0] * (problems(codes[0], columns) != before.health) + changes.tolist():
            found.append((row, "health", problems(codes[row], columns)))
    return found
