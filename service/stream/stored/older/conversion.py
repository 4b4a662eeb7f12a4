"""Makes a record of what formats 1 and 2 kept: the last readings, the last episodes, and spans of time."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from service.stream.incidents.follower import Follower
from service.stream.naming import Naming
from service.stream.record import blocks, rollups
from service.stream.record.head import Head
from service.stream.record.record import Record
from service.stream.record.rows import MODE, STEPS, Rows, stacked
from service.stream.status import is_unusual
from service.stream.stream import Stream

# An episode by its first reading, with the late readings before that, and the gap before it or 0.
EPISODE = np.dtype([("seq", "<i8"), ("time", "<i8"), ("cluster", "<i4"), ("late", "<i8"), ("gap", "<i8")])

_GAINED = ("dropped", "link", "steps", "learnt", "label")


class Logs(NamedTuple):
    seq: int
    timely: Rows  # the last readings that were in turn
    late: Rows  # and that were not
    late_count: int  # in the stream's life
    episodes: Rows
    spans: Sequence[tuple[int, int]] = ()  # of time, for which it has had readings in turn


@lru_cache(maxsize=64)
def old_row_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Of format 2, for a stream whose rows now have that type."""
    return np.dtype([(name, dtype[name]) for name in dtype.names or () if name not in _GAINED])


def numbered(rows: Rows, last: int) -> Rows:
    """Up to that number in their log. A row of format 1 has no `seq`, which was its number."""
    rows = rows.copy()
    rows["seq"] = np.where(rows["seq"], rows["seq"], np.arange(last - len(rows), last) + 1)
    return rows


def convert(stream: Stream, logs: Logs) -> None:
    """The stream has all else, including its current answer."""
    stream.record = record = Record(Head(stream.row_type()))
    stream.in_turn = logs.seq - logs.late_count
    if not logs.seq:
        return
    _keep_the_names(stream)
    timely, late = (_as_today(stream, rows) for rows in (logs.timely, logs.late))
    if not len(timely):  # format 1 could retain nothing
        timely = np.zeros(1, record.dtype)
        timely["seq"], timely["time"], timely["values"] = logs.seq, stream.latest.time, np.nan
        timely["label"] = (stream.latest.cluster or 0) * MODE
    runs = _runs(stream, logs, timely)
    edges, editor = _edges(stream, runs, logs.spans, timely), record.editor(stream.rules())
    if len(runs):
        borders = rollups.hours_of(np.append(runs["start"], runs["end"]), stream.rules().zone)
        editor.keep(rollups.roll_up_runs(runs, borders))
    if len(edges) > 1:
        record.root.index = editor.replace(record.root.index, blocks.split(edges))
    record.root.runs_since = int(runs["start"][0]) if len(runs) else record.root.runs_since

    rows = stacked([timely, _without_strays(stream, late, timely)], record.dtype)
    rows = rows.take(np.argsort(rows["seq"]))
    is_learnt = ~rows["paused"]
    stream.learnt = logs.seq if stream.learner else int(is_learnt.sum())
    rows["learnt"] = (stream.learnt - is_learnt.sum() + is_learnt.cumsum()) * is_learnt
    record.head = Head(record.dtype, logs.seq - len(rows), logs.seq - len(rows))
    record.append(rows.tobytes(), len(rows))
    stream.present.seq, stream.present.time = int(timely["seq"][-1]), int(timely["time"][-1])
    stream.revise()
    _find_incidents(stream, timely)


def _find_incidents(stream: Stream, timely: Rows) -> None:
    """In the retained readings. Alerts go on following one whose trouble the current reading has."""
    log, latest = stream.incidents, stream.latest
    Follower(stream, log, timely, stream.in_turn - len(timely), is_live=False).follow_all(gaps=())
    holds = {"unusual": is_unusual(latest.unusual_score), "unhealthy": latest.health, "novel": latest.novel}
    for kind, (incident, turn, _) in list(log.open.items()):
        log.hold_open(incident, turn, is_live=bool(holds[kind]))


