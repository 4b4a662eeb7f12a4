"""What people use today: River's clusterers behind a scaler, and a mixture that has seen the whole stream."""

import warnings
from typing import Any

import numpy as np
from river import cluster, preprocessing
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from benchmarks.quality.streams import Ints, Stream

# The first setting of each is its default. DenStream and CluStream are left out: they score below
# these two on labelled streams (an ARI of 0.13 at best, against 0.35), and are much slower.
RIVER: dict[str, list[dict[str, Any]]] = {
    "DBSTREAM": [{}, *({"clustering_threshold": radius} for radius in (0.5, 2.0))],
    "KMeans": [{}, *({"n_clusters": k, "halflife": h, "sigma": 0.5} for k in (2, 3) for h in (0.02, 0.1))],
}


def river_labels(stream: Stream, name: str, setting: dict[str, Any]) -> Ints:
    """Each reading is learnt, and then labelled."""
    seeded = {"seed": 0} if name == "KMeans" else {}
    scaler, model = preprocessing.StandardScaler(), getattr(cluster, name)(**setting, **seeded)
    labels = []
    for row in stream.readings.tolist():
        reading = dict(enumerate(row))
        scaler.learn_one(reading)
        reading = scaler.transform_one(reading)
        model.learn_one(reading)
        labels.append(model.predict_one(reading))
    return np.array(labels)


def hindsight_labels(stream: Stream) -> Ints:
    """Full covariances, the true number of clusters, and the better of two starts."""
    mixture = GaussianMixture(len(np.unique(stream.labels)), n_init=2, reg_covar=1e-4, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return np.asarray(mixture.fit_predict(scale(stream.readings)))
