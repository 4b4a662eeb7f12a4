"""The entry point: parses the command line, and turns every way of stopping into an exit status."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from service import __version__
from service.cli.terminal import WrongUse, say
from service.errors import Problem

# Each keeps its heavy imports inside `run`, so that --help answers at once.
_COMMANDS = (
    "serve",
    "demo.command",
    "replay.command",
    "cluster.command",
    "inspect",
    "analyze",
    "backup.command",
    "trial_alert",
)

FAILED, WRONG_USE = 1, 2
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports a program that SIGINT or SIGPIPE ended


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = _parser().parse_args(_join_negative_values(sys.argv[1:] if argv is None else argv))
        status: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output as it exits, and would complain of the same pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except WrongUse as error:
        return _stop(WRONG_USE, str(error))
    except Problem as problem:
        return _stop(FAILED, problem.detail)
    except OSError as error:
        return _stop(FAILED, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="modewatch",
        description="Learns the operating modes of sensor streams, and says which is active now.",
        epilog="To see it work, run: modewatch demo. Results go to standard output, and summaries to"
        " standard error. The exit status is 0 on success, 1 on failure, 2 for wrong usage,"
        " 130 after Ctrl-C, and 141 if the output pipe closes.",
    )
    parser.add_argument("--version", action="version", version=f"modewatch {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        importlib.import_module(f"service.cli.{command}").register(subparsers)
    return parser


def _join_negative_values(argv: Sequence[str]) -> list[str]:
    """argparse would take the value in `--missing -200,-999` for a flag."""
    joined: list[str] = []
    for word in argv:
        if joined[-1:] == ["--missing"] and word[:1] == "-" and word[1:2].isdigit():
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _stop(status: int, message: str) -> int:
    say(f"modewatch: {message}")
    return status
