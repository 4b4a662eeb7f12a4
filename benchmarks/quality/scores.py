"""The figures by which a run of labels is judged. The warm-up is left out, for the peers too."""

from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.quality.streams import Floats, Ints
from estimators import DEFAULT_WARMUP

CONGESTED_BELOW = 45  # mph


class TrafficScore(NamedTuple):
    modes: int  # labels ever given
    agreement: float  # the share of readings whose mode, by its majority, agrees with them about congestion
    median_episode: float


def ari(truth: Ints, labels: Ints) -> float:
    return float(adjusted_rand_score(truth[DEFAULT_WARMUP:], labels[DEFAULT_WARMUP:]))


def traffic_score(speed: Floats, labels: Ints) -> TrafficScore:
    congested, labels = speed[DEFAULT_WARMUP:] < CONGESTED_BELOW, labels[DEFAULT_WARMUP:]
    modes = np.unique(labels)
    agreeing = sum(np.bincount(congested[labels == mode]).max() for mode in modes)
    episodes = np.diff(np.flatnonzero(np.diff(labels, prepend=-1, append=-1)))
    return TrafficScore(len(modes), float(agreeing / len(labels)), float(np.median(episodes)))
