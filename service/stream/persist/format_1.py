"""Reads a stream of format 1, whose summary was the body of `GET /cluster`. Its next write converts it."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json

from estimators.paged import PagedMixture
from service.stream.episodes import EPISODE, Episodes
from service.stream.history import History
from service.stream.legend import Legend
from service.stream.log import SHORT, Log
from service.stream.spans import Spans
from service.stream.status import Answer, Episode, Glance, Times
from service.stream.stream import EPISODES, Stream
from service.stream.timeline import NO_TIME, Timeline, is_far_ahead, is_long_silence
from service.stream.views.answers import answer_body
from service.stream.views.names import name_of
from service.times import parse_time

OBSOLETE_PARTS = ("head", "recent")

_ROW_GAINS, _EPISODE_GAINS = bytes(9), bytes(16)  # seq and late at its start; late and gap at its end


def fill(
    stream: Stream,
    summary: bytes,
    parts: Mapping[str, bytes],
    model: Mapping[str, bytes],
    legend: Legend,
) -> None:
    head, body = from_json(parts["head"]), from_json(summary)
    count, first, newest = head["readings"]
    stream.history = History(Log(stream.row_type(), count, first), Log(stream.row_type()))
    stream.episodes = Episodes(Log(EPISODE, *head["episodes"]))
    if stream.episodes.log.count:
        stream.episodes.note([Episode(*each) for each in from_json(parts["recent"])])
    stream.outliers, stream.arrived = head["outliers"], head["arrived"]
    if stream.seq > stream.settings.warmup:
        stream.context = stream.begin_learning(PagedMixture.load(model), legend).model.last_context
    stream.latest = Answer(**{key: body[key] for key in Answer._fields if key in body})._replace(
        time=body["time"] and parse_time(body["time"]), name=name_of(body["cluster"], stream.names())
    )
    stream.history.timeline = timeline(stream.latest.time, newest, stream.arrived)


def current(body: dict[str, object]) -> dict[str, object]:
    """Its summary, with the keys that `GET /cluster` has gained."""
    return {**answer_body("", 0, False, Answer()), **body}


def glance(body: dict[str, Any], now: int) -> Glance:
    is_silent = body["arrived"] is not None and is_long_silence(now - parse_time(body["arrived"]), "", None)
    return Glance.of(body["status"] == "ready", Answer(name=body["name"]), is_silent)


def times(body: dict[str, Any]) -> Times | None:
    if body["time"] is None or body["arrived"] is None:
        return None
    time, arrived, since = map(parse_time, (body["time"], body["arrived"], body["since"] or body["time"]))
    return Times(time, arrived, since, {}, None)


def timeline(latest: int | None, newest: int, arrived: int | None) -> Timeline:
    """Its `newest` was the highest time of all, even if a wrong clock had given it."""
    if latest is None:
        return Timeline()
    if is_far_ahead(newest, latest, arrived or latest):
        newest = latest
    return Timeline(latest, newest, NO_TIME if newest == NO_TIME else latest)


def recall(history: History) -> None:
    """It had no spans and no pace, so they are taken from the rows that it retains, which are loaded."""
    rows, spans, paced = history.rows(), Spans(), Timeline()
    columns = (rows[name].tolist() for name in ("seq", "time", "own_time", "context", "values"))
    for seq, time, is_own, context, values in zip(*columns, strict=True):
        paced.place(None, time, None)
        if is_own:
            spans.add(time, seq, context, values)
    history.timeline.steps = paced.steps
    history.follow(history.timeline, (spans, Spans()))


def widened(log: str, block: bytes) -> bytes:
    """A block of a log, with zeros in the columns that its rows lack."""
    before, after = (b"", _EPISODE_GAINS) if log == EPISODES else (_ROW_GAINS, b"")
    size = int.from_bytes(block[:4], "little")
    rows = b"".join([before + block[at : at + size] + after for at in range(4, len(block), size)])
    return (SHORT + len(before) + size + len(after)).to_bytes(4, "little") + rows
