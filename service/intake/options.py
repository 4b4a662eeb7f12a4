"""What a user can say about a table where its own contents leave room for doubt."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from service.errors import Problem

if TYPE_CHECKING:
    from service.config.stream_settings import StreamSettings

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = ("point", "comma")
TRACK_NAMES = ("track", "track_id", "trackid", "track id")


@dataclass(frozen=True)
class ReadOptions:
    date_order: str | None = None  # one of DATE_ORDERS
    decimal: str | None = None  # one of DECIMALS
    sheet: str | None = None
    time: str | None = None  # the column that holds the time
    text: tuple[str, ...] = ()  # columns that name things, so that 007 stays apart from 7
    timezone: str | None = None  # which then beats a zone in the header
    join: bool = True  # whether values on separate rows are joined into readings
    name_column: str | None = None  # the column that names a long table's quantities
    stream_column: str | None = "stream"  # whose streams are joined apart, if there is such a column

    # What the user or the stream has said of columns, which no guess may undo.
    features: tuple[str, ...] = ()
    context: str | None = None
    ignore: tuple[str, ...] = ()
    missing: tuple[tuple[str, float], ...] = ()  # a column, and a number that means no reading in it

    @property
    def zone(self) -> tzinfo | None:
        with suppress(KeyError, ValueError, OSError):  # the settings refuse a wrong one
            return ZoneInfo(self.timezone) if self.timezone else None
        return None

    def for_joined(self) -> "ReadOptions":
        """For the table that a long one has been joined into."""
        return replace(self, time=None, name_column=None)

    def knowing(self, settings: "StreamSettings", features: Sequence[str] = ()) -> "ReadOptions":
        """For a stream with those settings, which has learnt those features."""
        named = tuple(settings.features or features)
        return replace(self, features=named, context=settings.context, ignore=tuple(settings.ignore))

    def with_query(self, query: Mapping[str, str]) -> "ReadOptions":
        for key, choices in (("date_order", DATE_ORDERS), ("decimal", DECIMALS), ("join", ("true", "false"))):
            if key in query and query[key] not in choices:
                raise Problem(422, f"{key} must be one of {', '.join(choices)}, not {query[key]!r}")
        return replace(
            self,
            date_order=query.get("date_order"),
            decimal=query.get("decimal"),
            sheet=query.get("sheet"),
            text=("stream", "track", query.get("stream_column", "stream")),
            stream_column=query.get("stream_column", "stream"),
            join=query.get("join") != "false",
            name_column=query.get("name_column"),
        )


def how_to_settle(option: str, *choices: str) -> str:
    """The end of a message about an ambiguity, for users of the command and of the API alike."""
    flags = " or ".join(f"--{option.replace('_', '-')} {choice}" for choice in choices)
    return f"say which with {flags} (in a request, ?{option}={choices[0]})"
