"""What a new baseline says about a stream's past."""

from collections.abc import Sequence

import numpy as np

from service.stream.abandon import stop_if_abandoned
from service.stream.incidents.follower import Follower
from service.stream.incidents.incident import Incident
from service.stream.incidents.log import IncidentLog
from service.stream.learner import Learner
from service.stream.record.record import Extent
from service.stream.record.rows import MOST_NOTED, Mask, Rows
from service.stream.stream_state import StreamState
from service.stream.watch import blamed_in

_VERDICT = np.dtype([("seq", "<i8"), ("unusual_score", "<f8"), ("unusual_features", "<u2", (MOST_NOTED,))])


def judge_the_past(stream: StreamState, learner: Learner, first_seq: int, last_seq: int) -> None:
    """The readings from one seq to the other are normal, and the retained ones after them are judged.

    What that finds takes the place of what was found before, but nothing that a user has written is lost.
    """
    log = stream.incidents
    was_live = "unusual" in log.live()
    log.close("unusual")
    log.close("novel")
    found, turns = _judge(stream, learner, last_seq)
    still_open = found.take_open("unusual")
    new = found.ended(None) + ([still_open.incident] if still_open else [])
    before, kept = log.ended(stream.record.source), []
    for old in before:
        if not _is_outdated(old, first_seq, last_seq):
            kept.append(old)
        elif old.is_annotated:
            if (heir := _heir(old, new)) is None:
                kept.append(old)
            else:
                new[heir] = _with_notes(new[heir], old)
    if still_open:
        log.hold_open(new.pop(), still_open.turn + stream.in_turn - turns, was_live)
    if kept + new != before:
        log.replace_ended(kept + new)


def _judge(stream: StreamState, learner: Learner, after: int) -> tuple[IncidentLog, int]:
    """Gives the incidents, and the number of readings in turn. The history gets the verdicts."""
    found, turns, pages = IncidentLog(), 0, []
    extent = Extent(first_seq=after + 1)
    for rows in stream.retained(extent) if after < stream.seq else ():
        stop_if_abandoned()
        verdicts, is_timely = np.zeros(len(rows), _VERDICT), ~rows["late"] & (rows["time"] <= stream.horizon)
        for chosen, in_turn in ((~is_timely, False), (is_timely, True)):
            if len(some := rows.compress(chosen)):
                learner.judge_again(some, in_turn)
                _copy_verdicts(some, verdicts, chosen)
        if len(some):
            Follower(stream, found, some, turns, is_live=False).follow_scores()
            turns += len(some)
            _take_the_verdict(stream, some[-1])
        pages.append(verdicts)
    if pages:
        _write(stream, extent, np.concatenate(pages))
    return found, turns


def _take_the_verdict(stream: StreamState, row: np.void) -> None:
    blamed = blamed_in(row["unusual_features"], stream.schema.features)
    stream.latest = stream.latest._replace(unusual_score=float(row["unusual_score"]), unusual_features=blamed)


def _write(stream: StreamState, extent: Extent, verdicts: Rows) -> None:
    seqs = verdicts["seq"].copy()

    def change(rows: Rows) -> Rows:
        _copy_verdicts(verdicts.take(seqs.searchsorted(rows["seq"])), rows, slice(None))
        return rows

    stream.record.rewrite(stream.rules(), extent, change)


def _copy_verdicts(source: Rows, target: Rows, places: slice | Mask) -> None:
    for name in _VERDICT.names or ():
        target[name][places] = source[name]


def _is_outdated(old: Incident, first_seq: int, last_seq: int) -> bool:
    """A silence among normal readings is normal too. A baseline says nothing about a sensor's health."""
    if old.kind == "unhealthy" or old.first_seq < first_seq:
        return False
    return old.kind != "silent" or old.last_seq <= last_seq


def _heir(old: Incident, new: Sequence[Incident]) -> int | None:
    overlapping = (
        at for at, each in enumerate(new) if each.first_seq <= old.last_seq and old.first_seq <= each.last_seq
    )
    return None if old.kind == "silent" else next(overlapping, None)


def _with_notes(heir: Incident, old: Incident) -> Incident:
    note = "\n".join(filter(None, (heir.note, old.note))) or None
    return heir._replace(acknowledged=heir.acknowledged or old.acknowledged, note=note)
