"""`modewatch export` and `modewatch import`: backup, restore, and the move from one store to another."""

import argparse
import os
import sys

from service.cli.terminal import Subparsers
from service.phrases import counted


def register(subparsers: Subparsers) -> None:
    export = _add(subparsers, "export", "write a store's streams to a file; the service may keep running")
    export.add_argument("--match", metavar="PATTERN", default="*", help="only streams whose ids match")
    export.set_defaults(run=run_export)
    restore = _add(subparsers, "import", "put the streams of an exported file into a store")
    restore.add_argument("--replace", action="store_true", help="overwrite streams that the store has")
    restore.set_defaults(run=run_import)


def _add(subparsers: Subparsers, name: str, job: str) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
    parser.add_argument("file", metavar="FILE", help="gzipped if it ends in .gz; - is the standard stream")
    parser.add_argument("--store", metavar="URL", help="the store (default: the one that serve would use)")
    parser.add_argument(
        "--config", metavar="FILE", help="the service's config file, for its store and limits"
    )
    return parser


def run_export(args: argparse.Namespace) -> int:
    import asyncio

    from service.cli.backup.file import export_streams
    from service.config.config import load_config

    config = load_config(_flags(args), os.environ)
    count, failures = asyncio.run(export_streams(config, args.file, args.match))
    for failure in failures:
        print(f"left out: {failure}", file=sys.stderr)
    print(f"exported {counted(count, 'stream')}", file=sys.stderr)
    return 1 if failures else 0


def run_import(args: argparse.Namespace) -> int:
    import asyncio

    from service.cli.backup.file import import_streams
    from service.config.config import load_config

    count = asyncio.run(import_streams(load_config(_flags(args), os.environ), args.file, args.replace))
    print(f"imported {counted(count, 'stream')}", file=sys.stderr)
    return 0


def _flags(args: argparse.Namespace) -> dict[str, object]:
    # Nothing listens here, so the host that is configured for the service needs no token.
    return {"store": args.store, "config": args.config, "host": "127.0.0.1"}
