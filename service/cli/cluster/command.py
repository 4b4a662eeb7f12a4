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
from service.field_names import hints_at_time
from service.periods import Periods

if TYPE_CHECKING:
    from service.intake.table import Table
    from service.settings import StreamSettings


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "cluster",
        help="label a file's readings, with no server",
        description="Writes the file's rows as CSV, each with the cluster that the service would answer.",
    )
    flags.add_file_flags(parser)
    parser.add_argument("--out", metavar="F", help="write the CSV here (default: standard output)")
    parser.add_argument("--plot", metavar="F.png", help="draw the readings and their clusters")
    parser.add_argument("--stream-column", metavar="COLUMN", help="cluster each value of this column apart")
    add = parser.add_argument_group("the time in each mode").add_argument
    add("--totals", metavar="F", help="write it here as CSV; - is standard output, in place of the rows")
    add("--every", metavar="PERIOD", help="hour, day (default), week, or a length such as 8h")
    add("--offset", metavar="LENGTH", help="when periods begin, such as 6h or 06:00")
    flags.add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.intake.files import open_table
    from service.tables.whole_tracks import holds_tracks

    flags.check_plot_path(args.plot)
    periods = _periods(args)
    with open_table(args.file, flags.read_options(args, args.stream_column)) as table:
        given, args.stream_column = flags.given_settings(args, table), flags.stream_column(args, table)
        if holds_tracks(table, args.track, given, args.stream_column):
            if periods:
                raise WrongUse("--totals: the file holds tracks, which do not stay in a mode")
            _of_tracks(args, table, flags.checked_settings(given | {"model": "shape"}))
        else:
            _of_rows(args, table, flags.checked_settings(given), periods)
    return 0


def _periods(args: argparse.Namespace) -> Periods | None:
    if not args.totals:
        if args.every or args.offset:
            raise WrongUse("--every and --offset are for --totals")
        return None
    if not Path(args.totals).parent.is_dir():
        raise WrongUse(f"--totals: there is no folder {str(Path(args.totals).parent)!r}")
    try:
        return Periods.parse(args.every or "day", args.offset)
    except Problem as problem:
        raise WrongUse(f"--{problem.detail}") from None


def _of_rows(
    args: argparse.Namespace, table: "Table", settings: "StreamSettings", periods: Periods | None
) -> None:
    from service.cli.cluster.labelling import Labeller
    from service.cli.cluster.output import labelled_csv, open_output, totals_csv
    from service.cli.cluster.summary import summarise
    from service.intake.spool import backwards

    if periods and not (table.time_field or any(hints_at_time(column.name) for column in table.columns)):
        raise Problem(422, "--totals: the file has no times; name their column with --time")
    labeller = Labeller(table, settings, args.stream_column, all_episodes=bool(periods))
    # Rows are freed by their counts, and a collection would look through all of Numba.
    gc.set_threshold(200_000)
    labelled = labeller.label()
    if args.out or not sys.stdout.isatty():  # rows that scroll by would tear the bar apart
        labelled = iter(with_progress(labelled, table.grid.count))
    with open_output(args.out or (os.devnull if args.totals == "-" else None)) as output:
        labelled_csv(
            output, table, backwards(labelled) if table.newest_first else labelled, bool(settings.baseline)
        )
    if periods:
        with open_output(args.totals) as output:
            totals_csv(output, labeller, periods, Path(args.file).stem)
    say(summarise(table, labeller))
    if args.plot:
        from service.cli.cluster.plot import plot

        plot(args.plot, table, labeller, _title(args))


def _of_tracks(args: argparse.Namespace, table: "Table", settings: "StreamSettings") -> None:
    from service.cli.cluster.output import labelled_csv, open_output
    from service.cli.cluster.track_labelling import TrackLabeller

    labeller = TrackLabeller(table, settings, args.track, args.stream_column)
    with open_output(args.out) as output:
        labelled_csv(output, table, labeller.label())
    say(labeller.summary())
    if args.plot:
        labeller.plot(args.plot, _title(args))


def _title(args: argparse.Namespace) -> str:
    return "" if args.file == "-" else Path(args.file).name
