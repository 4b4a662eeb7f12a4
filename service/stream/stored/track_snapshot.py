"""The unfinished tracks of a shape stream, in a snapshot."""

from typing import Any

from service.config.limits import Limits
from service.stream.stored.snapshot_form import Common, read_time, read_time_or_none, require, written_time
from service.stream.tracks.rows import short_name
from service.stream.tracks.stream import TrackStream
from service.stream.tracks.unfinished import Track, Tracks
from service.times import format_time


def plain_tracks(stream: TrackStream) -> list[dict[str, Any]]:
    return [_plain_track(name, track) for name, track in stream.tracks.items()]


def _plain_track(name: str, track: Track) -> dict[str, Any]:
    return {
        "track": name,
        "points": [[written_time(time), x, y] for time, x, y in track.points],
        "geographic": track.geographic,
        "context": track.context,
        "time": written_time(track.time),
        "arrived": format_time(track.arrived),
    }


def read_tracks(form: Common, limits: Limits) -> Tracks:
    require(len(form.tracks) <= limits.tracks, f"tracks: there are more than {limits.tracks}")
    codes = len(form.fields.contexts) if form.settings.context else 1
    require(all(each.context < codes for each in form.tracks), "tracks: a context is unknown")
    tracks = {
        short_name(each.track): Track(
            tuple((read_time_or_none(time), x, y) for time, x, y in each.points),
            each.geographic,
            each.context,
            read_time_or_none(each.time),
            read_time(each.arrived),
            order,
        )
        for order, each in enumerate(form.tracks)
    }
    require(len(tracks) == len(form.tracks), "tracks: one is given twice")
    return tracks
