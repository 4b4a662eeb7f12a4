"""How often `health` names a feature of the corpus, and what leaving stuck ones out does to the modes."""

from pathlib import Path

import numpy as np

from benchmarks.quality import corpus
from estimators import Health, OnlineMixture


def flagged(data: Path) -> dict[str, float]:
    """The share of all readings, by form."""
    found: dict[str, list[np.ndarray]] = {}
    for run in corpus.runs(data):
        readings = run.stream().readings
        found.setdefault(run.form, []).append(Health(readings.shape[1]).follow(readings).any(axis=1))
    return {form: float(np.concatenate(each).mean()) for form, each in found.items()}


def quality_change(data: Path) -> float:
    """In the mean AMI of `make quality`. Only a run with something stuck can differ."""
    changes = {}
    for run in corpus.runs(data):
        readings = run.stream().readings
        usable = Health.usable(readings, Health(readings.shape[1]).follow(readings))
        scores = [0.0, 0.0]
        if np.isnan(usable).any():
            labels = (OnlineMixture(rows.shape[1]).learn(rows).cluster for rows in (readings, usable))
            scores = [corpus.judge(run, each).ami for each in labels]
        changes.setdefault(run.group, []).append(scores[1] - scores[0])
    return float(np.mean([np.mean(each) for each in changes.values()]))
