"""The methods of a stream, wherever it is. Each is one of the service's routes."""

import json
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from modewatch.batches import Batches
from modewatch.errors import BadInput, Problem, problem, public_errors
from modewatch.rows import Rows
from modewatch.tables import as_understood
from modewatch.values import is_pandas, listed_readings, plain
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.fields.readings import Readings
from service.intake.order import rising_times
from service.intake.roles import Roles
from service.stream.admit.arrivals import in_time_order
from service.stream.outcome import ASSIGNMENTS, Assignments, as_listed, no_assignments
from service.stream.views.names import name_of
from service.times.columns import Ints
from service.whole_file import PRIVATE, replacing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Json = dict[str, Any]
Bound = int | str | datetime | None  # a seq or a time
Features = str | Iterable[str] | None
File = str | os.PathLike[str]

_PLOTTED = 2000  # readings


class BaseStream(ABC):
    """What `Stream` and `RemoteStream` have in common, which is all that they do."""

    id: str
    _batch_values: ClassVar[int]

    @abstractmethod
    def _request(self, method: str, part: str, body: Any = None, **query: Any) -> Any:
        """The reply of the route `/streams/<id>/<part>`. The body is plain data."""

    @abstractmethod
    def _take(self, part: str, query: Json, readings: Readings) -> tuple[int, Assignments]:
        """The same for many readings: how many it has stored, and their answers."""

    @overload
    def learn(self, readings: "pd.DataFrame", *, learning: bool = True) -> "pd.DataFrame": ...
    @overload
    def learn(self, readings: "Mapping[Any, Any] | pd.Series[Any]", *, learning: bool = True) -> Json: ...
    @overload
    def learn(self, readings: Iterable[Mapping[Any, Any]], *, learning: bool = True) -> Rows: ...
    def learn(self, readings: Any, *, learning: bool = True) -> Any:
        """A dict gives a dict, a data frame one with the same index, and a list of dicts a list.

        Without `learning`, the readings are answered and recorded, and the model does not move.
        """
        return self._answer("observations", readings, {} if learning else {"learn": "false"})

    @overload
    def predict(self, readings: "pd.DataFrame") -> "pd.DataFrame": ...
    @overload
    def predict(self, readings: "Mapping[Any, Any] | pd.Series[Any]") -> Json: ...
    @overload
    def predict(self, readings: Iterable[Mapping[Any, Any]]) -> Rows: ...
    def predict(self, readings: Any) -> Any:
        """Answer each reading as if it were the next, and change nothing."""
        return self._answer("predict", readings, {})

    def current(self, steps: int = 1) -> Json:
        """The mode that is active now, since when, and the forecast so many readings ahead."""
        return self._json("GET", "cluster", steps=steps)

    def model(self) -> Json:
        """All that was learnt: features, modes, transitions, and the fields that are ignored."""
        return self._json("GET", "model")

    def modes(self) -> Rows:
        return Rows(self.model()["clusters"])

    def history(
        self, since: Bound = None, until: Bound = None, limit: int | None = None, *, name: str | None = None
    ) -> Rows:
        """The retained readings, each with the answer that it got on arrival."""
        return self._rows("history", ("time",), since=since, until=until, limit=limit, name=name)

    def episodes(
        self,
        since: Bound = None,
        until: Bound = None,
        limit: int | None = None,
        *,
        name: str | None = None,
        by: str | None = None,
        features: Features = None,
        join: str | None = None,
    ) -> Rows:
        """As for `totals`. With a name, `join="10m"` makes one of episodes that are at most so far apart."""
        query = {"limit": limit, "name": name, "by": by, "features": _listed(features), "join": join}
        return self._rows("episodes", ("start", "end"), since=since, until=until, **query)

    def totals(
        self,
        every: str = "day",
        *,
        offset: str | None = None,
        timezone: str | None = None,
        since: Bound = None,
        until: Bound = None,
        name: str | None = None,
        by: str | None = None,
        features: Features = None,
    ) -> Rows:
        """The time in each mode, by `hour`, `day`, `week`, `month`, `year`, or a length such as `8h`.

        `name` picks one name, `by="name"` joins modes with the same one, and `features` adds their figures.
        """
        query = {"every": every, "offset": offset, "timezone": timezone, "since": since, "until": until}
        return self._rows(
            "totals", ("start", "retained_since"), **query, name=name, by=by, features=_listed(features)
        )

    def outlook(self) -> Json:
        """How long the present stay is likely to last."""
        return self._json("GET", "outlook")

    def take_baseline(self, since: Bound = None, until: Bound = None) -> Json:
        """Take what is known now as normal, or else a stretch of the retained readings."""
        return self._json("PUT", "baseline", {"since": since, "until": until})

    def baseline(self) -> Json:
        """The normal modes, and how far each has moved."""
        return self._json("GET", "baseline")

    def drop_baseline(self) -> None:
        self._request("DELETE", "baseline")

    def set_normal(self, cluster: int, normal: bool = True) -> Json:
        """Put a mode in the baseline as it is now, or take it out."""
        return self._json("PATCH", _path(cluster), {"normal": normal})

    def incidents(
        self,
        since: Bound = None,
        until: Bound = None,
        limit: int | None = None,
        *,
        kind: str | None = None,
        open: bool | None = None,
        acknowledged: bool | None = None,
    ) -> Rows:
        """The stretches of trouble, oldest first. `kind` is unusual, unhealthy, silent or novel."""
        query = {"limit": limit, "kind": kind, "open": open, "acknowledged": acknowledged}
        return self._rows("incidents", ("start", "end"), since=since, until=until, **query)

    def amend_incident(self, incident: str, **changes: bool | str | None) -> Json:
        """By its id. The keywords are `acknowledged`, `note` and `normal`."""
        if not (isinstance(incident, str) and re.fullmatch(r"[a-z]+-[0-9]+", incident)):
            raise BadInput(f"an incident is given by its id, such as 'unusual-574'; not {incident!r}")
        return self._json("PATCH", f"incidents/{incident}", changes)

    def rename(self, cluster: int, name: str | None) -> Json:
        """None goes back to a rule's name, or the description."""
        return self._json("PATCH", _path(cluster), {"name": name})

    def recolor(self, cluster: int, color: str | None) -> Json:
        return self._json("PATCH", _path(cluster), {"color": color})

    def merge(self, cluster: int, into: int) -> Json:
        return self._json("PATCH", _path(cluster), {"merge_into": into})

    def forget(self, cluster: int) -> None:
        self._request("DELETE", _path(cluster))

    def teach(
        self, since: Bound = None, until: Bound = None, name: str | None = None, color: str | None = None
    ) -> Json:
        """Make a mode of a stretch of the retained readings. The answer has its `id`."""
        return self._json("POST", "clusters", {"since": since, "until": until, "name": name, "color": color})

    def settings(self) -> Json:
        return self._json("GET", "")

    def configure(self, **settings: Any) -> Json:
        """Change these settings, and give them all. What was learnt is kept, or learnt again."""
        return self._json("PATCH", "", settings)

    def snapshot(self) -> Json:
        """The whole stream, in the service's format."""
        return self._json("GET", "snapshot")

    def save(self, path: File) -> None:
        """Write the snapshot. An earlier file is replaced only once the new one is whole."""
        with replacing(path, PRIVATE) as file:
            file.write(json.dumps(self.snapshot(), separators=(",", ":")).encode())

    def restore(self, source: "BaseStream | Json | File") -> None:
        """Become a copy of another stream, of a snapshot, or of a file that has one."""
        if isinstance(source, str | os.PathLike):
            try:
                source = json.loads(Path(source).read_bytes())
            except (ValueError, RecursionError) as error:
                raise BadInput(f"{source} is not a snapshot, which is JSON: {error}") from None
        self._request("PUT", "snapshot", source.snapshot() if isinstance(source, BaseStream) else source)

    def plot(self, path: File | None = None, since: Bound = None, until: Bound = None) -> "Figure":
        """The retained readings by mode, over time and against each other. With a path, it is saved too."""
        from modewatch.plot import history_figure

        rows = self.history(since, until, _PLOTTED if since is None else None)
        return history_figure(path, rows, self.model(), self.settings()["timezone"])

    def _json(self, method: str, part: str, body: Json | None = None, **query: Any) -> Json:
        given = {key: plain(value) for key, value in query.items() if value is not None}
        reply: Json = self._request(method, part, plain(body), **given)
        return reply

    def _rows(self, part: str, times: tuple[str, ...], **query: Any) -> Rows:
        rows: Any = self._json("GET", part, **query)
        return Rows(rows, times, query.get("timezone") or self.settings()["timezone"])

    def _if_made(self, part: str) -> Json:
        """Empty for a stream that is yet to be made."""
        try:
            return self._json("GET", part)
        except Problem as refusal:
            if refusal.status == 404:
                return {}
            raise

    def _answer(self, part: str, readings: Any, query: Json) -> Any:
        if is_pandas(readings, "Series"):
            from modewatch.frames import row_reading

            readings = row_reading(readings)
        if isinstance(readings, Mapping):
            return self._request("POST", part, plain(readings), **query)
        if is_pandas(readings, "DataFrame"):
            from modewatch.frames import answers_frame

            return answers_frame(self._answer_many(part, readings, query), readings.index)
        is_unnamed = isinstance(readings, str | bytes) or hasattr(readings, "shape")
        if is_unnamed or not isinstance(readings, Iterable):
            kinds = "a dict, a list of dicts or a pandas data frame, which name their fields"
            raise BadInput(f"readings are {kinds}; not {type(readings).__name__}")
        answers = self._answer_many(part, list(readings), query)
        columns = [as_listed(name, answers[name]) for name in ASSIGNMENTS]
        return Rows(dict(zip(ASSIGNMENTS, row, strict=True)) for row in zip(*columns, strict=True))

    def _answer_many(self, part: str, given: Any, query: Json) -> Assignments:
        """In the readings' order. One with no value is passed over."""
        model, stored = self._if_made("model"), self._if_made("")
        settings = StreamSettings.model_construct(**stored)
        if isinstance(given, list):
            readings = listed_readings(given)
        else:
            from modewatch.frames import frame_readings

            readings = frame_readings(given, settings.time or model.get("time"))
        answers, accepted = no_assignments(len(readings)), 0
        if not readings:
            return answers
        with public_errors():
            features = model["features"] if model.get("status") == "ready" else []
            is_frame = not isinstance(given, list)
            readings, rows = as_understood(readings, settings, model, is_frame)
            places, times = _in_order(readings, settings, features, is_table=is_frame)
            size = self._batch_values // max(1, len(readings[0])) + 1
            batches = Batches(partial(self._take, part, query), size)
            try:
                for its, (count, found) in batches.replies(readings, places, times):
                    accepted += count
                    for name, column in found.items():
                        answers[name][rows[its]] = column
            except Problem as refusal:
                done = f"; the {accepted:,} readings of earlier batches were taken" if accepted else ""
                raise problem(refusal.status, refusal.detail + done) from None
        if not settings.names:
            names = _names(model if part == "predict" else self._if_made("model"))
            ids, places = np.unique(np.nan_to_num(answers["cluster"]).astype(int), return_inverse=True)
            found_names = [name_of(each, names) for each in ids.tolist()]
            answers["name"] = np.array(found_names, np.object_)[places]
        return answers


