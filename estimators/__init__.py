"""The mathematics of modewatch: arrays in, arrays out.

>>> import numpy as np
>>> from estimators import OnlineMixture
>>> regime = np.arange(600) // 50 % 2
>>> readings = np.random.default_rng(0).normal(size=(600, 2)) + 10 * regime[:, None]
>>> model = OnlineMixture(features=2)
>>> answers = model.learn(readings)
>>> [(cluster.id, round(float(cluster.figures["center"][0]))) for cluster in model.clusters()]
[(1, 0), (2, 10)]
>>> model.predict([[9.5, 10.2]]).cluster.tolist()
[2]
"""

from estimators.baseline.model import Baseline, Verdicts
from estimators.compiling import compile_kernels
from estimators.families import DEFAULT_FAMILY, FAMILIES
from estimators.health import Health
from estimators.mixture import DEFAULT_MEMORY, DEFAULT_WARMUP, OnlineMixture
from estimators.novelty import Novelty
from estimators.online.codec import NewerState
from estimators.online.layout import MAX_CLUSTERS, MAX_CONTEXTS
from estimators.results import Assignments, Change, Cluster, Transition
from estimators.rhythm.model import OnlineRhythm

__all__ = [
    "DEFAULT_FAMILY",
    "DEFAULT_MEMORY",
    "DEFAULT_WARMUP",
    "FAMILIES",
    "MAX_CLUSTERS",
    "MAX_CONTEXTS",
    "Assignments",
    "Baseline",
    "Change",
    "Cluster",
    "Health",
    "NewerState",
    "Novelty",
    "OnlineMixture",
    "OnlineRhythm",
    "Transition",
    "Verdicts",
    "compile_kernels",
]
