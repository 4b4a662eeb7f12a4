"""`modewatch cluster`: the service's own stream code, run over a file with no server."""

import argparse
import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from service.cli import flags
from service.cli.terminal import Subparsers, WrongUse, say, with_progress
from service.errors import Problem
from service.fields.names import hints_at_time

if TYPE_CHECKING:
    from collections.abc import Iterable

    from service.config.stream_settings import StreamSettings
    from service.intake.chunk import Chunk
    from service.intake.tables.table import Table
    from service.reports.queries import EpisodeQuery, TotalsQuery

    Reports = dict[str, TotalsQuery | EpisodeQuery]


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "cluster",
        help="label a file's readings, with no server",
        description="Writes the file's rows as CSV, each with the cluster that the service would answer.",
        epilog="The rows keep their order, and get the columns cluster, probability and outlier."
        " These are empty in the warm-up, and for a row with no value. --names adds name, and"
        " --baseline adds unusual and unusual_score. If one of your columns has such a name, '"
        " (input)' is appended to yours. Numbers are written with a decimal point, and text"
        " that a spreadsheet would run as a formula gets a leading '. The summary lists the"
        " modes, merges, unusual readings, unhealthy sensors and incidents.",
    )
    flags.add_file_flags(parser)
    parser.add_argument(
        "--out", metavar="F", help="write the CSV here, once it is complete (default: standard output)"
    )
    parser.add_argument(
        "--plot",
        metavar="F.png",
        help="draw up to 20,000 sampled readings of up to six streams; also .svg, .pdf or .jpg",
    )
    parser.add_argument("--stream-column", metavar="COLUMN", help="cluster each value of this column apart")
    add = parser.add_argument_group("the time in each mode").add_argument
    add("--totals", metavar="F", help="write it here as CSV; - is standard output, in place of the rows")
    add("--every", metavar="PERIOD", help="hour, day (default), week, month, year, or a length such as 8h")
    add("--offset", metavar="LENGTH", help="when periods begin, such as 6h or 06:00")
    add("--episodes", metavar="F", help="write each episode here as CSV; - is standard output")
    add("--join", metavar="LENGTH", help="with --name: episodes at most this far apart are one")
    add("--name", help="only what has this name")
    add("--by", choices=["name"], help="modes with the same name count as one")
    add("--measure", metavar="A,B", action="append", help="add these features' mean, min, max and integral")
    flags.add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    # Rows are freed by their counts, and each collection would look through all of Numba as it is imported.
    gc.set_threshold(200_000)
    from service.intake.files import open_table
    from service.intake.whole_tracks import holds_tracks

    flags.check_plot_path(args.plot)
    reports = _reports(args)
    with open_table(args.file, flags.read_options(args, args.stream_column)) as table:
        given, args.stream_column = flags.given_settings(args, table), flags.stream_column(args, table)
        if holds_tracks(table, args.track, given, args.stream_column):
            for flag in reports:
                raise WrongUse(f"--{flag}: the file holds tracks, which do not stay in a mode")
            _of_tracks(args, table, flags.checked_settings(given | {"model": "shape"}))
        else:
            _of_rows(args, table, flags.checked_settings(given), reports)
    gc.freeze()  # or Python would look through all of Numba as it exits
    return 0


def _reports(args: argparse.Namespace) -> "Reports":
    """By the flag that names the file of each."""
    from service.reports.episodes import pause_of
    from service.reports.queries import EpisodeQuery, TotalsQuery
    from service.reports.totals import Totals

    for flags_, needed in (
        ("every offset", "totals"),
        ("join", "episodes"),
        ("name by measure", "totals episodes"),
    ):
        for flag in flags_.split():
            if getattr(args, flag) and not any(getattr(args, each) for each in needed.split()):
                raise WrongUse(f"--{flag} is for --{needed.replace(' ', ' or --')}")
    if args.totals and args.totals == args.episodes:
        raise WrongUse("--totals and --episodes need a file each")
    shared = {"name": args.name, "by": args.by, "features": args.measure or []}
    totals = TotalsQuery.model_construct(**shared, every=args.every or "day", offset=args.offset)
    episodes = EpisodeQuery.model_construct(**shared, join=args.join)
    try:
        Totals.of(totals)
        pause_of(episodes)
    except Problem as problem:
        raise WrongUse(f"--{problem.detail}") from None
    asked: Reports = {"totals": totals, "episodes": episodes}
    for flag in asked:
        if not (folder := Path(getattr(args, flag) or ".").parent).is_dir():
            raise WrongUse(f"--{flag}: there is no folder {str(folder)!r}")
    return {flag: query for flag, query in asked.items() if getattr(args, flag)}


def _of_rows(
    args: argparse.Namespace, table: "Table", settings: "StreamSettings", reports: "Reports"
) -> None:
    from service.cli.cluster.labelling import Labeller
    from service.cli.cluster.output import LabelledCsv, open_output, report_csv
    from service.cli.cluster.summary import summarise

    for flag in reports:
        if not (table.time_field or any(hints_at_time(column.name) for column in table.columns)):
            raise Problem(422, f"--{flag}: the file has no times; name their column with --time")
    labeller = Labeller(table, settings, args.stream_column, keeps_readings=bool(reports))
    with open_output(args.out or (os.devnull if "-" in (args.totals, args.episodes) else None)) as output:
        text, order = LabelledCsv(output, table, settings), labeller.order
        chunks: Iterable[Chunk] = order.chunks(text.own_cells)
        if args.out or not sys.stdout.isatty():  # rows that scroll by would tear the bar apart
            chunks = with_progress(chunks, table.grid.count)
        labelled = (
            each._replace(cells=each.cells + text.answer_cells(labeller.label(each))) for each in chunks
        )
        for chunk in order.as_written(labelled):
            text.write(chunk.cells)
    for flag, query in reports.items():
        with open_output(getattr(args, flag)) as output:
            report_csv(output, labeller, query, Path(args.file).stem)
    say(summarise(table, labeller))
    if args.plot:
        from service.cli.cluster.plot import plot

        plot(args.plot, labeller, _title(args))


def _of_tracks(args: argparse.Namespace, table: "Table", settings: "StreamSettings") -> None:
    from service.cli.cluster.output import LabelledCsv, open_output
    from service.cli.cluster.track_labelling import TrackLabeller

    labeller = TrackLabeller(table, settings, args.track, args.stream_column)
    with open_output(args.out) as output:
        text = LabelledCsv(output, table, settings.model_copy(update={"baseline": None, "names": []}))
        for chunk in table.chunks():
            text.write(text.own_cells(chunk) + text.answer_cells(labeller.label(chunk)))
    say(labeller.summary())
    if args.plot:
        labeller.plot(args.plot, _title(args))


def _title(args: argparse.Namespace) -> str:
    return "" if args.file == "-" else Path(args.file).name
