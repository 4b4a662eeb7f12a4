"""The short path of one usual reading. It does what `Checker` and `Batch` would, without their arrays."""

from typing import TYPE_CHECKING

from service.stream.admit.fields import Reading
from service.stream.history import rows_kept
from service.stream.learner import by_text
from service.stream.outcome import Answers, Outcome
from service.stream.status import Answer, Episode
from service.stream.timeline import AFTER_GAP
from service.stream.views.names import name_of

if TYPE_CHECKING:
    from service.stream.stream import Stream


def take_usual(stream: "Stream", reading: Reading, now_ns: int, learning: bool) -> Outcome | None:
    """None, with nothing changed, if it must take the long path. Without `learning` it only predicts."""
    plan, learner, history, settings = stream.current_plan(), stream.learner, stream.history, stream.settings
    if plan is None or learner is None or (read := plan.read(reading)) is None:
        return None
    own, context, values = read
    timeline = history.timeline
    if (
        not timeline.is_surely_in_turn(own)
        or (learning and settings.dedupe and own is not None and history.may_hold(own))
        or (learning and not settings.learning)
        or stream.latest.health
        or history.count + 1 == stream.baseline_due
        or (found := learner.answer_one(values, context, learning)) is None
    ):
        return None

    (cluster, probability, chances, score, culprits, outlier), novel = found
    time, before = now_ns if own is None else own, stream.latest.cluster or 0
    changed, seq = cluster != before, history.count + learning
    # No review came, so the names are as they were, unless they follow the centres.
    name = name_of(cluster, learner.names()) if changed or learner.names_move else stream.latest.name
    features = learner.named(culprits) if culprits else []
    answer = Answer(
        time, cluster, name, probability, by_text(chances), changed, outlier, score, features, False, novel
    )

    if learning:
        head = (novel, seq, False, time, own is not None, context, cluster, probability, outlier, score)
        history.timely.append(plan.pack_row(*head, *values))
        history.timely.keep(rows_kept(settings.history))
        if settings.dedupe and own is not None:
            history.spans[0].add(own, history.timely.count, context, values)
        silence = time - timeline.now
        gap = silence if timeline.place(own, now_ns, settings.gap_seconds) == AFTER_GAP else 0
        if gap or cluster != stream.episodes.present.cluster:
            stream.episodes.begin(Episode(seq, time, cluster, history.late.count, gap))
        stream.latest, stream.context, stream.arrived = answer, context, now_ns
        stream.outliers, stream.is_paused, stream.upload = stream.outliers + outlier, False, 0
        stream.onsets.clear()
    columns = Answers([seq], [time], [cluster], [probability], [outlier], [score], [False], [novel], [None])
    return Outcome(stream.id, seq, True, answer, columns, [True], [(0, before)] if changed else ())
