"""Takes, changes and shows a stream's baseline. A function that raises `Problem` has changed nothing."""

import math
from typing import Any

import numpy as np

from estimators.baseline.fitting import FEWEST_READINGS
from estimators.online.layout import Floats
from service.errors import Problem, refusing
from service.stream.angles import figures_in_degrees, in_degrees
from service.stream.incidents.judging import judge_the_past
from service.stream.learner import Learner
from service.stream.record.record import Extent
from service.stream.record.rows import Rows
from service.stream.status import is_unusual
from service.stream.stream_state import StreamState
from service.stream.views.names import name_of
from service.stream.watch import AnyBaseline
from service.stream.window import MOST_FITTED, Window

_LAST_READINGS = 200


def take_due_baseline(stream: StreamState) -> None:
    """For the setting `baseline`. Of a stream's first, it says that all the readings so far are normal."""
    learner = _able_to_have_one(stream)
    is_first = learner.watch.baseline is None and not learner.watch.taken_at
    _take_all_it_knows(stream, learner)
    if is_first:
        judge_the_past(stream, learner, 1, stream.seq)


def take_stretch(stream: StreamState, since: str | None, until: str | None) -> None:
    """Of retained readings, and the later ones are judged. With neither end, of all that the model knows."""
    window, learner = Window.parse(since, until, stream.settings.zone), _able_to_have_one(stream)
    if not (window.since or window.until):
        _take_all_it_knows(stream, learner)
        return
    rows = window.retained(stream)
    with refusing(422):
        _install(stream, learner, baseline := _of_rows(learner, rows))
    seqs = rows["seq"] if rows["late"].all() else rows["seq"][~rows["late"]]
    learner.watch.stretch = stretch = int(seqs[0]), int(seqs[-1])
    _judge_again(stream, learner)
    judge_the_past(stream, learner, *stretch)
    learner.watch.baseline = baseline.at_rest()  # the next reading is not blamed for the past


def _able_to_have_one(stream: StreamState) -> Learner:
    if stream.settings.model == "shape":
        raise Problem(422, "a shape stream has no baseline; an unusual track is an outlier")
    if (learner := stream.learner) is None:
        needed = max(FEWEST_READINGS, stream.warm_until + 1)
        raise Problem(
            422, f"a baseline needs at least {needed} readings, and the stream has had {stream.seq}"
        )
    stream.load_sample()
    return learner


def _take_all_it_knows(stream: StreamState, learner: Learner) -> None:
    with refusing(422):
        _install(stream, learner, learner.baseline_type.of(learner.model))
    _judge_again(stream, learner)
    stream.incidents.close("unusual")
    stream.incidents.close("novel")


def _install(stream: StreamState, learner: Learner, baseline: AnyBaseline) -> None:
    learner.watch.baseline, learner.watch.aside, learner.watch.taken_at = baseline, [], stream.seq
    learner.watch.stretch = None


def drop_baseline(stream: StreamState) -> None:
    watch = _with_baseline(stream, 404)[0].watch
    watch.baseline, watch.aside = None, []
    stream.latest = stream.latest._replace(unusual_score=None, unusual_features=[])
    stream.incidents.close("unusual")


def set_normal(stream: StreamState, cluster: int, is_normal: bool) -> None:
    """Of a living cluster. One that is normal already is taken again as it is now."""
    learner, baseline = _with_baseline(stream, 409)
    stream.load_sample()
    own = [each for each in baseline.modes() if learner.living(each) == cluster]
    changed = baseline.copy()
    with refusing(422):
        if is_normal:
            changed.add(learner.model, cluster)
        elif own:
            changed.remove(*own)
    learner.watch.baseline = changed
    was_unusual = is_unusual(stream.latest.unusual_score)
    _judge_again(stream, learner)
    if was_unusual and not is_unusual(stream.latest.unusual_score):
        stream.incidents.close("unusual")


