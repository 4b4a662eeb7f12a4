"""Takes, changes and shows a stream's baseline. A function that raises `Problem` has changed nothing."""

import math
from typing import Any

import numpy as np

from estimators import Baseline
from estimators.baseline.fitting import FEWEST_READINGS
from estimators.online.layout import Floats
from service.errors import Problem, refusing
from service.stream.angles import figures_in_degrees, in_degrees
from service.stream.learner import Learner
from service.stream.record.rows import Rows
from service.stream.stream_state import StreamState
from service.stream.views.names import name_of
from service.stream.window import Window

_LAST_READINGS = 200


def take_baseline(stream: StreamState, window: Window | None = None) -> None:
    """Of all that the model knows, or of retained readings."""
    if stream.settings.model == "shape":
        raise Problem(422, "a shape stream has no baseline; an unusual track is an outlier")
    if (learner := stream.learner) is None:
        needed = max(FEWEST_READINGS, stream.warm_until + 1)
        raise Problem(
            422, f"a baseline needs at least {needed} readings, and the stream has had {stream.seq}"
        )
    stream.load_sample()
    with refusing(422):
        baseline = (
            Baseline.of(learner.model) if window is None else _of_rows(learner, window.retained(stream))
        )
    learner.watch.baseline, learner.watch.taken_at = baseline, stream.seq
    _judge_again(stream, learner, baseline)


def take_stretch(stream: StreamState, since: str | None, until: str | None) -> None:
    """With neither end, of all that the model knows."""
    window = Window.parse(since, until, stream.settings.zone)
    take_baseline(stream, window if window.since or window.until else None)


def drop_baseline(stream: StreamState) -> None:
    _with_baseline(stream, 404)[0].watch.baseline = None
    stream.latest = stream.latest._replace(unusual_score=None, unusual_features=[])


def set_normal(stream: StreamState, cluster: int, is_normal: bool) -> None:
    """Of a living cluster. One that is normal already is taken again as it is now."""
    learner, baseline = _with_baseline(stream, 409)
    stream.load_sample()
    own = [each for each in baseline.modes() if learner.living(each) == cluster]
    changed = Baseline(baseline.normal, baseline.last)
    with refusing(422):
        if is_normal:
            changed.add(learner.model, cluster)
        elif own:
            changed.remove(*own)
    learner.watch.baseline = changed
    _judge_again(stream, learner, changed)


def describe_baseline(stream: StreamState) -> dict[str, Any]:
    """The body of `GET /baseline`."""
    learner, baseline = _with_baseline(stream, 404)
    stream.load_sample()
    names, centers = learner.names(), _centers_now(learner)
    judged = [name for name in stream.schema.used if baseline.normal.used[learner.columns.index(name)]]

    def by_feature(figure: Floats) -> dict[str, float | None]:
        values = dict(zip(learner.columns, figure.tolist(), strict=True))
        return {name: values[name] if math.isfinite(values[name]) else None for name in judged}

    clusters, is_angle = [], np.isin(learner.columns, stream.schema.angles)
    for cluster, (center, spread) in baseline.modes().items():
        living = learner.living(cluster)
        now = None if living is None else in_degrees(centers[living], learner.cosines)
        center, spread = figures_in_degrees({"center": center, "spread": spread}, learner.cosines).values()
        clusters.append(
            {
                "id": cluster,
                "name": name_of(cluster, names),
                "center": by_feature(center),
                "spread": by_feature(spread),
                "now": None if now is None else by_feature(now),
                "moved": None
                if now is None
                else by_feature(np.where(is_angle, (now - center + 180) % 360 - 180, now - center)),
            }
        )
    return {"stream": stream.id, "seq": learner.watch.taken_at, "features": judged, "clusters": clusters}


def _centers_now(learner: Learner) -> dict[int, Floats]:
    """By each cluster's last readings, as the model lags behind a drift; or by the model if they are few."""
    (rows, labels, _), centers = learner.model.sample(), {}
    for cluster, (center, _) in learner.model.moments().items():
        own = rows[labels == cluster][-_LAST_READINGS:]
        seen = (~np.isnan(own)).sum(axis=0)
        centers[cluster] = np.where(
            seen >= FEWEST_READINGS, np.nansum(own / np.maximum(seen, 1), axis=0), center
        )
    return centers


def _with_baseline(stream: StreamState, status: int) -> tuple[Learner, Baseline]:
    if stream.learner is None or stream.learner.watch.baseline is None:
        raise Problem(status, f"stream {stream.id!r} has no baseline; PUT one to its /baseline")
    return stream.learner, stream.learner.watch.baseline


def _of_rows(learner: Learner, rows: Rows) -> Baseline:
    """Each in the cluster that it got on arrival. Those of the warm-up got none, and are asked about now."""
    values, merged = learner.values(rows), learner.model.merged()
    values[:, learner.model.counters()] = np.nan
    clusters = np.array([merged.get(each, each) for each in rows["cluster"].tolist()], np.int64)
    if (early := clusters == 0).any():
        found = learner.model.predict(values[early])
        clusters[early] = found.cluster * ~(found.outlier if found.outlier.mean() < 0.2 else np.False_)
    return Baseline.fit(values, clusters * ~rows["outlier"])


def _judge_again(stream: StreamState, learner: Learner, baseline: Baseline) -> None:
    """The current reading. If it is not the last that was learnt, it is not at hand, and counts as usual."""
    last, is_lost = (
        learner.model.sample()[0][-1:],
        stream.is_paused or (stream.timeline.astray and stream.is_young),
    )
    verdict = baseline.predict(last * np.nan if is_lost else last, alone=True)
    blamed = learner.named(verdict.features[0])
    stream.latest = stream.latest._replace(unusual_score=float(verdict.score[0]), unusual_features=blamed)
