"""What a user can tell a stream about its modes. A function that raises `Problem` has changed nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimators import MAX_CLUSTERS, Change, Novelty
from service.errors import Problem, refusing
from service.stream.admit.contexts import recoded
from service.stream.baseline import set_normal
from service.stream.learner import Learner, by_text, chances_in
from service.stream.record.rows import MODE
from service.stream.stream_state import StreamState
from service.stream.window import Window


def amend(stream: StreamState, cluster: int, asked: Mapping[str, Any]) -> tuple[dict[str, Any], list[Change]]:
    """As `Amendment` asks. Gives the reply too."""
    changes = merge(stream, cluster, asked["merge_into"]) if "merge_into" in asked else []
    living = stream.living(cluster)[1]
    if "normal" in asked:
        set_normal(stream, living, asked["normal"])
    if "name" in asked:
        rename(stream, living, asked["name"])
    if "color" in asked:
        recolor(stream, living, asked["color"])
    return _named(stream, living) | {key: asked[key] for key in ("normal", "color") if key in asked}, changes


def give_lesson(
    stream: StreamState, since: str | None, until: str | None, name: str | None, color: str | None
) -> tuple[dict[str, Any], list[Change]]:
    """As `Lesson` asks. Gives the reply too."""
    cluster, changes = teach(stream, Window.parse(since, until, stream.settings.zone), name)
    if color:
        recolor(stream, cluster, color)
    return _named(stream, cluster), changes


def _named(stream: StreamState, cluster: int) -> dict[str, Any]:
    return {"stream": stream.id, "id": cluster, "name": stream.names()[cluster]}


def rename(stream: StreamState, cluster: int, name: str | None) -> None:
    """To name a mode at zero says that its sensors work."""
    learner, living = stream.living(cluster)
    learner.legend = learner.legend.with_name(living, name, _absorbed(learner, living))
    stream.revise()
    has_a_zero = "zero" in stream.latest.health.values()
    if name is not None and has_a_zero and learner.is_at_zero(living, stream.latest):
        learner.watch.health.accept_zeros()
        others = {feature: its for feature, its in stream.latest.health.items() if its != "zero"}
        stream.latest = stream.latest._replace(health=others)


def recolor(stream: StreamState, cluster: int, color: str | None) -> None:
    learner, living = stream.living(cluster)
    learner.legend = learner.legend.with_color(living, color)


def merge(stream: StreamState, cluster: int, into: int) -> list[Change]:
    (learner, gone), (_, survivor) = stream.living(cluster), stream.living(into)
    if cluster == into:
        raise Problem(422, f"merge_into: cluster {cluster} cannot be merged into itself")
    changes = []
    if gone != survivor:
        stream.load_sample()
        with refusing(409):
            changes = learner.model.merge(gone, survivor)
    # An id that the model had merged by itself now counts as the survivor in the past, too.
    asked = [Change(0, "merged", each, survivor) for each in (cluster, into) if each != survivor]
    learner.legend = learner.legend.with_merges([*changes, *asked])
    settle(stream, learner, changes, {})
    return changes


def forget(stream: StreamState, cluster: int) -> list[Change]:
    """It leaves the baseline too, unless it is all of that. Past rows keep its name."""
    learner, living = stream.living(cluster)
    if living != cluster:
        raise Problem(404, f"stream {stream.id!r} has no cluster {cluster}: it was merged into {living}")
    described, baseline = learner.descriptions(), learner.watch.baseline
    ids = [cluster, *_absorbed(learner, cluster)]
    stream.load_sample()
    with refusing(409):
        changes = learner.model.forget(cluster)
    if baseline and baseline.modes().keys() - ids:
        baseline.remove(*ids)
    settle(stream, learner, changes, {each: described[each] for each in ids})
    return changes


def teach(stream: StreamState, window: Window, name: str | None) -> tuple[int, list[Change]]:
    """The whole stretch then counts as that mode."""
    if (learner := stream.learner) is None:
        raise Problem(409, f"stream {stream.id!r} is still warming up")
    if window.until and window.until.is_seq and window.until.value > stream.seq:
        raise Problem(422, f"until: the stream has had only {stream.seq} readings")
    rows = window.retained(stream)
    seqs = np.maximum(learner.model.seq - stream.learnt + rows["learnt"], 0) * (rows["learnt"] > 0)
    values = learner.usable_values(rows)
    others = [cluster for cluster, its in learner.legend.names.items() if its != name]
    is_full = stream.settings.clusters is not None or len(learner.model.traits()) >= MAX_CLUSTERS
    stream.load_sample()
    with refusing(409 if is_full else 422):
        cluster, changes = learner.model.teach(values, seqs, keep=others)
    stream.record.relabel(stream.rules(), window.extent, lambda own: cluster * MODE + own["label"] % MODE)
    has_current = stream.present.seq in rows["seq"]
    settle(stream, learner, changes, {}, bool(changes) and has_current, cluster if has_current else None)
    if name is not None:
        rename(stream, cluster, name)
    return cluster, changes


def settle(
    stream: StreamState,
    learner: Learner,
    changes: Sequence[Change],
    described: Mapping[int, str],
    judge_again: bool = False,
    taught: int | None = None,
) -> None:
    """Bring the legend and the current answer in line with the model's clusters, or a taught one."""
    learner.legend = learner.legend.after(changes, described)
    for survivor in {change.into or 0 for change in changes} & learner.legend.names.keys():
        learner.legend = learner.legend.with_name(
            survivor, learner.legend.names[survivor], _absorbed(learner, survivor)
        )
    latest, living = stream.latest, learner.living(stream.latest.cluster or 0)
    if learner.living(novel := learner.watch.novelty.cluster) != novel:
        learner.watch.novelty = Novelty()
    if latest.cluster is None:
        return
    chances = dict.fromkeys(learner.model.traits(), 0.0)
    for cluster, chance in chances_in(latest).items():
        if heir := learner.living(cluster):
            chances[heir] += chance
    if judge_again or living is None or not chances[living]:
        again = learner.predict(recoded(stream.schema, stream.settings, stream.current_row()), False).last
        latest = latest._replace(**{key: getattr(again, key) for key in _OF_THE_MODEL})
    else:
        chances = {cluster: chance / sum(chances.values()) for cluster, chance in chances.items()}
        latest = latest._replace(cluster=living, probability=chances[living], probabilities=by_text(chances))
    if taught and taught != latest.cluster:
        chances = dict.fromkeys(chances, 0.0) | {taught: 1.0}
        latest = latest._replace(cluster=taught, probability=1.0, probabilities=by_text(chances))
    stream.latest = latest._replace(novel=latest.novel and latest.cluster == learner.watch.novelty.cluster)
    stream.revise()


_OF_THE_MODEL = ("cluster", "probability", "probabilities", "outlier", "outlier_score", "outlier_features")


def _absorbed(learner: Learner, cluster: int) -> list[int]:
    return [old for old, new in learner.model.merged().items() if new == cluster]
