"""`modewatch replay`: sends a file's readings to a running service."""

import argparse
import os
from contextlib import ExitStack
from dataclasses import replace

from service.cli import flags
from service.cli.terminal import Subparsers, WrongUse, say
from service.errors import Problem


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "replay",
        help="send a file's readings to a running service",
        description="Sends a file's readings to a running service. Run again, it goes on where it stopped.",
        epilog="It reads the whole file first, so nothing is sent from one with a damaged line. It"
        " keeps no state of its own: the stream skips duplicates among rows that have a time."
        " Other rows are compared with the stream's history, and all are sent if that has none"
        " of them. A file of tracks continues after the last track that the stream has"
        " retained. Flags change only the settings that they name, which for an existing"
        " stream needs the admin right.",
    )
    flags.add_file_flags(parser)
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--stream", metavar="ID", help="the stream that takes every row")
    target.add_argument(
        "--stream-column", metavar="COLUMN", help="the column that names each row's stream (default: stream)"
    )
    add = parser.add_argument
    add("--url", metavar="U", help="default: MODEWATCH_URL, or http://127.0.0.1:8000")
    add("--token", help="default: MODEWATCH_TOKEN")
    add(
        "--speed",
        metavar="X",
        type=flags.positive,
        help="X times the pace of the file's times, or X rows a second if it has none (default: no pauses)",
    )
    add("--template", metavar="ID", help="the stream that a new one starts from")
    add("--pause", action="store_true", help="have the readings answered and recorded, and not learnt")
    add("--again", action="store_true", help="send every row, and leave duplicates to the stream")
    add("--patience", metavar="S", type=flags.positive, default=60, help="seconds to retry for (default: 60)")
    flags.add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.cli.replay.client import connect
    from service.cli.replay.sending import Sender
    from service.cli.replay.track_sending import TrackSender
    from service.config.stream_ids import check_id
    from service.intake.files import open_table
    from service.intake.whole_tracks import holds_tracks

    if args.stream is not None:
        try:
            check_id(args.stream)
        except Problem as problem:
            raise WrongUse(f"--stream: {problem.detail}") from None
    url = args.url or os.environ.get("MODEWATCH_URL") or "http://127.0.0.1:8000"
    with ExitStack() as stack:
        client = stack.enter_context(
            connect(url, args.token or os.environ.get("MODEWATCH_TOKEN"), args.patience)
        )
        options = flags.read_options(args, args.stream_column)
        model = (client.get(args.stream, "/model") if args.stream else None) or {}
        # A stream keeps the features that it has, whatever would be guessed of them today.
        options = replace(options, features=options.features or tuple(model.get("features", ())))
        table = stack.enter_context(open_table(args.file, options))
        if args.stream is None:
            args.stream_column = flags.stream_column(args, table)
            if args.stream_column is None:
                raise WrongUse("give --stream, or --stream-column; the file has no column called stream")
        given, target = flags.given_settings(args, table), (args.stream, args.stream_column)
        client.is_paused = args.pause
        stored = client.get(args.stream) if args.stream else None
        known = {"model": stored["model"]} if stored else {}
        if holds_tracks(table, args.track, known | given, args.stream_column):
            sender: Sender = TrackSender(client, table, given, *target, args.track)
        else:
            sender = Sender(client, table, given, *target)
        sender.prepare(resume=not args.again)
        try:
            sender.send(args.speed)
        except (Problem, KeyboardInterrupt):
            say(f"Stopped after {sender.accepted:,} new {sender.noun}s. The same command goes on from there.")
            raise
        say(sender.report())
    return 0
