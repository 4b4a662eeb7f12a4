"""`modewatch inspect`: says how a file would be read, and learns nothing."""

import argparse
import json
from typing import TYPE_CHECKING

from service.cli import flags
from service.cli.terminal import Subparsers, printable, with_progress
from service.phrases import aligned, counted, listed

if TYPE_CHECKING:
    from service.config.stream_settings import StreamSettings
    from service.intake.account import Preview
    from service.intake.tables.table import Table

_ROWS, _COLUMNS = 5, 8  # that are shown


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="say how a file would be read",
        description="Says which column is the time, which are clustered, and what is left out and why.",
        epilog="It reads the whole file, so it also finds a damaged line. It shows the first five"
        " readings as understood. The keys of --json are time, time_from, features, ignored,"
        " notes, readings, empty and first.",
    )
    flags.add_file_flags(parser)
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    parser.add_argument("--stream-column", metavar="COLUMN", help="each value of this column is a stream")
    flags.add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.intake.account import Account
    from service.intake.files import open_table
    from service.intake.whole_tracks import holds_tracks

    with open_table(args.file, flags.read_options(args, args.stream_column)) as table:
        given, column = flags.given_settings(args, table), flags.stream_column(args, table)
        if holds_tracks(table, args.track, given, column):
            given["ignore"] = [*given.get("ignore", ()), table.name(args.track or "track")]
        previews, first, empty = _read(table, flags.checked_settings(given), column)
    account = Account.of(table, (each.model() for each in previews))
    readings = sum(each.readings for each in previews)
    shown = [*["stream"] * bool(column), *["time"] * bool(account.time), *account.features]
    rows = [{name: row[name] for name in shown} for row in first]
    if args.json:
        print(json.dumps({**account._asdict(), "readings": readings, "empty": empty, "first": rows}))
        return 0
    streams = f" in {counted(len(previews), 'stream')}" if column else ""
    lines = [
        f"{counted(readings, 'reading')} of {listed(account.features, 30) or 'nothing'}{streams}",
        *account.lines(),
    ]
    if empty:
        lines.append(f"Skipped: {counted(empty, 'row')} with no value")
    cells = [["-" if row[name] is None else str(row[name]) for name in shown[:_COLUMNS]] for row in rows]
    if rows:
        lines += ["The first readings:", *aligned([[*row, ""] for row in (shown[:_COLUMNS], *cells)])]
    print(printable("\n".join(line.rstrip() for line in lines)))
    return 0


def _read(
    table: "Table", settings: "StreamSettings", column: str | None
) -> tuple[list["Preview"], list[dict[str, object]], int]:
    """One for each stream, the first readings, and how many rows have no value."""
    from service.fields.readings import groups
    from service.intake.account import Preview
    from service.intake.order import TimeOrder, rising_times
    from service.times import format_time
    from service.times.columns import plain_values

    roles = table.roles(settings, [table.name(column)] if column else [])
    order, previews = TimeOrder(table, settings, "file", column), dict[int, Preview]()
    first: list[dict[str, object]] = []
    empty = 0
    for chunk in with_progress(order.chunks(), table.grid.count):
        empty += len(chunk.places)
        chunk = chunk.take(roles.have_values(chunk.readings).nonzero()[0])
        empty -= len(chunk.places)
        with table.refusing(chunk.numbers):
            values = roles.values(chunk.readings)
        for code, its in groups(chunk.streams):
            previews.setdefault(code, Preview(roles, settings)).add(values[its])
        times = rising_times(chunk.readings.column(roles.schema.time or "")[:_ROWS], settings.zone)[1:]
        for code, time, row in zip(chunk.streams, times.tolist(), values[: _ROWS - len(first)], strict=False):
            lead = {"stream": order.ids[code], "time": roles.schema.time and format_time(time)}
            first.append(lead | dict(zip(roles.schema.used, plain_values(row), strict=True)))
    return list(previews.values()), first, empty
