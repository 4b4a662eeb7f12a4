"""What a user can say about a table where its own contents leave room for doubt."""

from collections.abc import Mapping
from dataclasses import dataclass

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

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "ReadOptions":
        for key, choices in (("date_order", DATE_ORDERS), ("decimal", DECIMALS)):
            if key in query and query[key] not in choices:
                raise Problem(422, f"{key} must be one of {', '.join(choices)}, not {query[key]!r}")
        return cls(query.get("date_order"), query.get("decimal"), text=("stream", "track"))


def how_to_settle(option: str, *choices: str) -> str:
    """The end of a message about an ambiguity, for users of the command and of the API alike."""
    flags = " or ".join(f"--{option.replace('_', '-')} {choice}" for choice in choices)
    return f"say which with {flags} (in a request, ?{option}={choices[0]})"
