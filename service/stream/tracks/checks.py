"""From a shape stream's readings to a row for each track that they end. It changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from service.errors import Problem
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.abandon import stop_if_abandoned
from service.stream.admit import arrivals
from service.stream.admit.checks import Asked, Checked, Checker
from service.stream.admit.duplicates import Duplicates, Verdict
from service.stream.admit.fields import BadReading, Reading
from service.stream.admit.schema import Schema
from service.stream.record.record import Extent
from service.stream.record.rows import row_type
from service.stream.timeline import NO_TIME, is_far_ahead
from service.stream.tracks import readings as read
from service.stream.tracks.outcome import TrackResults
from service.stream.tracks.rows import COLUMNS, TRACK_NAME_BYTES, names_of, track_values
from service.stream.tracks.unfinished import Track, Tracks, extended
from service.times import SECOND, RepeatedTime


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
        times, contexts = self._resolved(self._times(), asked.timeline.newest), self._contexts()
        earliest = min((time for time in times if time is not None), default=None)
        if asked.duplicates and earliest is not None and earliest <= asked.timeline.newest:
            self._recall(asked.duplicates, earliest)
        for index, (time, context) in enumerate(zip(times, contexts, strict=True)):
            stop_if_abandoned()
            try:
                self._take(index, time, context, asked.now, asked.duplicates is not None)
            except ValueError as error:
                raise BadReading(index, str(error)) from None
        others = self._names.difference(read.OWN_FIELDS, self._settings.features or ())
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

    def _resolved(self, times: list[int | None], newest: int) -> list[int | None]:
        """A time in a repeated hour is the one nearest to the point before."""
        open_times = (track.time for track in reversed(self._tracks.values()) if track.time is not None)
        self._present = before = next(open_times, newest)
        for index, time in enumerate(times):
            if time is not None:
                times[index] = before = time.nearest(before) if isinstance(time, RepeatedTime) else time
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

    def _take(self, index: int, time: int | None, context: int, now: int, dedupe: bool) -> None:
        reading = self._readings[index]
        name = read.track_name(reading)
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
        record, rules, wanted = (
            duplicates.record,
            duplicates.rules(),
            len(self._readings) + self._limits.tracks,
        )
        record.seal(rules)
        for rows in record.rows(rules, Extent(since, duplicates.timeline.newest)):
            timed = rows.compress(rows["own_time"])
            self._end_times.update(zip(names_of(timed), timed["time"].tolist(), strict=True))
            if (wanted := wanted - len(rows)) <= 0:
                return

    def _checked(self, asked: Asked) -> Checked:
        ended, timeline, verdict = self._ended, asked.timeline, Verdict(set(), 0, asked.timeline.rival)
        if asked.duplicates:
            times = [each.time for each in ended]
            verdict = asked.duplicates.find(times, {}, lambda at: (ended[at].context, ended[at].values))
        fresh: list[_Ended] = []
        for index, each in enumerate(ended):
            if index not in verdict.duplicates:
                if each.reading is not None:
                    self._results.rows[each.reading] = len(fresh)
                fresh.append(each)
            elif each.reading is not None:
                self._results.duplicates.add(each.reading)
        rows = np.zeros(len(fresh), row_type(len(COLUMNS), TRACK_NAME_BYTES))
        times, arrived = (
            [each.time for each in fresh],
            [arrivals.arrival_time(each.arrived, timeline) for each in fresh],
        )
        if fresh:
            rows["time"] = [its if own is None else own for own, its in zip(times, arrived, strict=True)]
            rows["own_time"] = [time is not None for time in times]
            rows["context"] = [each.context for each in fresh]
            rows["track"] = [each.name.encode() for each in fresh]
            rows["values"] = [each.values for each in fresh]
        timeline.rival = verdict.rival
        places = arrivals.placed(times, arrived, timeline, self._settings.gap_seconds)
        checked = (self._schema, timeline, rows, places, range(len(rows)), verdict.by_time)
        return CheckedTracks(*checked, self._tracks, self._results)