def _keep_the_names(stream: Stream) -> None:
    """Past readings had the name of the cluster that theirs was merged into, by the user or not."""
    if learner := stream.learner:
        legend, ruled = learner.legend, {rule.name for rule in stream.settings.names}
        former = {each: name for each, name in legend.former.items() if name not in ruled}
        heirs = {old: legend.names[new] for old, new in learner.model.merged().items() if new in legend.names}
        learner.legend = legend._replace(former=heirs | former, described=legend.former)


def _as_today(stream: Stream, old: Rows) -> Rows:
    rows = np.zeros(len(old), stream.record.dtype)
    for name in old.dtype.names or ():
        rows[name] = old[name]
    rows["label"] = rows["cluster"].astype(np.int64) * MODE
    rows["label"] += stream.rules().codes(rows)
    return rows


def _without_strays(stream: Stream, late: Rows, timely: Rows) -> Rows:
    """A late reading with no other near it was in no episode, and still counts as nothing."""
    times = np.sort(np.append(late["time"], timely["time"])).astype(float)
    is_near = np.diff(times, prepend=-np.inf, append=np.inf) <= stream.timeline.gap(
        stream.settings.gap_seconds
    )
    late["label"] *= (is_near[:-1] | is_near[1:])[times.searchsorted(late["time"])]
    return late


def _runs(stream: Stream, logs: Logs, timely: Rows) -> Rows:
    """The episodes before the first retained reading. They have no values, so rules name their centres."""
    first_seq, first_time = int(timely["seq"][0]), int(timely["time"][0])
    count = int(np.count_nonzero(logs.episodes["seq"] < first_seq))
    late_before = first_seq - (stream.in_turn - len(timely) + 1)
    beyond = np.array([(first_seq, first_time, 0, late_before, 0)], EPISODE)
    if count < len(logs.episodes) and logs.episodes["seq"][count] == first_seq:
        beyond = logs.episodes[count : count + 1]
    own, following = logs.episodes[:count], stacked([logs.episodes[:count], beyond], EPISODE)[1:]
    runs = np.zeros(count, rollups.run_type(len(stream.schema.features)))
    runs["start"], runs["end"] = own["time"], np.maximum(following["time"] - following["gap"], own["time"])
    runs["first_seq"], runs["last_seq"], runs["stats"] = own["seq"], following["seq"] - 1, np.nan
    runs["readings"] = following["seq"] - following["late"] - (own["seq"] - own["late"])
    if learner := stream.learner:
        naming, centers = Naming(stream.settings.names, learner.columns), learner.centers()
        codes = {mode: naming.code(center) for mode, center in centers.items()}
        runs["label"] = [
            mode * MODE + codes.get(learner.living(mode) or 0, 0) for mode in own["cluster"].tolist()
        ]
    return rollups.in_order(runs)


def _edges(stream: Stream, runs: Rows, spans: Sequence[tuple[int, int]], timely: Rows) -> Rows:
    """A block of the first and last moments of each stretch that the dropped readings covered."""
    first = int(runs["start"].min(initial=timely["time"][0]))
    found = [(min(span), min(max(span), first), 0) for span in spans if min(span) < first]
    stretches: list[list[int]] = []  # the start and its label, and the same of the end
    for start, end, label in sorted(
        found + runs[["start", "end", "label"]].tolist(), key=lambda each: each[:2]
    ):
        if not stretches or start > stretches[-1][2]:
            stretches.append([start, label, end, label])
        elif end >= stretches[-1][2]:
            stretches[-1][2:] = end, label
    block = np.zeros(1 + 2 * len(stretches), stream.record.dtype)
    if stretches:
        block["time"][1:], block["label"][1:] = np.reshape(stretches, (-1, 2)).T
        block["time"][0], block["values"], block["own_time"] = stretches[0][0], np.nan, True
        block["seq"][1:], block["dropped"][1:] = max(1, timely["seq"][0] - 1), True
        block["link"][1::2], block["link"][2::2] = blocks.GAP, blocks.COVERED
        block["steps"][2::2] = list(stream.timeline.steps.encode().rjust(STEPS, b"\0"))
    return block
