"""Reads a stream of format 1, whose summary was the body of `GET /cluster`. Its next write converts it."""

from collections.abc import Mapping

from pydantic_core import from_json

from estimators.paged import PagedMixture
from service.stream.episodes import EPISODE, Episodes
from service.stream.history import History
from service.stream.log import Log
from service.stream.status import Answer, Episode
from service.stream.stream import Stream
from service.stream.views.names import name_of
from service.times import parse_time

OBSOLETE_PARTS = ("head", "recent")


def fill(
    stream: Stream,
    summary: bytes,
    parts: Mapping[str, bytes],
    model: Mapping[str, bytes],
    names: dict[int, str],
) -> None:
    head, body = from_json(parts["head"]), from_json(summary)
    stream.history = History(stream.row_type(), *head["readings"])
    stream.episodes = Episodes(Log(EPISODE, *head["episodes"]))
    if stream.episodes.log.count:
        stream.episodes.note([Episode(*each) for each in from_json(parts["recent"])])
    stream.outliers, stream.arrived = head["outliers"], head["arrived"]
    if stream.seq > stream.settings.warmup:
        stream.begin_learning(PagedMixture.load(model), names)
    stream.latest = Answer(**{key: body[key] for key in Answer._fields if key in body})._replace(
        time=body["time"] and parse_time(body["time"]), name=name_of(body["cluster"], stream.names())
    )
