"""Makes incidents of answered rows. However the rows are cut into calls, they come to the same."""

import math
from collections.abc import Sequence

import numpy as np

from estimators import Health
from estimators.baseline.model import UNUSUAL_SCORE
from service.stream.incidents import blame
from service.stream.incidents.incident import CALM, MOST_BLAMED, Incident, Kind
from service.stream.incidents.log import IncidentLog
from service.stream.incidents.silences import Gap
from service.stream.record.rows import Ints, Mask, Rows, stacked
from service.stream.stream_state import StreamState
from service.stream.watch import Mark, health_in
from service.times import format_time

# The score at half the baseline's limit. A fault near the limit comes and goes, but stays above this.
LASTING_SCORE = 1 - math.sqrt(1 - UNUSUAL_SCORE)

_ZERO = Health.problems.index("zero")


class Follower:
    """For rows that are in turn, after so many others. Those that are live come next in the record."""

    def __init__(self, stream: StreamState, log: IncidentLog, rows: Rows, turn: int, is_live: bool) -> None:
        self._stream, self._log, self._rows, self._turn, self._is_live = stream, log, rows, turn, is_live
        self._marks: list[Mark] = []
        self._ended: list[tuple[int, Incident]] = []  # each with the row that ends it

    def follow_all(self, gaps: Sequence[Gap]) -> list[Mark]:
        """With a baseline, a new mode is trouble only if it is unusual. Nor is one of sensors at zero."""
        rows, learner = self._rows, self._stream.learner
        self._follow_silences(gaps)
        is_unwell = rows["health"][:, 0] > 0
        self._follow("unhealthy", is_unwell, is_unwell)
        is_novel = rows["novel"] & (not (learner and learner.watch.is_judging))
        if is_novel.any():
            is_novel &= (rows["health"] % len(Health.problems) != _ZERO).all(axis=1)
        self._follow("novel", is_novel, is_novel)
        self.follow_scores()
        return self._marks

    def follow_scores(self) -> None:
        scores = self._rows["unusual_score"]
        self._follow("unusual", scores > UNUSUAL_SCORE, scores > LASTING_SCORE)
        for _, incident in sorted(self._ended, key=lambda each: each[0]):
            self._log.add(incident)

    def _follow(self, kind: Kind, begins: Mask, lasts: Mask) -> None:
        if kind not in self._log.open and not begins.any():
            return
        lasting = np.flatnonzero(lasts)
        for stretch in np.split(lasting, np.flatnonzero(np.diff(lasting) > CALM) + 1) if len(lasting) else ():
            self._end_if_calm(kind, before=int(stretch[0]))
            current, firsts = self._log.open.get(kind), stretch[begins[stretch]]
            if len(firsts) and not (current and current.is_live):
                self._begin(kind, int(firsts[0]))
                stretch = stretch[stretch > firsts[0]]
            if kind in self._log.open and len(stretch):
                incident, _, is_live = self._log.open[kind]
                self._extend(incident, stretch, is_live)
        self._end_if_calm(kind, before=len(self._rows))

    def _begin(self, kind: Kind, row: int) -> None:
        """One that was found by judging the past goes on, and becomes live."""
        seq, time = self._place(row)
        if current := self._log.open.get(kind):
            incident = current.incident
        else:
            blamed = blame.for_a_new_mode(self._stream, self._up_to(row)) if kind == "novel" else ()
            incident = Incident(kind, seq, time, seq, time, blamed=blamed)
        self._extend(incident, np.array([row]), self._is_live)
        self._marks.append((row, "incident", self._log.open[kind].incident.news(is_open=True)))

    def _extend(self, incident: Incident, stretch: Ints, is_live: bool) -> None:
        if incident.kind == "unusual":
            incident = self._with_worst(incident, stretch)
        elif incident.kind == "unhealthy":
            incident = self._with_problems(incident, stretch)
        seq, time = self._place(last := int(stretch[-1]))
        self._log.hold_open(incident._replace(last_seq=seq, end=time), self._turn + last + 1, is_live)

    def _end_if_calm(self, kind: Kind, before: int) -> None:
        if (current := self._log.open.get(kind)) and (row := current.turn + CALM - self._turn - 1) < before:
            self._log.take_open(kind)
            self._ended.append((row := max(row, 0), current.incident))
            self._marks.append((row, "incident", current.incident.news(is_open=False)))

    def _with_worst(self, incident: Incident, stretch: Ints) -> Incident:
        scores, learner = self._rows["unusual_score"], self._stream.learner
        worst = int(stretch[scores[stretch].argmax()])
        if learner is None or scores[worst] <= (incident.score or 0):
            return incident
        blamed = blame.against_the_baseline(self._stream, learner, self._rows[worst : worst + 1])
        return incident._replace(score=float(scores[worst]), blamed=blamed)

    def _with_problems(self, incident: Incident, stretch: Ints) -> Incident:
        """One more sensor in trouble is news, so the incident is no longer acknowledged."""
        noted = self._rows["health"][stretch]
        changes = np.flatnonzero(np.append(True, (noted[1:] != noted[:-1]).any(axis=1)))
        for row, codes in zip(stretch[changes].tolist(), noted[changes].tolist(), strict=True):
            for name, problem in health_in(codes, self._stream.schema.features).items():
                if name not in incident.features and len(incident.blamed) < MOST_BLAMED:
                    found = blame.for_its_health(self._stream, name, problem, self._up_to(row))
                    incident = incident._replace(blamed=(*incident.blamed, found), acknowledged=False)
        return incident

    def _follow_silences(self, gaps: Sequence[Gap]) -> None:
        """One is held open only if a user has written on it. It is then kept, whatever the times show."""
        log, gap_seconds = self._log, self._stream.settings.gap_seconds
        if written_on := log.take_open("silent"):
            seq, end = self._place(0)
            self._ended.append((0, written_on.incident._replace(last_seq=seq, end=end)))
            if written_on.incident.normal:
                length = end - written_on.incident.start
                log.take_habits(log.habits._replace(accepted=max(log.habits.accepted, length)))
        for row, start, is_sure in gaps:
            seq, end = self._place(row)
            self._marks.append((row, "gap", format_time(start)))
            if is_sure:
                if not (log.habits.excuse(start, end, gap_seconds) or (written_on and row == 0)):
                    before = self._place(row - 1)[0] if row else self._stream.present.seq
                    self._ended.append((row, Incident("silent", before, start, seq, end)))
                log.take_habits(log.habits.after(start, end))

    def _place(self, row: int) -> tuple[int, int]:
        return int(self._rows["seq"][row]), int(self._rows["time"][row])

    def _up_to(self, row: int) -> Rows:
        """That row, after as many as the history is sure to have, whether or not they came with it."""
        stream = self._stream
        wanted = min(blame.LOOK_BACK, max(stream.settings.history, 1))
        if self._is_live:
            wanted = min(wanted, stream.record.retained + row)
        own = self._rows[max(0, row - wanted) : row + 1]
        if row >= wanted or not self._is_live:
            return own
        return stacked([stream.last_rows(wanted - row), own], stream.record.dtype)
