"""Numbers as people write them: decimal commas, marks between thousands, typographic signs, units."""

import re
import unicodedata
from collections.abc import Iterable

from service.fields.units import UNIT
from service.intake.options import DECIMALS, how_to_settle

_PLAIN = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
# A single letter must stand apart from the number, or the name 12A would be a current.
_WITH_UNIT = re.compile(rf"([€$£]?) ?([-+(]?[\d.,' ]*\d\)?)(?: (?={UNIT})|(?![A-Za-z]$))({UNIT}|)")
_SPELLINGS = {
    name: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_TYPOGRAPHY = str.maketrans("−–’", "--'")


class AmbiguousNumber(ValueError):
    def __init__(self, text: str) -> None:
        super().__init__(
            f"the mark in {text!r} may be a decimal mark or stand between thousands; "
            + how_to_settle("decimal", *DECIMALS)
        )


def looks_like_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text) or _meanings(split_unit(text)[0]))


def split_unit(text: str) -> tuple[str, str]:
    """The number in plain characters with its sign in front, and the unit beside it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    unit = ""
    if len(text) < 64 and (match := _WITH_UNIT.fullmatch(text)):
        text, unit = re.sub(r"^([-+]) +", r"\1", match[2]), match[1] + match[3]
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1], unit
    return ("-" + text[:-1] if text.endswith("-") else text), unit


def parse_number(number: str, decimal: str | None) -> float | None:
    """The value of `number`, or None if it is not one. `decimal` decides only where the spelling does not."""
    meanings = _meanings(number)
    if decimal in meanings:
        return meanings[decimal]
    values = set(meanings.values())
    if len(values) > 1:
        raise AmbiguousNumber(number)
    return values.pop() if values else None


def proven_decimal(numbers: Iterable[str]) -> str | None:
    """The decimal mark that most of these numbers can only be read with, if any of them shows it."""
    votes = [next(iter(meanings)) for number in numbers if len(meanings := _meanings(number)) == 1]
    return max(DECIMALS, key=votes.count) if votes else None


def guess_decimal(numbers: list[str], of_file: str | None, delimiter: str | None) -> str | None:
    """The decimal mark of a column that does not prove its own; None where it would be a guess."""
    doubtful = next((number for number in numbers if len(set(_meanings(number).values())) > 1), None)
    if of_file or doubtful is None:
        return of_file
    # Beside 955, 987 and 990, the number 1.012 is hardly one and a bit.
    has_hundreds = len({number for number in numbers if len(number) == 3 and number.isdigit()}) >= 3
    return "point" if "." in doubtful and (delimiter == "," or not has_hundreds) else None


def _meanings(number: str) -> dict[str, float]:
    """The value of `number` under each decimal mark that it can be read with."""
    return {
        name: float(number.translate(_TO_PLAIN[name]))
        for name, spelling in _SPELLINGS.items()
        if spelling.fullmatch(number)
    }
