"""The long path: a request's checked rows go to the learner, and then to the record."""

import sys
from bisect import bisect_left
from contextlib import suppress
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimators import Change
from service.errors import Problem
from service.stream.abandon import stop_if_abandoned
from service.stream.admit.contexts import recoded
from service.stream.admit.settling import settled
from service.stream.baseline import take_due_baseline
from service.stream.incidents.follower import Follower
from service.stream.incidents.silences import Gap, find_gaps
from service.stream.learner import Learner, chances_in
from service.stream.record.episodes import Grouping
from service.stream.record.record import Extent
from service.stream.record.rows import MODE, Ints, Mask, Rows
from service.stream.status import Answer
from service.stream.stream_state import StreamState
from service.stream.timeline import IN_TURN, LATE
from service.stream.watch import Mark, marks

_VALUES_AT_ONCE = 40_000  # between two looks at whether the client still waits
_LATE_AT_ONCE = 1000  # rows, some of which may have to be answered again


class Batch:
    """It is made before the stream's timeline moves. `learn` writes the answers into the rows."""

    def __init__(self, stream: StreamState, rows: Rows, places: NDArray[np.int8], learning: bool) -> None:
        self.last = stream.latest  # the answer to the last row
        self.moves: list[tuple[int, int]] = []  # as in `Outcome`
        self.marks: list[Mark] = []
        self.changes: list[Change] = []
        self._stream, self._rows, self._places = stream, rows, places
        self._learning = learning
        self._was_late = stream.timeline.astray is not None
        times, present = rows["time"], stream.present
        self._follows = (  # whether the rows simply go on from the present
            not self._places.any()
            and (times[1:] >= times[:-1]).all()
            and all(map(present.is_followed_by, [*times[:1].tolist(), *times[-1:].tolist()]))
        )
        self._gaps = self._find_gaps()

    def learn(self) -> None:
        stream, rows = self._stream, self._rows
        rows["seq"] = np.arange(len(rows)) + stream.seq + 1
        rows["late"], rows["paused"] = self._places == LATE, not self._learning
        is_late, warming = self._places >= LATE, min(len(rows), stream.to_warm_up(self._learning))
        for start, end in pairwise(self._cuts(is_late, warming)):
            stop_if_abandoned()
            if start >= warming and stream.learner and is_late[start] and not stream.is_young:
                self._backfill(stream.learner, start, end)
            else:
                self._take(start, end, bool(is_late[start]), is_warming=start < warming)
            if stream.learner and stream.seq == stream.baseline_due:
                with suppress(Problem):  # nearly all of its readings were outliers
                    take_due_baseline(stream)
                    self.marks.append((end - 1, "baseline", True))
            self._was_late = bool(is_late[start])
        if len(rows) and not self._follows:
            stream.revise()

    def _find_gaps(self) -> list[Gap]:
        stream, timely = self._stream, np.flatnonzero(self._places == IN_TURN)
        times = self._rows["time"][timely]
        times = np.append(stream.present.time if stream.present.seq else times[:1], times)
        return find_gaps(timely, times, stream.timeline.steps, stream.settings.gap_seconds)

    def _cuts(self, is_late: Mask, warming: int) -> list[int]:
        stream, rows = self._stream, self._rows
        cuts = {*(np.flatnonzero(is_late[1:] != is_late[:-1]) + 1).tolist(), len(rows)}
        cuts.update(range(0, len(rows), max(200, _VALUES_AT_ONCE // max(1, rows["values"].shape[1]))))
        if stream.learner is None:  # and after the first that is answered, for `_end_the_warmup`
            cuts.update((warming, warming + 1))
        # A rule may need the centre of a reading's mode, as it is when the reading comes.
        needed = [at for at in stream.naming.places if stream.schema.features[at] not in stream.schema.unused]
        cuts.update((np.flatnonzero(np.isnan(rows["values"][:, needed]).any(axis=1) & ~is_late) + 1).tolist())
        cuts.add(stream.baseline_due - stream.seq)
        return sorted(cut for cut in cuts if 0 <= cut <= len(rows))

    def _take(self, start: int, end: int, late: bool, is_warming: bool) -> None:
        stream, run, is_first = self._stream, self._rows[start:end], self._stream.learner is None
        last = warmup_answer(run) if is_warming else self._answer(run, start, late)
        self.last = stream.named(run, last)
        if self._learning:
            run["learnt"] = stream.learnt + 1 + np.arange(len(run))
            stream.learnt += len(run)
        if not late:
            self._follow_incidents(run, start)
            self._move_on(run, start)
        history, warmup = stream.settings.history, stream.settings.warmup
        if stream.learner:
            most = history or 1
        elif self._learning:
            most = sys.maxsize  # the warm-up's readings are all needed when it ends
        else:
            most = max(history, warmup)
        stream.record.append(run.view(np.uint8).data, most)
        if stream.learner is None and not self._learning:
            stream.count_warmup()
        elif stream.learner and is_first:
            self._end_the_warmup(stream.learner)

    def _answer(self, run: Rows, start: int, late: bool) -> Answer:
        stream, learner = self._stream, self._stream.learner
        if learner is None:
            earlier = stream.learnt_rows(sys.maxsize)
            stream.schema = settled(stream.schema, stream.settings, earlier)
            learner = stream.begin_learning()
            self.changes += [each._replace(row=start) for each in learner.warm_up(earlier)]
        elif self._was_late and self._learning and not late and stream.is_young:
            learner.model.return_to(chances_in(stream.latest))
        if self._learning:
            last, changes, health = learner.learn(run, in_turn=not late)
        elif late:
            last, changes, health = learner.predict(run, in_turn=False)
        else:
            last, changes, health = learner.follow(run, stream.latest)
        self.changes += [each._replace(row=each.row + start) for each in changes]
        stream.outliers += int(np.count_nonzero(run["outlier"]))
        if not late:
            found = marks(run, health, stream.latest, learner.columns, stream.schema.features)
            self.marks += [(start + row, kind, detail) for row, kind, detail in found]
        return last

    def _move_on(self, run: Rows, start: int) -> None:
        """To rows that are in turn, and have their answers."""
        stream, present, clusters = self._stream, self._stream.present, run["cluster"]
        labels = Grouping(stream.legend.counted).of(run["label"])
        left = np.append(stream.latest.cluster or 0, clusters[:-1])
        before = np.append(present.label, labels[:-1])
        self.moves += [(start + row, int(left[row])) for row in np.flatnonzero(left != clusters).tolist()]
        for row in np.flatnonzero((left == clusters) & (before != labels)).tolist():
            name = stream.name_of(int(before[row])) if row else stream.latest.name
            self.marks.append((start + row, "named", name))
        if self._follows:
            present.follow_all(run, labels, stream.settings.gap_seconds)
        present.seq, present.time, present.label = int(run["seq"][-1]), int(run["time"][-1]), int(labels[-1])
        stream.latest = self.last = self.last._replace(changed=bool(left[-1] != clusters[-1]))
        stream.context, stream.is_paused = int(run["context"][-1]), not self._learning
        stream.in_turn += len(run)

    def _backfill(self, learner: Learner, start: int, end: int) -> None:
        stream, backfill = self._stream, self._stream.backfill
        while start < end:
            run = self._rows[start : min(end, start + _LATE_AT_ONCE)]
            last = learner.follow_late(run, backfill.chances).last
            if (count := backfill.until_a_look(run)) < len(run):
                last = learner.follow_late(run := run[:count], backfill.chances).last
            self.last, start = stream.named(run, last), start + len(run)
            stream.record.append(run.tobytes(), stream.settings.history or 1)
            stream.outliers += int(np.count_nonzero(run["outlier"]))
            if backfill.add(run, chances_in(last), self._learning):
                stream.load_sample()
                for birth, seqs in backfill.look(learner):
                    self.changes.append(birth._replace(row=start - 1))
                    self._count_as(birth.cluster, seqs)

    def _count_as(self, mode: int, seqs: Ints) -> None:
        def labels(rows: Rows) -> Ints:
            return np.where(np.isin(rows["seq"], seqs), mode * MODE + rows["label"] % MODE, rows["label"])

        stream = self._stream
        stream.record.relabel(stream.rules(), Extent(first_seq=int(seqs[0]), last_seq=int(seqs[-1])), labels)

    def _follow_incidents(self, run: Rows, start: int) -> None:
        first, last = (bisect_left(self._gaps, (row,)) for row in (start, start + len(run)))
        gaps = [gap._replace(row=gap.row - start) for gap in self._gaps[first:last]]
        follower = Follower(self._stream, self._stream.incidents, run, self._stream.in_turn, is_live=True)
        self.marks += [(start + row, kind, detail) for row, kind, detail in follower.follow_all(gaps)]

    def _end_the_warmup(self, learner: Learner) -> None:
        """Its readings count in the modes that the model now gives them."""
        stream, rules = self._stream, self._stream.rules()

        def labels(rows: Rows) -> Ints:
            learner.follow_late(rows := recoded(stream.schema, stream.settings, rows), {})
            return np.asarray(rows["label"] + rules.codes(rows))

        stream.record.relabel(rules, Extent(last_seq=stream.seq - 1), labels)
        stream.record.retained = min(stream.record.retained, stream.settings.history or 1)
        if stream.latest.cluster is None:  # a late reading has ended it
            current = recoded(stream.schema, stream.settings, stream.current_row())
            stream.latest = learner.predict(current).last
        stream.revise()


def warmup_answer(rows: Rows) -> Answer:
    return Answer(int(rows["time"][-1]), late=bool(rows["late"][-1]))
