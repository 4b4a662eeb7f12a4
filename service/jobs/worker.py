"""The process of one analysis. It reads a pickled task, and writes its progress and result as JSON lines."""

import json
import os
import pickle
import sys
import threading
from dataclasses import replace
from typing import Any, NamedTuple

from estimators.batch.arrays import Floats, Progress
from service.errors import Problem
from service.reports.analysis.report import report
from service.reports.analysis.request import Request


class RowTask(NamedTuple):
    request: Request
    rows: Floats
    names: list[str]
    ignored: dict[str, str]
    settings: dict[str, Any]  # those of the stream that a stream on one of its views needs too
    bounds: dict[str, Any]
    seqs: tuple[int, ...] = ()
    angles: tuple[str, ...] = ()

    def run(self, progress: Progress) -> dict[str, Any]:
        from service.reports.analysis.rows import analyse_rows

        result = analyse_rows(self.request, self.rows, self.names, progress, self.angles)
        result["ignored"] |= self.ignored
        for view in result.get("views", ()):
            bounds = {name: self.bounds[name] for name in view["features"] if name in self.bounds}
            view["settings"] |= self.settings | ({"bounds": bounds} if bounds else {})
        return result


class TrackTask(NamedTuple):
    request: Request
    values: Floats  # of a shape stream's history
    names: list[str]
    ignore_rotation: bool

    def run(self, progress: Progress) -> dict[str, Any]:
        from service.reports.analysis.tracks import analyse_tracks
        from service.stream.tracks.paths import retraced
        from service.stream.tracks.rows import ANGLES, GEOGRAPHIC

        asked = self.request.ignore_rotation
        relative = self.ignore_rotation if asked is None else asked
        # The tracks were smoothed as they came in.
        request = replace(self.request, angles=ANGLES, smoothing=0.0, ignore_rotation=relative)
        geographic = bool(self.values[:, GEOGRAPHIC].all())
        tracks = {str(place): retraced(row, geographic) for place, row in enumerate(self.values)}
        return analyse_tracks(request, tracks, geographic, progress) | {"tracks": self.names}


def main() -> None:
    task: RowTask | TrackTask = pickle.load(sys.stdin.buffer)  # which only the parent writes to
    threading.Thread(target=_follow_parent, daemon=True).start()
    try:
        result = task.run(lambda done: _tell(progress=round(done, 2)))
    except Problem as problem:
        _tell(error=problem.detail)
    else:
        _tell(result=result, report=report(result, task.seqs if isinstance(task, RowTask) else ()))


def _tell(**message: object) -> None:
    print(json.dumps(message, allow_nan=False), flush=True)


def _follow_parent() -> None:
    """The parent holds our input open, so its end means that nobody waits for the result."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
