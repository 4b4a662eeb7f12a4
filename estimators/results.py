"""What an online mixture answers with."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Figures = dict[str, NDArray[np.float64]]


class Change(NamedTuple):
    """A move of the life cycle, made just before the reading at `row` was answered."""

    row: int
    kind: Literal["born", "merged", "retired"]
    cluster: int
    into: int | None = None


class FirstVisit(Change):
    """The birth of a mode that the stream has not been in before, unlike one that is cut from an old mode."""

    __slots__ = ()


class Assignments(NamedTuple):
    """The arrays have an entry for each reading. During warm-up its cluster is 0."""

    cluster: NDArray[np.int64]
    probability: NDArray[np.float64]
    outlier: NDArray[np.bool_]
    outlier_score: NDArray[np.float64]
    probabilities: dict[int, float]  # of the last reading, by cluster
    outlier_features: list[int]  # the columns that made the last reading an outlier, worst first
    changes: Sequence[Change] = ()


class Cluster(NamedTuple):
    """Figures are by feature, in the readings' units. `parts` has those of each component."""

    id: int
    weight: float
    figures: Figures
    parts: list[Figures]


class Transition(NamedTuple):
    context: int
    source: int
    target: int
    probability: float
