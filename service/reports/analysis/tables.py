"""An analysis of a whole table, for the command and the library."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from estimators.batch.arrays import Progress, unwatched
from service.config.stream_settings import StreamSettings
from service.intake.tables.table import Table
from service.intake.track_file import read_tracks
from service.reports.analysis.matrix import read_matrix
from service.reports.analysis.request import Request
from service.reports.analysis.rows import analyse_rows
from service.reports.analysis.tracks import analyse_tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[[str | None, str], "Figure"]  # takes the file to save to, if any, and the title


def analyse_table(
    request: Request, table: Table, given: dict[str, Any], track: str | None, progress: Progress = unwatched
) -> tuple[dict[str, Any], Drawing, list[str]]:
    """`given` are valid stream settings. Also gives hints about the table."""
    if request.kind == "shapes":
        found = read_tracks(table, track, given)
        result = analyse_tracks(request, found.tracks, found.geographic, progress)
        result["notes"] += found.notes

        def draw_tracks(path: str | None, title: str) -> "Figure":
            from service.reports.plots.tracks import plot_tracks

            return plot_tracks(path, result, found.tracks, title)

        return result, draw_tracks, []

    matrix = read_matrix(table, StreamSettings(**given))
    result = analyse_rows(request, matrix.rows, matrix.names, progress, matrix.angles)
    result["ignored"] |= matrix.ignored
    result["notes"] += matrix.notes
    for view in result.get("views", ()):
        view["settings"] |= {
            key: value for key, value in given.items() if key not in ("features", "ignore", "clusters")
        }

    def draw_rows(path: str | None, title: str) -> "Figure":
        from service.reports.plots.rows import plot_rows

        return plot_rows(path, result, matrix.rows, matrix.names, title)

    return result, draw_rows, matrix.hints
