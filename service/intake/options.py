"""What a user can say about a table where its own contents leave room for doubt."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from service.errors import Problem

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = ("point", "comma")


@dataclass(frozen=True)
class ReadOptions:
    date_order: str | None = None  # one of DATE_ORDERS
    decimal: str | None = None  # one of DECIMALS
    sheet: str | None = None
    time: str | None = None  # the column that holds the time
    text: tuple[str, ...] = ()  # columns that name things, so that 007 stays apart from 7
    timezone: str | None = None  # which then beats a zone in the header
    join: bool = True  # whether a long table is joined into readings
    name_column: str | None = None  # the column that names a long table's quantities
    stream_column: str | None = "stream"  # whose streams are joined apart, if there is such a column

    def for_joined(self) -> "ReadOptions":
        """For the table that a long one has been joined into."""
        return replace(self, time=None, name_column=None)

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "ReadOptions":
        for key, choices in (("date_order", DATE_ORDERS), ("decimal", DECIMALS), ("join", ("true", "false"))):
            if key in query and query[key] not in choices:
                raise Problem(422, f"{key} must be one of {', '.join(choices)}, not {query[key]!r}")
        return cls(
            query.get("date_order"),
            query.get("decimal"),
            text=("stream", "track", query.get("stream_column", "stream")),
            stream_column=query.get("stream_column", "stream"),
            join=query.get("join") != "false",
            name_column=query.get("name_column"),
        )


def how_to_settle(option: str, *choices: str) -> str:
    """The end of a message about an ambiguity, for users of the command and of the API alike."""
    flags = " or ".join(f"--{option.replace('_', '-')} {choice}" for choice in choices)
    return f"say which with {flags} (in a request, ?{option}={choices[0]})"
