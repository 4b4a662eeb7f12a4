"""`modewatch analyze`: a batch analysis of a file."""

import argparse
import json
from dataclasses import fields
from pathlib import Path

from service.cli import flags
from service.cli.terminal import Subparsers, WrongUse, printable, progress_bar, say
from service.errors import Problem
from service.reports.analysis.request import KINDS, Request

_DESCRIPTION = """\
Explains a whole file at once.

  saliency   the clusters, which features matter to each, and the anomalies
  hierarchy  a tree of modes and sub-modes, with noise left on its inner nodes
  views      groups of features that are independent, each with its own clusters
  subspaces  overlapping groups of correlated features that show clusters
  shapes     tracks grouped by their shape, from the columns track, x, y (or lon, lat)

--clusters applies to each view or subspace, and to the children of each node of a hierarchy.
The --context and --time columns are not clustered. Those flags, --missing, --model and --warmup
are copied into each view's settings.
"""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "analyze",
        help="explain a file: salient features, sub-modes, views, subspaces or track shapes",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("kind", metavar="KIND", choices=KINDS, help=", ".join(KINDS))
    flags.add_file_flags(parser)
    add("--json", action="store_true", help="print the whole result as JSON, with a label for each row")
    add("--plot", metavar="F.png", help="draw the result; also .svg, .pdf or .jpg")
    add("--seed", metavar="N", type=int, default=0, help="the same seed gives the same result (default: 0)")
    methods = "; ".join(f"{kind}: {', '.join(names)}" for kind, names in KINDS.items() if names[1:])
    add("--method", metavar="NAME", help=f"the first is the default. {methods}")
    add("--splits", metavar="N", type=int, help="the most nodes of a hierarchy to split (default: 10)")
    add = parser.add_argument_group("shapes").add_argument
    add("--angles", metavar="N", type=int, help="angles to a track (default: 10 to 50, by their corners)")
    add(
        "--smoothing",
        metavar="S",
        type=float,
        help="the spline's bandwidth, 0 to 0.5 of a track's length (default: 0.025)",
    )
    flags.add_settings_flags(parser, with_angles=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.cli.cluster.output import open_output
    from service.intake.files import open_table
    from service.intake.options import TRACK_NAMES
    from service.reports.analysis.report import report
    from service.reports.analysis.tables import analyse_table

    request = _request(args)
    flags.check_plot_path(args.plot)
    with open_table(args.file, flags.read_options(args, *TRACK_NAMES * (args.kind == "shapes"))) as table:
        given = flags.given_settings(args, table)
        if args.kind != "shapes":
            flags.checked_settings(given)
        with progress_bar(args.kind) as progress:
            result, draw, hints = analyse_table(request, table, given, args.track, progress)
    for hint in hints:
        say(hint)
    with open_output(None) as output:
        print(json.dumps(result, allow_nan=False) if args.json else printable(report(result)), file=output)
    if args.plot:
        draw(args.plot, args.kind if args.file == "-" else f"{Path(args.file).name}: {args.kind}")
    return 0


def _request(args: argparse.Namespace) -> Request:
    if args.track and args.kind != "shapes":
        raise WrongUse("--track: is for shapes only")
    try:
        return Request(**{field.name: getattr(args, field.name) for field in fields(Request)})
    except Problem as problem:
        option, _, cause = problem.detail.partition(":")
        raise WrongUse(f"--{option.replace('_', '-')}:{cause}") from None