def _in_order(
    readings: Readings, settings: StreamSettings, features: list[str], is_table: bool
) -> tuple[Ints, Ints]:
    """The places and the times of those with a value, as a stream would take them in one request."""
    places = np.arange(len(readings))
    if settings.model == "shape":
        return places, places
    roles = Roles(readings, settings, Limits(), features)
    places = places[roles.have_values(readings)]
    if not (len(places) and roles.schema.time):
        return places, places
    column = readings.column(roles.schema.time)
    times = rising_times(column[places], settings.zone)[1:]
    if is_table and 3 * np.count_nonzero(times[1:] < times[:-1]) > 2 * np.count_nonzero(np.diff(times)):
        places = places[::-1]  # the newest came first
        times = rising_times(column[places], settings.zone)[1:]
    order = in_time_order(times, is_table, settings.gap_seconds)
    return places[order], times[order]


def _listed(features: Features) -> list[str] | None:
    if features is None:
        return None
    return [features] if isinstance(features, str) else list(features)


def _path(cluster: int) -> str:
    if type(number := plain(cluster)) is not int:
        raise BadInput(f"a cluster is given by its id, which is a whole number; not {cluster!r}")
    return f"clusters/{number}"


def _names(model: Json) -> dict[int, str]:
    names = {cluster["id"]: cluster["name"] for cluster in model.get("clusters", ())}
    return names | {int(old): names[new] for old, new in model.get("merged", {}).items() if new in names}
