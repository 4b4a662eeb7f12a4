"""Format 1, whose summary was the body of `GET /cluster`, and which knew no late readings and no gaps."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import from_json

from service.stream.record import gaps
from service.stream.record.head import SHORT
from service.stream.record.rows import Rows
from service.stream.status import Answer, Glance, Times
from service.stream.stored.older.conversion import EPISODE, Logs, numbered, old_row_type
from service.stream.stored.older.format_2 import retained
from service.stream.stream import Stream
from service.stream.timeline import Timeline, is_far_ahead
from service.stream.views.answers import answer_body
from service.times import parse_time
from service.times.columns import NO_TIME

_ROW_GAINS, _EPISODE_GAINS = bytes(9), bytes(16)  # seq and late at its start; late and gap at its end


def fill(
    stream: Stream, summary: bytes, parts: Mapping[str, bytes], logs: Mapping[str, Sequence[bytes]]
) -> Logs:
    """All but its learner and its record."""
    head, body = from_json(parts["head"]), from_json(summary)
    (count, first, newest), (episodes, first_episode) = head["readings"], head["episodes"]
    stream.outliers, stream.arrived = head["outliers"], head["arrived"]
    latest = Answer(**{key: body[key] for key in Answer._fields if key in body})
    stream.latest = latest._replace(time=body["time"] and parse_time(body["time"]))
    rows = numbered(retained(logs["readings"], old_row_type(stream.row_type()), count - first + 1), count)
    stream.timeline = timeline(stream, newest, rows)
    return Logs(count, rows, rows[:0], 0, retained(logs["episodes"], EPISODE, episodes - first_episode + 1))


def current(body: dict[str, object]) -> dict[str, object]:
    """Its summary, with the keys that `GET /cluster` has gained."""
    return {**answer_body("", 0, False, Answer()), **body}


def glance(body: dict[str, Any], now: int) -> Glance:
    is_silent = body["arrived"] is not None and gaps.is_gap(now - parse_time(body["arrived"]), "", None)
    return Glance.of(body["status"] == "ready", Answer(name=body["name"]), is_silent)


def times(body: dict[str, Any]) -> Times | None:
    if body["time"] is None or body["arrived"] is None:
        return None
    time, arrived, since = map(parse_time, (body["time"], body["arrived"], body["since"] or body["time"]))
    return Times(body["seq"], time, arrived, since, gaps.longest_silence("", None))


def timeline(stream: Stream, newest: int, rows: Rows) -> Timeline:
    """Its `newest` was the highest time of all, even if a wrong clock had given it. Its rows give a pace."""
    if (latest := stream.latest.time) is None:
        return Timeline()
    if is_far_ahead(newest, latest, stream.arrived or latest):
        newest = latest
    paced = Timeline()
    for time in rows["time"][-1000:].tolist():
        paced.place(None, time, None)
    return Timeline(latest, newest, NO_TIME if newest == NO_TIME else latest, paced.steps)


def widened(log: str, block: bytes) -> bytes:
    """An entry of a log as format 2 would have it, with zeros in the columns that its rows lack."""
    before, after = (b"", _EPISODE_GAINS) if log == "episodes" else (_ROW_GAINS, b"")
    size = int.from_bytes(block[:4], "little")
    rows = b"".join([before + block[at : at + size] + after for at in range(4, len(block), size)])
    return (SHORT + len(before) + size + len(after)).to_bytes(4, "little") + rows