def set_normal_readings(stream: StreamState, first_seq: int, last_seq: int, is_normal: bool) -> None:
    """Add an incident's readings to the baseline, if there is one, or take them out again."""
    if (learner := stream.learner) is None or (baseline := learner.watch.baseline) is None:
        return
    stream.load_sample()
    changed = baseline.copy()
    with refusing(409):
        if is_normal:
            rows = stream.last_rows(MOST_FITTED, Extent(first_seq=first_seq, last_seq=last_seq))
            if not len(rows := rows.compress(~rows["late"])):
                raise ValueError(
                    "its readings have left the history, so they cannot be added to the baseline"
                )
            values = learner.usable_values(rows)
            changed.accept(first_seq, changed.widened(values), learner.model.predict(values).cluster)
        else:
            changed.reject(first_seq)
    learner.watch.baseline = changed
    _judge_again(stream, learner)


def describe_baseline(stream: StreamState) -> dict[str, Any]:
    """The body of `GET /baseline`."""
    learner, baseline = _with_baseline(stream, 404)
    stream.load_sample()
    names, centers = learner.names(), _centers_now(learner)
    judged = [name for name in stream.schema.used if baseline.used[learner.columns.index(name)]]

    def by_feature(figure: Floats) -> dict[str, float | None]:
        values = dict(zip(learner.columns, figure.tolist(), strict=True))
        return {name: values[name] if math.isfinite(values[name]) else None for name in judged}

    clusters, is_angle = [], np.isin(learner.columns, stream.schema.angles)
    for cluster, (center, spread) in baseline.modes().items():
        living, center, spread = learner.living(cluster), center[: len(is_angle)], spread[: len(is_angle)]
        now = None if living is None else in_degrees(centers[living], learner.cosines)
        center, spread = figures_in_degrees({"center": center, "spread": spread}, learner.cosines).values()
        moved = None if now is None else np.where(is_angle, (now - center + 180) % 360 - 180, now - center)
        clusters.append(
            {
                "id": cluster,
                "name": name_of(cluster, names),
                "center": by_feature(center),
                "spread": by_feature(spread),
                "now": None if now is None else by_feature(now),
                "moved": None if moved is None else by_feature(moved),
            }
        )
    taken = {"seq": learner.watch.taken_at, "stretch": learner.watch.stretch and list(learner.watch.stretch)}
    return {"stream": stream.id, **taken, "features": judged, "clusters": clusters}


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


def _with_baseline(stream: StreamState, status: int) -> tuple[Learner, AnyBaseline]:
    if stream.learner is None or stream.learner.watch.baseline is None:
        raise Problem(status, f"stream {stream.id!r} has no baseline; PUT one to its /baseline")
    return stream.learner, stream.learner.watch.baseline


def _of_rows(learner: Learner, rows: Rows) -> AnyBaseline:
    """Each in the cluster that it got on arrival. Those of the warm-up got none, and are asked about now."""
    values, merged = learner.values(rows), learner.model.merged()
    values[:, learner.model.counters()] = np.nan
    clusters = np.array([merged.get(each, each) for each in rows["cluster"].tolist()], np.int64)
    if (early := clusters == 0).any():
        found = learner.model.predict(values[early])
        clusters[early] = found.cluster * ~(found.outlier if found.outlier.mean() < 0.2 else np.False_)
    return learner.baseline_type.fit(values, clusters * ~rows["outlier"])


def _judge_again(stream: StreamState, learner: Learner) -> None:
    """The current reading. If it is not the last that was learnt, it is not at hand, and counts as usual."""
    if (baseline := learner.watch.baseline) is None or not learner.watch.is_judging:
        return
    last = learner.model.sample()[0][-1:]
    is_lost = stream.is_paused or (stream.timeline.astray and stream.is_young)
    if is_lost or not len(last):
        last = np.full((1, len(learner.columns)), np.nan)
    verdict = baseline.predict(baseline.widened(last), alone=True)
    blamed = learner.named(verdict.features[0])
    stream.latest = stream.latest._replace(unusual_score=float(verdict.score[0]), unusual_features=blamed)
