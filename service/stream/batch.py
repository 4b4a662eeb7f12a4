"""The long path: a request's checked rows go to the learner, the history and the episodes."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from estimators import Change
from estimators.baseline.model import UNUSUAL_SCORE
from estimators.health import Codes
from service.errors import Problem
from service.stream.abandon import stop_if_abandoned
from service.stream.admit.contexts import recoded
from service.stream.admit.settling import settled
from service.stream.baseline import take_baseline
from service.stream.learner import Learner, chances_in
from service.stream.log import Rows
from service.stream.status import Answer, Episode
from service.stream.timeline import AFTER_GAP, LATE
from service.stream.watch import Mark, marks

if TYPE_CHECKING:
    from service.stream.stream import Stream

_VALUES_AT_ONCE = 40_000  # between two looks at whether the client still waits


class Batch:
    """It is made before the stream's timeline moves. `learn` writes the answers into the rows."""

    def __init__(self, stream: "Stream", rows: Rows, places: Sequence[int], learning: bool) -> None:
        self.last = stream.latest  # the answer to the last row
        self.moves: list[tuple[int, int]] = []  # as in `Outcome`
        self.marks: list[Mark] = []
        self.changes: list[Change] = []
        self._stream, self._rows, self._places = stream, rows, np.array(places, np.int8)
        self._learning = learning
        self._was_late = stream.history.timeline.astray is not None

    def learn(self) -> None:
        stream, rows = self._stream, self._rows
        rows["seq"] = np.arange(len(rows)) + stream.seq + 1
        rows["late"], rows["paused"] = self._places == LATE, not self._learning
        is_late, warming = self._places >= LATE, min(len(rows), stream.to_warm_up(self._learning))
        cuts = {*(np.flatnonzero(is_late[1:] != is_late[:-1]) + 1).tolist(), len(rows)}
        cuts.update(range(0, len(rows), max(200, _VALUES_AT_ONCE // max(1, rows["values"].shape[1]))))
        if stream.learner is None:  # and after the first that is answered, for `_answer_the_current`
            cuts.update(cut for cut in (warming, warming + 1) if cut < len(rows))
        if 0 < (due := stream.baseline_due - stream.seq) < len(rows):
            cuts.add(due)
        for start, end in pairwise(sorted(cuts)):
            stop_if_abandoned()
            run, late = rows[start:end], bool(is_late[start])
            self.last = warmup_answer(run) if start < warming else self._answer(run, start, late)
            stream.history.add(run, late)
            if not late:
                stream.latest, stream.context = self.last, int(run["context"][-1])
                stream.is_paused = not self._learning
            if stream.learner is None and not self._learning:
                stream.history.keep(max(stream.settings.history, stream.settings.warmup))
                stream.count_warmup()
            elif stream.learner is not None:
                if not stream.episodes.present.cluster:
                    self._answer_the_current(stream.learner)
                stream.history.keep(stream.settings.history)
                if stream.seq == stream.baseline_due:
                    with suppress(Problem):  # nearly all of its readings were outliers
                        take_baseline(stream)
                        self.marks.append((end - 1, "baseline", True))
            self._was_late = late

    def _answer(self, run: Rows, start: int, late: bool) -> Answer:
        stream, learner = self._stream, self._stream.learner
        if learner is None:
            stream.schema = settled(stream.schema, stream.settings, stream.learnt_rows())
            learner = stream.begin_learning()
            self.changes += [each._replace(row=start) for each in learner.warm_up(stream.learnt_rows())]
        elif self._was_late and self._learning and not late:
            learner.model.return_to(chances_in(stream.latest))
        if self._learning:
            last, changes, health = learner.learn(run, in_turn=not late)
        else:
            last, changes, health = (
                learner.predict(run, False) if late else learner.follow(run, stream.latest)
            )
        self.changes += [each._replace(row=each.row + start) for each in changes]
        stream.outliers += int(np.count_nonzero(run["outlier"]))
        if late:  # a review may have renamed the current cluster
            stream.refresh_name()
            return last
        self.marks += [
            (start + row, kind, detail)
            for row, kind, detail in marks(
                run, health, stream.latest, learner.columns, stream.schema.features
            )
        ]
        self._note_onsets(run, health)
        after_gap = self._places[start : start + len(run)] == AFTER_GAP
        moves = stream.episodes.follow(run, after_gap, stream.latest, stream.history.late.count)
        self.moves += [(start + row, left) for row, left in moves]
        return last._replace(changed=bool(moves) and moves[-1][0] == len(run) - 1)

    def _note_onsets(self, run: Rows, health: Codes) -> None:
        onsets = self._stream.onsets
        signs = {"unusual": run["unusual_score"] > UNUSUAL_SCORE, "unhealthy": np.asarray(health.any(axis=1))}
        for sign, holds in signs.items():
            if not holds[-1]:
                onsets.pop(sign, None)
            elif not holds.all() or sign not in onsets:
                onsets[sign] = int(run["time"][np.flatnonzero(~holds).max(initial=-1) + 1])

    def _answer_the_current(self, learner: Learner) -> None:
        """A late reading has ended the warm-up, so the current one has had no answer yet."""
        stream, log = self._stream, self._stream.history.timely
        current = recoded(stream.schema, stream.settings, stream.history.current())
        stream.latest = learner.predict(current).last
        seq, time, cluster = (int(current[name][0]) for name in ("seq", "time", "cluster"))
        stream.episodes.begin(Episode(seq, time, cluster, seq - log.count))


def warmup_answer(rows: Rows) -> Answer:
    return Answer(int(rows["time"][-1]), late=bool(rows["late"][-1]))
