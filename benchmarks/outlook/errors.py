"""The outlook and the Markov forecast at moments of a stream, against how long each stay did last."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from service.config.stream_settings import StreamSettings
from service.reports.outlook import outlook, stays_of
from service.stream import Stream
from service.times import SECOND

STEP = 300  # seconds between a station's readings


class Moments(NamedTuple):
    """In seconds. The outlook's are NaN where it had too little past."""

    truth: np.ndarray
    markov: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    is_jam: np.ndarray


def moments(path: Path, every: int) -> np.ndarray:
    """A row of `Moments` after each so many readings, with only the past known."""
    readings = list(csv.DictReader(path.read_text().splitlines()))
    rules = [{"name": "jam", "where": {"speed": [None, 45]}}]
    stream, asked = Stream("s", StreamSettings.model_validate({"names": rules})), []
    for start in range(0, len(readings), every):
        stream.learn(readings[start : start + every], 0)
        if stream.latest.cluster:
            past = stays_of(stream)
            alike = past["readings"][past["label"] == past["label"][-1]]
            chance = 1 - len(alike) / (alike.sum() + 1)  # that the next reading is in the same stay
            markov = STEP * math.ceil(math.log(0.5) / math.log(chance))
            found = outlook(stream)["remaining"] or {}
            ours = [found.get(f"{key}_seconds", math.nan) for key in ("low", "median", "high")]
            asked.append((stream.seq, stream.latest.time, markov, *ours, stream.latest.name == "jam"))
    stays = stays_of(stream)
    own = np.searchsorted(stays["last_seq"], [each[0] for each in asked])
    rows = [
        ((stays["end"][stay] - time) / SECOND, *rest)
        for stay, (_, time, *rest) in zip(own, asked, strict=True)
    ]
    return np.array(rows)[own < len(stays) - 1]


def scores(rows: np.ndarray) -> dict[str, float]:
    """Errors are in minutes, at the moments for which the outlook had an answer."""
    answered = ~np.isnan(Moments(*rows.T).median)
    at = Moments(*rows[answered].T)
    ours, markov = (np.abs(each - at.truth) / 60 for each in (at.median, at.markov))
    return {
        "answered": answered.mean(),
        "mean error": ours.mean(),
        "Markov's mean error": markov.mean(),
        "median error": float(np.median(ours)),
        "Markov's median error": float(np.median(markov)),
        "covered": ((at.low <= at.truth) & (at.truth <= at.high)).mean(),
    }
