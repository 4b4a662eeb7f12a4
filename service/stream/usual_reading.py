"""The short path of one usual reading. It does what `Checker` and `Batch` would, without their arrays."""

from struct import Struct

import numpy as np

from service.fields.readings import Reading
from service.stream.admit.arrivals import arrival_time
from service.stream.learner import by_text
from service.stream.outcome import Outcome
from service.stream.record.gaps import is_gap
from service.stream.record.rows import MODE
from service.stream.status import Answer
from service.stream.stream_state import StreamState

_ONE = range(1)
_SINGLE = Struct("f")


def take_usual(stream: StreamState, reading: Reading, now_ns: int, learning: bool) -> Outcome | None:
    """None, with nothing changed, if it must take the long path. Without `learning` it only predicts."""
    plan, learner, settings = stream.current_plan(), stream.learner, stream.settings
    if plan is None or learner is None or (read := plan.read(reading)) is None:
        return None
    own, context, values = read
    timeline, present, latest, log = stream.timeline, stream.present, stream.latest, stream.incidents
    time = arrival_time(now_ns, timeline) if own is None else own
    if (
        not (timeline.is_surely_in_turn(own) and present.is_followed_by(time))
        or (learning and own == present.time and settings.dedupe and not timeline.is_coarse)
        or (learning and not settings.learning)
        or latest.health
        or (learning and is_gap(time - present.time, timeline.steps, settings.gap_seconds))
        or ((log.open or latest.novel) and log.needs_the_follower(stream.in_turn + 1, latest.novel))
        or stream.seq + 1 == stream.baseline_due
        or (found := learner.answer_one(values, context, learning)) is None
    ):
        return None

    (cluster, probability, chances, score, culprits, outlier), novel = found
    (score,) = _SINGLE.unpack(_SINGLE.pack(score))  # as a row will have it
    before = latest.cluster or 0
    changed, seq = cluster != before, stream.seq + learning
    label = cluster * MODE + plan.naming.code(values)
    counted = cluster * MODE if cluster in learner.legend.names else label
    # No review came, so the descriptions are as they were, unless they follow an angle.
    name = latest.name if counted == present.label and not learner.cosines else stream.name_of(label)
    features = learner.named(culprits) if culprits else []
    answer = Answer(
        time, cluster, name, probability, by_text(chances), changed, outlier, score, features, False, novel
    )
    figures = (False, time, own is not None, context, cluster, label, probability, outlier, score)
    row = plan.pack_row(novel, seq, stream.learnt + 1, *figures, *values)
    rows, moves = np.frombuffer(row, stream.record.head.dtype), [(0, before)] if changed else ()
    outcome = Outcome(stream.id, seq, True, answer, rows, {label: name}, _ONE, 1, moves)

    if learning:
        if counted != present.label and not changed:
            outcome.marks = [(0, "named", latest.name)]
        stream.learnt, stream.in_turn = stream.learnt + 1, stream.in_turn + 1
        stream.record.append(row, settings.history or 1)
        timeline.place(own, time if own is None else now_ns, settings.gap_seconds)
        present.follow(seq, time, counted, settings.gap_seconds)
        stream.latest, stream.context, stream.arrived = answer, context, now_ns
        stream.outliers += outlier
        stream.is_paused, stream.upload, timeline.rival = False, 0, None
        if novel and (current := log.open.get("novel")):
            log.hold_open(current.incident._replace(last_seq=seq, end=time), stream.in_turn, is_live=True)
    return outcome
