"""The flags that the commands which read a file have in common."""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.terminal import WrongUse, say
from service.errors import Problem
from service.fields.names import holds_any_value
from service.intake.options import DATE_ORDERS, DECIMALS, ReadOptions

if TYPE_CHECKING:
    from service.config.stream_settings import StreamSettings
    from service.intake.tables.table import Table

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, JSON, NDJSON, .xlsx, Parquet, WAV or a zip with one; - is standard input",
    )
    add = parser.add_argument_group("where the file leaves room for doubt").add_argument
    add("--date-order", choices=DATE_ORDERS, help="whether 03/04 is day first or month first")
    add("--decimal", choices=DECIMALS, help="the decimal mark, which settles what 1,234 is")
    add("--sheet", metavar="NAME", help="the sheet of a workbook (default: the first with a table)")
    add("--name-column", metavar="COLUMN", help="it names each row's quantity; join such rows by time")
    add("--no-join", action="store_true", help="read the rows as they stand: join none, and take no rates")


def add_settings_flags(parser: argparse.ArgumentParser, with_angles: bool = True) -> None:
    naming = "Letter case does not matter in a column's name. If it has a comma, give it a flag of its own."
    add = parser.add_argument_group("stream settings", naming).add_argument
    if with_angles:
        add(
            "--angles",
            dest="wrapping",
            metavar="A,B",
            action="append",
            help="columns that wrap at 360; '' for none",
        )
    add("--model", metavar="FAMILY", help="uniform, saliency, student, shape or rhythm")
    add("--sample-rate", metavar="HZ", type=positive, help="of a waveform or of bursts, to name frequencies")
    add(
        "--features",
        metavar="A,B",
        action="append",
        help="the columns to cluster (default: the numeric ones)",
    )
    add("--ignore", metavar="A,B", action="append", help="columns to leave out")
    add("--context", metavar="COLUMN", help="a discrete column on which changes of mode depend")
    add("--time", metavar="COLUMN", help="the column with the time (default: found by name or contents)")
    add("--timezone", metavar="NAME", help="of times that name none, such as Europe/Prague (default: UTC)")
    add(
        "--gap-seconds",
        metavar="S",
        type=positive,
        help="a longer silence ends an episode (default: by the pace)",
    )
    add("--clusters", metavar="N", type=int, help="a fixed number of clusters (default: found from the data)")
    add(
        "--missing",
        metavar="X,Y",
        type=_codes,
        action="extend",
        help="numbers for no reading; COLUMN=X for one column",
    )
    add("--baseline", metavar="N", type=int, help="take the first N readings as normal, and judge the rest")
    add(
        "--names",
        metavar="JSON",
        type=_json,
        help='rules such as [{"name": "jam", "where": {"speed": [null, 45]}}]',
    )
    add("--warmup", metavar="N", type=int, help="readings taken before the first answer")
    add(
        "--track", metavar="COLUMN", help="for shapes: the column that names a point's track (default: track)"
    )
    add("--ignore-rotation", action="store_true", default=None, help="a left turn is one from any side")


def read_options(args: argparse.Namespace, *text_columns: str | None) -> ReadOptions:
    """`text_columns` hold names, such as a stream's or a track's, even where these look like numbers."""
    text = tuple(
        name for name in (*text_columns, args.track, "track" if args.model == "shape" else None) if name
    )
    features, ignore = (
        tuple(name.strip() for flag in given or () for name in (flag, *flag.split(",")))
        for given in (args.features, args.ignore)
    )
    join = not (args.no_join or any(map(holds_any_value, ignore)))
    stream_column = getattr(args, "stream_column", None) or "stream"
    return ReadOptions(
        date_order=args.date_order,
        decimal=args.decimal,
        sheet=args.sheet,
        time=args.time,
        text=(*text, "stream"),
        timezone=args.timezone,
        join=join or bool(args.name_column),
        name_column=args.name_column,
        stream_column=stream_column,
        features=features,
        context=args.context,
        ignore=ignore,
        missing=tuple(each for each in args.missing or () if each[0]),
    )


def stream_column(args: argparse.Namespace, table: "Table") -> str | None:
    """The flag's, or else a column called `stream` that no flag gives another role."""
    named = [
        name
        for flag in (*(args.features or ()), *(args.ignore or ()), args.context or "")
        for name in flag.split(",")
    ]
    own = [column.name for column in table.columns if column.name.lower() == "stream" and column.sample]
    if args.stream_column or not own or "stream" in map(str.lower, named):
        return args.stream_column or None
    table.note(f"the column {own[0]!r} names each row's stream; --ignore {own[0]} takes them as one")
    return own[0]


def given_settings(args: argparse.Namespace, table: "Table") -> dict[str, Any]:
    """The settings that the flags give, with columns named as the table's readings name them."""
    angles = getattr(args, "wrapping", None)
    settings = {
        "model": args.model or ("rhythm" if table.grid.is_waveform else None),
        "sample_rate": args.sample_rate,
        "features": args.features and [table.name(name) for name in _names(args.features, table)],
        "ignore": args.ignore and _known(_names(args.ignore, table), table),
        "context": args.context and table.name(args.context),
        "time": args.time and table.time_field,
        "angles": angles and [table.name(name) for name in _names(angles, table)],
        "timezone": args.timezone,
        "gap_seconds": args.gap_seconds,
        "clusters": args.clusters,
        "missing": [code for name, code in args.missing or () if not (name and table.name(name))] or None,
        "baseline": args.baseline,
        "names": args.names,
        "template": getattr(args, "template", None),
        "warmup": args.warmup,
        "ignore_rotation": args.ignore_rotation,
    }
    return {key: value for key, value in settings.items() if value is not None}


def checked_settings(given: dict[str, Any]) -> "StreamSettings":
    from pydantic import ValidationError

    from service.config.stream_settings import StreamSettings

    try:
        return StreamSettings(**given)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        flag = f"--{str(error['loc'][0]).replace('_', '-')}: " if error["loc"] else ""
        raise WrongUse(flag + error["msg"].removeprefix("Value error, ")) from None


def check_plot_path(path: str | None) -> None:
    """Before the work, which may be long, rather than after it."""
    if path and Path(path).suffix.lower() not in _PLOT_SUFFIXES:
        raise WrongUse(f"--plot: the name must end in one of {', '.join(_PLOT_SUFFIXES)}")
    if path and not Path(path).parent.is_dir():
        raise WrongUse(f"--plot: there is no folder {str(Path(path).parent)!r}")


def positive(text: str) -> float:
    try:
        if 0 < (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"it is not valid JSON: {error}") from None


def _codes(text: str) -> list[tuple[str, float]]:
    """Each with its column, or with "" for all."""
    try:
        return [
            (name.strip(), float(code))
            for name, _, code in (part.rpartition("=") for part in text.split(","))
        ]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, such as -200,wind=-1") from None


def _names(values: list[str], table: "Table") -> list[str]:
    """A column whose own name has a comma is given in a flag of its own."""
    whole = {column.name for column in table.columns}
    parts = (part for value in values for part in ([value] if value in whole else value.split(",")))
    return [part.strip() for part in parts if part.strip()]


def _known(names: list[str], table: "Table") -> list[str]:
    """One --ignore may serve for many files, so a column that is not there costs only a warning."""
    known = []
    for name in names:
        try:
            known.append(table.name(name))
        except Problem as problem:
            say(f"Warning: --ignore: {problem.detail}")
    return known
