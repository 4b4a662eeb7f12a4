"""What an operator can tell a stream about its modes. A function that raises `Problem` has changed nothing.

All but those that name or colour need the sample and the retained readings loaded.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estimators import MAX_CLUSTERS, Change, Health, Novelty
from service.errors import Problem, refusing
from service.stream.admit.contexts import recoded
from service.stream.baseline import set_normal
from service.stream.learner import Learner, by_text, chances_in
from service.stream.window import Window

if TYPE_CHECKING:
    from service.stream.stream import Stream


def amend(stream: "Stream", cluster: int, asked: Mapping[str, Any]) -> tuple[dict[str, Any], list[Change]]:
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
    stream: "Stream", since: str | None, until: str | None, name: str | None, color: str | None
) -> tuple[dict[str, Any], list[Change]]:
    """As `Lesson` asks. Gives the reply too."""
    cluster, changes = teach(stream, Window.parse(since, until, None, stream.settings.zone), name)
    if color:
        recolor(stream, cluster, color)
    return _named(stream, cluster), changes


def _named(stream: "Stream", cluster: int) -> dict[str, Any]:
    return {"stream": stream.id, "id": cluster, "name": stream.names()[cluster]}


def rename(stream: "Stream", cluster: int, name: str | None) -> int:
    """Returns the cluster that the id stands for today. To name a mode at zero says that its sensors work."""
    learner, living = stream.living(cluster)
    learner.legend = learner.legend.with_name(living, name)
    stream.refresh_name()
    if (
        name is not None
        and "zero" in stream.latest.health.values()
        and learner.is_at_zero(living, stream.latest)
    ):
        learner.watch.health.accept_zeros()
        others = {feature: its for feature, its in stream.latest.health.items() if its != "zero"}
        stream.latest = stream.latest._replace(health=others)
    return living


def recolor(stream: "Stream", cluster: int, color: str | None) -> None:
    learner, living = stream.living(cluster)
    learner.legend = learner.legend.with_color(living, color)


def merge(stream: "Stream", cluster: int, into: int) -> list[Change]:
    (learner, gone), (_, survivor) = stream.living(cluster), stream.living(into)
    if cluster == into:
        raise Problem(422, f"merge_into: cluster {cluster} cannot be merged into itself")
    if gone == survivor:
        return []
    with refusing(409):
        changes = learner.model.merge(gone, survivor)
    settle(stream, learner, changes, {})
    return changes


def forget(stream: "Stream", cluster: int) -> list[Change]:
    """It leaves the baseline too, unless it is all of that. Past rows keep its name."""
    learner, living = stream.living(cluster)
    if living != cluster:
        raise Problem(404, f"stream {stream.id!r} has no cluster {cluster}: it was merged into {living}")
    names, baseline = learner.names(), learner.watch.baseline
    ids = [cluster, *(old for old, new in learner.model.merged().items() if new == cluster)]
    with refusing(409):
        changes = learner.model.forget(cluster)
    if baseline and baseline.modes().keys() - ids:
        baseline.remove(*ids)
    settle(stream, learner, changes, {each: names[each] for each in ids})
    return changes


def teach(stream: "Stream", window: Window, name: str | None) -> tuple[int, list[Change]]:
    if (learner := stream.learner) is None:
        raise Problem(409, f"stream {stream.id!r} is still warming up")
    if window.until and window.until.column == "seq" and window.until.value > stream.seq:
        raise Problem(422, f"until: the stream has had only {stream.seq} readings")
    rows, learnt = window.retained(stream.history), stream.history.learnt()["seq"]
    seqs = learner.model.seq - len(learnt) + np.searchsorted(learnt, rows["seq"]) + 1
    values = learner.values(rows)
    values[_were_stuck(rows["health"], learner.places)] = np.nan
    others = [cluster for cluster, its in learner.legend.names.items() if its != name]
    is_full = stream.settings.clusters is not None or len(learner.model.traits()) >= MAX_CLUSTERS
    with refusing(409 if is_full else 422):
        cluster, changes = learner.model.teach(values, np.maximum(seqs, 0) * ~rows["paused"], keep=others)
    has_current = stream.history.current()["seq"] in rows["seq"]
    settle(stream, learner, changes, {}, judge_again=bool(changes) and has_current)
    if name is not None:
        rename(stream, cluster, name)
    return cluster, changes


def settle(
    stream: "Stream",
    learner: Learner,
    changes: Sequence[Change],
    former: Mapping[int, str],
    judge_again: bool = False,
) -> None:
    """Bring the legend and the current answer in line with the model's clusters."""
    learner.legend = learner.legend.after(changes, former)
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
        again = learner.predict(recoded(stream.schema, stream.settings, stream.history.current()), False).last
        latest = latest._replace(**{key: getattr(again, key) for key in _OF_THE_MODEL})
    else:
        chances = {cluster: chance / sum(chances.values()) for cluster, chance in chances.items()}
        latest = latest._replace(cluster=living, probability=chances[living], probabilities=by_text(chances))
    stream.latest = latest._replace(novel=latest.novel and latest.cluster == learner.watch.novelty.cluster)
    stream.refresh_name()


_OF_THE_MODEL = ("cluster", "probability", "probabilities", "outlier", "outlier_score", "outlier_features")


def _were_stuck(health: NDArray[np.uint16], places: Sequence[int]) -> NDArray[np.bool_]:
    """By row and column, from the rows' `health`."""
    codes = (np.array(places) + 1) * len(Health.problems) + Health.problems.index("stuck")
    stuck = (health[:, :, None] == codes).any(axis=1)
    return np.asarray(stuck & ~stuck.all(axis=1, keepdims=True))
