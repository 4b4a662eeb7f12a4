"""From a shape stream's readings to a row for each track that they end. It changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.fields.readings import Reading
from service.fields.values import BadReading
from service.stream.abandon import stop_if_abandoned
from service.stream.admit.arrivals import arrival_time
from service.stream.admit.checks import Asked, Checked, Checker
from service.stream.admit.duplicates import Duplicates, Verdict
from service.stream.admit.own_time import own_times
from service.stream.admit.schema import Schema
from service.stream.record.record import Extent
from service.stream.record.rows import row_type
from service.stream.timeline import is_far_ahead
from service.stream.tracks import readings as read
from service.stream.tracks.outcome import TrackResults
from service.stream.tracks.rows import COLUMNS, TRACK_NAME_BYTES, names_of, track_values
from service.stream.tracks.unfinished import Track, Tracks, extended
from service.times import SECOND
from service.times.columns import NO_TIME


@dataclass(slots=True)
class CheckedTracks(Checked):
    tracks: Tracks  # the unfinished ones, as these readings leave them
    results: TrackResults


class _Ended(NamedTuple):
    reading: int | None  # the one that ended it; None if it timed out, or had to make room
    name: str
    time: int | None
    arrived: int
    context: int
    values: list[float]


class TrackChecker(Checker):
    def __init__(
        self,
        readings: Sequence[Reading],
        schema: Schema,
        settings: StreamSettings,
        limits: Limits,
        tracks: Tracks,
    ) -> None:
        super().__init__(readings, schema, settings, limits)
        self._tracks = dict(tracks)
        self._order = next(reversed(tracks.values())).order if tracks else 0
        self._present = NO_TIME  # the latest of the times that are trusted
        self._ended: list[_Ended] = []
        self._end_times: dict[str, int] = {}  # by name, of the tracks that are known to have ended
        self._results = TrackResults([None] * len(readings), set(), {}, [])

    def run(self, asked: Asked) -> Checked:
        self._refuse_too_many()
        times, contexts = self._resolved(asked.timeline.newest), self._contexts()
        earliest = min((time for time in times if time is not None), default=None)
        if asked.duplicates and earliest is not None and earliest <= asked.timeline.newest:
            self._recall(asked.duplicates, earliest)
        for index, (reading, time, context) in enumerate(zip(self._readings, times, contexts, strict=True)):
            stop_if_abandoned()
            try:
                self._take(index, reading, time, int(context), asked)
            except ValueError as error:
                raise BadReading(index, str(error)) from None
        others = set(self._readings.names).difference(read.OWN_FIELDS, self._settings.features or ())
        self._schema.note_reason(others, "no part of a track", self._settings)
        return self._checked(asked)

    def _refuse_too_many(self) -> None:
        """Each takes a while to smooth."""
        most, readings = self._limits.ended_tracks, self._readings
        if len(readings) > most:
            whole = sum(each.get("points") is not None for each in readings)
            names = {str(each.get("track")) for each in readings if each.get("points") is None}
            ends = sum(each.get("end") not in (None, False, "", "false") for each in readings)
            if whole + max(len(names), ends) > most:
                raise Problem(413, f"the body has more than the limit of {most:,} tracks; send it in parts")

    def _resolved(self, newest: int) -> list[int | None]:
        """A time in a repeated hour is the one nearest to the point before."""
        open_times = (track.time for track in reversed(self._tracks.values()) if track.time is not None)
        self._present = before = next(open_times, newest)
        own, repeated = own_times(self._readings, self._schema, self._settings)
        times = [None if time == NO_TIME else time for time in own.tolist()]
        for index, time in enumerate(times):
            if time is not None:
                times[index] = before = repeated[index].nearest(before) if index in repeated else time
        return times

    def _trusted(self, time: int, name: str, now: int) -> int | None:
        """A point on a wrong clock counts as one with no time, so that it ends no track and reorders none."""
        known = self._tracks[name].time if name in self._tracks else None
        if known is not None and is_far_ahead(known, time, time):
            return None
        if self._present != NO_TIME and is_far_ahead(time, self._present, now):
            return None
        self._present = max(self._present, time)
        return time

    def _take(self, index: int, reading: Reading, time: int | None, context: int, asked: Asked) -> None:
        name, now, dedupe = read.track_name(reading), asked.now, asked.duplicates is not None
        ends = read.is_end(reading)
        self._results.names.append(name)
        trusted = None if time is None else self._trusted(time, name, now)
        self._end_silent(trusted, now, but=name if ends and reading.get("points") is None else None)
        if reading.get("points") is not None:
            points, geographic = read.whole_track(reading["points"], self._settings)
            try:
                self._ended.append(_Ended(index, name, time, now, context, track_values(points, geographic)))
            except ValueError as flaw:
                raise ValueError(f"field 'points': the track {flaw}") from None
            return
        if not name or not (ends or read.has_coordinates(reading, self._settings)):
            raise ValueError(f"it is no track: {read.WANTED}")
        (point, geographic), time = read.one_point(reading, self._settings), trusted
        track = self._tracks.get(name) or Track((), geographic, context, time, now, 0)
        if point and track.points and geographic != track.geographic:
            raise ValueError(f"track {name!r} has some points in degrees, and some that are not")
        is_held = dedupe and time is not None and point is not None and (time, *point) in track.points
        is_past = dedupe and time is not None and time <= self._end_times.get(name, NO_TIME)
        if is_past or (is_held and not ends):
            self._results.duplicates.add(index)
            return
        if point and not is_held:
            track = track._replace(points=extended(track.points, (time, *point)), geographic=geographic)
        self._order += 1
        self._tracks.pop(name, None)
        latest = max((each for each in (time, track.time) if each is not None), default=None)
        context = context if point else track.context
        self._tracks[name] = track._replace(context=context, time=latest, arrived=now, order=self._order)
        if ends:
            self._end(name, index)
        while len(self._tracks) > self._limits.tracks:
            self._end(next(iter(self._tracks)), None)

    def _end_silent(self, time: int | None, now: int, but: str | None) -> None:
        """A track whose own end comes late is left to that, so that the sender gets its answer."""
        longest = self._settings.track_timeout * SECOND
        silent = takewhile(lambda name: self._tracks[name].silence(time, now) > longest, self._tracks)
        for name in [name for name in silent if name != but]:
            self._end(name, None)

    def _end(self, name: str, reading: int | None) -> None:
        """One with no shape is dropped. To refuse its last point would take other tracks' points with it."""
        track = self._tracks.pop(name)
        try:
            values = track_values(track.coordinates(), track.geographic)
        except ValueError as flaw:
            self._results.skipped[name] = str(flaw)
            return
        self._ended.append(_Ended(reading, name, track.time, track.arrived, track.context, values))
        if track.time is not None:
            self._end_times[name] = track.time

    def _recall(self, duplicates: Duplicates, since: int) -> None:
        """The tracks that ended next after that time, to which these points may belong."""
        record, rules = duplicates.record, duplicates.rules()
        wanted = len(self._readings) + self._limits.tracks
        record.seal(rules)
        for rows in record.rows(rules, Extent(since, duplicates.timeline.newest)):
            timed = rows.compress(rows["own_time"])
            self._end_times.update(zip(names_of(timed), timed["time"].tolist(), strict=True))
            if (wanted := wanted - len(rows)) <= 0:
                return

    def _checked(self, asked: Asked) -> Checked:
        ended, timeline, verdict = self._ended, asked.timeline, Verdict(set(), 0, asked.timeline.rival)
        times = np.array([NO_TIME if each.time is None else each.time for each in ended], np.int64)
        if asked.duplicates:
            values = np.array([each.values for each in ended])
            verdict = asked.duplicates.find(times, {}, [each.context for each in ended], lambda: values)
        fresh: list[_Ended] = []
        for index, each in enumerate(ended):
            if index not in verdict.duplicates:
                if each.reading is not None:
                    self._results.rows[each.reading] = len(fresh)
                fresh.append(each)
            elif each.reading is not None:
                self._results.duplicates.add(each.reading)
        rows = np.zeros(len(fresh), row_type(len(COLUMNS), TRACK_NAME_BYTES))
        times = np.delete(times, list(verdict.duplicates))
        arrived = [arrival_time(each.arrived, timeline) for each in fresh]
        if fresh:
            rows["time"], rows["own_time"] = np.where(times == NO_TIME, arrived, times), times != NO_TIME
            rows["context"] = [each.context for each in fresh]
            rows["track"] = [each.name.encode() for each in fresh]
            rows["values"] = [each.values for each in fresh]
        timeline.rival = verdict.rival
        places, gap_seconds = np.zeros(len(fresh), np.int8), self._settings.gap_seconds
        for at, arrival in enumerate(arrived):
            (places[at],) = timeline.place_all(times[at : at + 1], arrival, gap_seconds)
        checked = (self._schema, timeline, rows, places, np.arange(len(rows)), verdict.by_time)
        return CheckedTracks(*checked, self._tracks, self._results)
