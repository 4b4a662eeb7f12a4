"""From an estimator to the body of `GET /model`, in the user's field names and units."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.stream.admit.schema import Schema
from service.stream.angles import figures_in_degrees
from service.stream.learner import Learner
from service.stream.record.rows import Mask
from service.stream.spectra import plain_spectra

COUNTER = "a counter that only rises"


def describe_model(learner: Learner | None, schema: Schema) -> dict[str, Any]:
    if learner is None:
        nothing: dict[str, Any] = {"clusters": [], "transitions": [], "merged": {}}
        return {"features": schema.used, "ignored": {**schema.ignored}, **nothing}
    model = learner.model
    counters = {learner.columns[column]: COUNTER for column in model.counters()}
    counters = {name: reason for name, reason in counters.items() if name not in schema.angles}
    columns = {name: learner.columns.index(name) for name in schema.used if name not in counters}
    baseline, unknown = learner.watch.baseline, {key: np.isnan(its) for key, its in model.centers().items()}
    normal = set(map(learner.living, baseline.modes())) if baseline else None
    spectra = {
        key: {"spectrum": plain_spectra(its, learner.sample_rate)} for key, its in learner.spectra().items()
    }
    return {
        **({"sample_rate": learner.sample_rate} if spectra else {}),
        "features": list(columns),
        "ignored": schema.ignored | counters,
        "angles": [name for name in schema.angles if name in columns],
        "clusters": [
            {
                **describe_look(learner, cluster.id),
                "normal": None if normal is None else cluster.id in normal,
                "weight": float(cluster.weight),
                **_figures(cluster.figures, unknown[cluster.id], columns, learner.cosines),
                **spectra.get(cluster.id, {}),
                "parts": [
                    _figures(part, unknown[cluster.id], columns, learner.cosines) for part in cluster.parts
                ],
            }
            for cluster in model.clusters()
        ],
        **describe_movement(learner, schema),
    }


def describe_look(learner: Learner, cluster: int) -> dict[str, Any]:
    return {
        "id": cluster,
        "name": learner.names()[cluster],
        "named_by_user": cluster in learner.legend.names,
        "color": learner.legend.colors.get(cluster),
    }


def describe_movement(learner: Learner, schema: Schema) -> dict[str, Any]:
    model, contexts = learner.model, dict(enumerate(schema.contexts))
    return {
        "transitions": [
            {
                "context": contexts.get(step.context),
                "from": step.source,
                "to": step.target,
                "probability": float(step.probability),
            }
            for step in model.transitions()
        ],
        "merged": {str(old): new for old, new in model.merged().items()},
    }


def _figures(
    figures: Mapping[str, NDArray[np.float64]], unknown: Mask, columns: Mapping[str, int], cosines: list[int]
) -> dict[str, Any]:
    """None for the features that are `unknown`, of which the cluster has had no values."""
    figures = figures_in_degrees(figures, cosines)
    for figure in figures.values():
        figure[unknown] = figure.T[unknown] = np.nan
    return {key: _by_feature(np.asarray(figure).tolist(), columns) for key, figure in figures.items()}


def _by_feature(figure: Any, columns: Mapping[str, int]) -> Any:
    """A vector as an object by feature, and a matrix as an object of those."""
    if isinstance(figure, list):
        return {name: _by_feature(figure[column], columns) for name, column in columns.items()}
    return figure if math.isfinite(figure) else None


def living_id(model: dict[str, Any], cluster: int | None) -> int | None:
    """The cluster that an answer's id leads to today, by the body of `GET /model`."""
    return model["merged"].get(str(cluster)) or cluster
