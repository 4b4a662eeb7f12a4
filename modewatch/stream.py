"""A stream in this process."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

from pydantic_core import from_json, to_json

from modewatch.base import BaseStream, File, Json
from modewatch.errors import BadInput, public_errors
from modewatch.values import plain
from service import stream as core
from service.config.limits import DEFAULT_LIMITS, MOST_STEPS
from service.config.stream_ids import check_id
from service.config.stream_settings import StreamSettings, check_limits
from service.fields.readings import Reading, Readings
from service.intake.body import body_of
from service.phrases import counted, listed
from service.reports.episodes import episode_table
from service.reports.flat import as_json
from service.reports.groups import known_features
from service.reports.history import Cursor, history_table
from service.reports.incidents import Found, find_incidents, incident_row, incident_table
from service.reports.outlook import outlook
from service.reports.queries import EpisodeQuery, HistoryQuery, IncidentQuery, TotalsQuery
from service.reports.totals import Totals
from service.stream import baseline, corrections
from service.stream.correction_forms import Amendment, Lesson, Remarks, Stretch
from service.stream.incidents.amending import amend_incident
from service.stream.outcome import Assignments
from service.stream.reconfigure import amended, differences, is_as_good_as_new, reconfigure
from service.stream.record.rows import stacked
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from service.stream.template import from_template
from service.times import now_ns


class Stream(BaseStream):
    """Takes the service's stream settings as keywords, and gives the answers that the service would.

    `template` is another stream, whose settings, modes, names and baseline this one starts from.
    """

    _batch_values = 1_500_000

    def __init__(self, id: str = "stream", *, template: BaseStream | None = None, **settings: Any) -> None:
        self.id = id
        if not isinstance(template, BaseStream | None):
            raise BadInput("template: give the stream itself, such as client.stream(id)")
        with public_errors():
            check_id(id)
            check_limits(asked := StreamSettings.model_validate(plain(settings)), DEFAULT_LIMITS)
            if template is None:
                self._stream = core.Stream(id, asked)
            else:
                known = from_snapshot(template.id, template.snapshot(), DEFAULT_LIMITS)
                self._stream = from_template(id, asked, known, DEFAULT_LIMITS)

    @classmethod
    def load(cls, source: BaseStream | Json | File) -> Self:
        """From a file that `save` wrote, a snapshot, or another stream, such as one on a service."""
        stream = cls()
        stream.restore(source)
        return stream

    def __getstate__(self) -> Json:
        """A pickle holds only the snapshot, so every later release opens it."""
        return {"snapshot": to_json(take_snapshot(self._stream))}

    def __setstate__(self, state: Json) -> None:
        with public_errors():
            self._restore(from_json(state["snapshot"]), None)

    def __repr__(self) -> str:
        model, now = self.model(), self._stream.latest.cluster
        head = f"Stream {self.id!r}: {counted(model['seq'], 'reading')}"
        head += f" of {listed(model['features'])}" if model["features"] else ""
        if not model["clusters"]:
            return f"<{head}, warming up>"
        modes = (
            f"{mode['id']:>4} {mode['weight']:>4.0%}  {mode['name']}{' (now)' * (mode['id'] == now)}"
            for mode in model["clusters"]
        )
        return "\n".join([f"{head}, in {counted(len(model['clusters']), 'mode')}", *modes])

    def _request(self, method: str, part: str, body: Any = None, **query: Any) -> Any:
        with public_errors():
            if part in ("observations", "predict"):
                return self._answer_one(part, body, query)
            reply = self._read(part, query) if method == "GET" else self._change(method, part, body)
            # As a copy, and with the very types that a client gets.
            return from_json(reply if isinstance(reply, bytes) else to_json(reply))

    def _take(self, part: str, query: Json, readings: Readings) -> tuple[int, Assignments]:
        outcome = self._outcome(part, query, readings)
        return 0 if part == "predict" else outcome.accepted, outcome.assignments()

    def _answer_one(self, part: str, reading: Json, query: Json) -> Json:
        """A dict may also hold a whole table, as in a request."""
        body = body_of(reading, DEFAULT_LIMITS, query)
        outcome = self._outcome(part, query, body.readings, body.is_table)
        reply = outcome.reply_to_one() if body.single else outcome.reply_to_many(body.newest_first)
        if body.notes:
            reply["notes"] = body.notes
        return {key: copy(value) for key, value in reply.items()}

    def _outcome(
        self, part: str, query: Json, readings: Sequence[Reading], is_table: bool = False
    ) -> core.Outcome:
        if part == "predict":
            return self._stream.predict(readings, now_ns())
        return self._stream.learn(readings, now_ns(), learning="learn" not in query, is_table=is_table)

    def _read(self, part: str, query: Json) -> Any:
        stream = self._stream
        match part:
            case "":
                return stream.settings
            case "cluster":
                return stream.current(_count(query, "steps", MOST_STEPS) or 1)
            case "model":
                return stream.describe()
            case "baseline":
                return baseline.describe_baseline(stream)
            case "outlook":
                return outlook(stream)
            case "incidents":
                found = find_incidents(stream, IncidentQuery.model_validate(query), now_ns())
                return as_json(incident_table(found))
            case "snapshot":
                return take_snapshot(stream)
        if part == "totals":
            totals = Totals.of(TotalsQuery.model_validate(query))
            features = known_features(totals.query, stream.schema.features)
            return as_json(totals.table(stream, features, DEFAULT_LIMITS.total_rows))
        if part == "episodes":
            return as_json(
                episode_table(stream, EpisodeQuery.model_validate(query), DEFAULT_LIMITS.total_rows)
            )
        pages = [rows for rows, _ in Cursor.of(stream, HistoryQuery.model_validate(query)).read(stream)]
        return as_json(history_table(stream, stacked(pages, stream.record.dtype)))

    def _change(self, method: str, part: str, body: Any) -> Any:
        stream = self._stream
        match method, part.split("/"):
            case "PATCH", ["clusters", cluster]:
                return corrections.amend(stream, int(cluster), Amendment.model_validate(body).changes())[0]
            case "DELETE", ["clusters", cluster]:
                corrections.forget(stream, int(cluster))
            case "POST", ["clusters"]:
                lesson = Lesson.model_validate(body)
                return corrections.give_lesson(stream, *lesson.bounds(), lesson.name, lesson.color)[0]
            case "PUT", ["baseline"]:
                baseline.take_stretch(stream, *Stretch.model_validate(body).bounds())
                return baseline.describe_baseline(stream)
            case "DELETE", ["baseline"]:
                baseline.drop_baseline(stream)
            case "PATCH", ["incidents", incident]:
                changes = Remarks.model_validate(body).changes()
                return incident_row(Found(self.id, *amend_incident(stream, incident, changes, now_ns())))
            case "PUT", ["snapshot"]:
                self._restore(body, None if self.id == "stream" else self.id)
            case _:
                return self._configure(amended(stream, body))
        return None

    def _restore(self, snapshot: Any, own_id: str | None) -> None:
        """A stream that was given no id takes the snapshot's."""
        theirs = snapshot.get("stream") if isinstance(snapshot, dict) else None
        self._stream = from_snapshot(own_id or str(theirs or "stream"), snapshot, DEFAULT_LIMITS)
        self.id = self._stream.id

    def _configure(self, settings: StreamSettings) -> StreamSettings:
        check_limits(settings, DEFAULT_LIMITS)
        if "template" in (changed := differences(self._stream.settings, settings)):
            raise BadInput("template: it is for a new stream")
        if changed and is_as_good_as_new(self._stream, settings):
            self._stream = core.Stream(self.id, settings)
        elif changed:
            reconfigure(self._stream, settings)
        return self._stream.settings


def _count(query: Json, name: str, most: int) -> int | None:
    if (value := query.get(name)) is not None and (type(value) is not int or not 1 <= value <= most):
        raise BadInput(f"{name}: it must be a whole number from 1 to {most}")
    return value
