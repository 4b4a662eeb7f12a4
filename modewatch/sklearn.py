"""A stream as a scikit-learn clusterer."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from estimators import DEFAULT_FAMILY, DEFAULT_MEMORY, DEFAULT_WARMUP
from modewatch.stream import Stream

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("this needs scikit-learn 1.6 or later: pip install 'modewatch[sklearn]'") from error

__all__ = ["ModeClusterer"]


class ModeClusterer(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Learns the rows in their order. The parameters are the stream settings of the same names.

    Labels run from 0, and are -1 for a row with no value and during warm-up. `cluster_ids_` has each label's
    id in `stream_`, which is the `modewatch.Stream` inside. `labels_` is `predict` of the last rows learnt.
    The columns of an array are called x0, x1 and so on.
    """

    def __init__(
        self,
        model: str = DEFAULT_FAMILY,
        *,
        clusters: int | None = None,
        warmup: int = DEFAULT_WARMUP,
        memory: float | None = DEFAULT_MEMORY,
        bounds: dict[str, Any] | None = None,
        angles: list[str] | None = None,
        missing: list[float] | None = None,
        names: list[dict[str, Any]] | None = None,
    ) -> None:
        self.model, self.clusters, self.warmup, self.memory = model, clusters, warmup, memory
        self.bounds, self.angles, self.missing, self.names = bounds, angles, missing, names

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Start afresh. With few rows, warm-up is cut short, so that there are clusters at the end."""
        readings = self._readings(X, reset=True, ensure_min_samples=3)
        usable = sum(any(value == value for value in reading.values()) for reading in readings)
        self._start(max(2, min(self.warmup, usable - 1)) if self.warmup > 2 else self.warmup)
        return self._learn(readings)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Go on from the rows before. Labels may be renumbered, but `cluster_ids_` stay what they are."""
        readings = self._readings(X, reset=(is_new := not hasattr(self, "stream_")))
        if is_new:
            self._start(self.warmup)
        return self._learn(readings)

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Each row is judged as if it were the next."""
        check_is_fitted(self)
        return self._labels(self._readings(X, reset=False))

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A column for each label. A row with no value gets the modes' weights."""
        check_is_fitted(self)
        readings, ids = self._readings(X, reset=False), self.cluster_ids_.tolist()
        chances = np.tile(self.weights_, (len(readings), 1))
        for row in np.flatnonzero(self._labels(readings) >= 0):
            found = self.stream_.predict(readings[row])["probabilities"]
            chances[row] = [found.get(str(cluster), 0.0) for cluster in ids]
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    @property
    def _features(self) -> list[str]:
        return list(
            getattr(self, "feature_names_in_", [f"x{column}" for column in range(self.n_features_in_)])
        )

    def _readings(self, X: Any, **checks: Any) -> list[dict[str, float]]:
        rows = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", **checks)
        features = self._features
        return [dict(zip(features, row, strict=True)) for row in rows.tolist()]

    def _start(self, warmup: int) -> None:
        self.stream_ = Stream(**self.get_params() | {"warmup": warmup, "features": self._features})

    def _learn(self, readings: list[dict[str, float]]) -> Self:
        self.stream_.learn(readings)
        modes, features = self.stream_.modes(), self._features
        self.cluster_ids_ = np.array([mode["id"] for mode in modes], np.int64)
        self.weights_ = np.array([mode["weight"] for mode in modes], np.float64)
        centers = [[mode["center"].get(name) for name in features] for mode in modes]
        self.cluster_centers_ = np.array(centers, np.float64).reshape(len(modes), len(features))
        self.labels_ = self._labels(readings)
        return self

    def _labels(self, readings: list[dict[str, float]]) -> NDArray[np.int64]:
        labels = {cluster: label for label, cluster in enumerate(self.cluster_ids_.tolist())}
        return np.array(
            [labels.get(each["cluster"], -1) for each in self.stream_.predict(readings)], np.int64
        )
