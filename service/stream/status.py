"""Where a stream stands. It is stored with each write, and is all that `GET /cluster` needs."""

from collections.abc import Sequence
from typing import NamedTuple

from estimators.baseline.model import UNUSUAL_SCORE

FLAGS = ("novel", "unusual", "unhealthy", "silent")  # of a `Glance`


class Answer(NamedTuple):
    """To one reading. During warm-up it has only a time."""

    time: int | None = None
    cluster: int | None = None
    name: str | None = None
    probability: float | None = None
    probabilities: dict[str, float] = {}  # noqa: RUF012  # never changed in place
    changed: bool = False
    outlier: bool = False
    outlier_score: float | None = None
    outlier_features: list[str] = []  # noqa: RUF012
    late: bool = False
    novel: bool = False
    unusual_score: float | None = None  # None without a baseline
    unusual_features: list[str] = []  # noqa: RUF012
    health: dict[str, str] = {}  # noqa: RUF012


class Status(NamedTuple):
    seq: int
    warmup: int  # the seq at which it ends, or 0 if there was none
    arrived: int | None  # when the latest reading came
    outliers: int
    latest: Answer
    since: int  # when the present episode began
    recent: str  # the last few episodes, as "cluster:readings"
    forecast: dict[int, float]


class Glance(NamedTuple):
    """What a fleet is filtered and counted by."""

    status: str
    name: str | None = None
    novel: bool = False
    unusual: bool = False
    unhealthy: bool = False
    silent: bool = False

    @classmethod
    def of(cls, is_ready: bool, latest: Answer, is_silent: bool) -> "Glance":
        status, unusual = "ready" if is_ready else "warming_up", bool(is_unusual(latest.unusual_score))
        return cls(status, latest.name, latest.novel, unusual, bool(latest.health), is_silent)


class Trouble(NamedTuple):
    """An open incident that alerts follow."""

    start: int
    last: int  # the time of its last reading in trouble
    id: str | None = None
    features: Sequence[str] = ()


class Times(NamedTuple):
    """What an alert needs beside a `Glance`."""

    seq: int
    time: int  # of the current reading
    arrived: int
    since: int  # when the present episode began
    patience: float  # the longest wait for a reading that is no silence
    gap_seconds: float | None = None
    troubles: dict[str, Trouble] = {}  # noqa: RUF012  # by kind
    timezone: str | None = None
    muted: int | None = None


def is_unusual(score: float | None) -> bool | None:
    return None if score is None else score > UNUSUAL_SCORE
