"""What a single cell looks like, before its column's conventions are known."""

import re
import unicodedata
from enum import Enum

from service.intake.tables.dates import looks_like_time
from service.intake.tables.numbers import looks_like_number

_MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "<na>",
        "nan",
        "-nan",
        "nat",
        "nd",
        "n.d.",
    }
    | {"null", "(null)", "none", "nil", "\\n", "missing", "no data", "unknown", "unavailable", "undefined"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
BOOLEANS = {"true": True, "false": False}

# Words, perhaps with an error's code. O and l alone are a mistyped 0 and 1.
_STATUS = re.compile(
    r"(?![.,+-]*[OoIl][OoIl.,+-]*$)\D+|(?i:#?(err|error|fault|alarm|code)\W*\d+\D*)|-?1[.,]#[A-Z]+0*"
    r"|(?=[^\d+.,-])(?=.*[^\W\d]{3}.*?\W[^\W\d]{3}|\D{4,}[(\[]|\[-?\d+\]\D).*"
)
_WHOLE = re.compile(r"\d+([.,]0{1,2}|[.,]0{4,}|([.,]\d+)?[eE]\+?\d\d?)?")


class Status(str):
    """A word that stands in a column of numbers for a value that could not be had."""


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    TIME = "time"
    BOOLEAN = "boolean"
    TEXT = "text"


def kind_of(cell: object) -> Kind:
    if cell is None:
        return Kind.MISSING
    if isinstance(cell, bool):
        return Kind.BOOLEAN
    if isinstance(cell, int | float):
        return Kind.NUMBER
    if not isinstance(cell, str):
        return Kind.TEXT
    text = cell.strip()
    if is_missing(text):
        return Kind.MISSING
    if looks_like_number(text):
        return Kind.NUMBER
    if text.lower() in BOOLEANS:
        return Kind.BOOLEAN
    return Kind.TIME if looks_like_time(text) else Kind.TEXT


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING or is_blank(text)


def is_status(cell: object) -> bool:
    if not isinstance(cell, str) or is_missing(text := cell.strip()) or text.lower() in BOOLEANS:
        return False
    return len(text) < 200 and _STATUS.fullmatch(text) is not None


def is_blank(cell: object) -> bool:
    # A file that was saved twice, with two delimiters, has cells that hold only the other one.
    return cell is None or (isinstance(cell, str) and not cell.strip().strip(",; \t"))


def as_text(cell: object) -> str:
    """A cell as the user sees it in a spreadsheet."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return str(cell).strip()


def as_code(cell: object) -> str:
    """As `as_text`, but a whole number is in plain digits, as 192 for 192.0 or 1.92E+02."""
    if _WHOLE.fullmatch(text := as_text(cell)) and not (text.isdigit() and text.isascii()):
        return as_text(number) if (number := float(text.replace(",", "."))).is_integer() else text
    return text


def fold(name: str) -> str:
    """A column's name without the differences that people overlook: case, spacing and width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
