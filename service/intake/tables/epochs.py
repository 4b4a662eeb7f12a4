"""A time that is written as one number: a count of days, seconds or smaller steps since some day."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from service.fields.names import hints_at_time
from service.intake.tables import dates
from service.intake.tables.cells import fold
from service.intake.tables.columns import Column
from service.intake.tables.identifiers import rises_evenly

_SERIALS = (18_264, 73_051)  # a spreadsheet's counts of days for 1950 and 2100
_COUNT = re.compile(r"\d{10,18}([.,]\d+)?", re.ASCII)
_ENOUGH = 10  # different values, to know a time by how it moves


class Epoch(NamedTuple):
    year: int  # from whose start it counts
    per_second: int

    def parse(self, text: str) -> str:
        """To ISO 8601. Raises ValueError."""
        if not (moment := self.moment(text)):
            raise ValueError(f"{text[:64]!r} is not a time since {self.year}, as the rest of its column is")
        return f"{moment.isoformat()}Z"

    def moment(self, text: str) -> datetime | None:
        if not _COUNT.fullmatch(text):
            return None
        micros = int(Decimal(text.replace(",", ".")) * 10**6 / self.per_second)
        try:
            return datetime(self.year, 1, 1) + timedelta(microseconds=micros)
        except OverflowError:
            return None


# No number is in the years 2001 to 2039 by two of these.
_EPOCHS = (Epoch(1970, 1), Epoch(1970, 1000), Epoch(1904, 1), Epoch(1601, 10**7), Epoch(1, 10**7))


def epoch_of(column: Column) -> Epoch | None:
    """The one by which its numbers are recent times."""
    for epoch in _EPOCHS if column.sample else ():
        if all((moment := epoch.moment(text)) and 2001 <= moment.year < 2040 for text in column.sample):
            return epoch
    return None


def moves_like_a_clock(column: Column) -> bool:
    """Whether numbers that may be times are so, whatever their name."""
    is_sorted = sorted(column.sample) in (column.sample, column.sample[::-1])
    return len(column.sample) > _ENOUGH and (
        rises_evenly(column, 0.45) or (is_sorted and column.position == 0)
    )


def is_plain(epoch: Epoch, column: Column) -> bool:
    """Whether a stream finds and reads such times by itself."""
    return epoch.year == 1970 and hints_at_time(column.name)


def are_serials(column: Column) -> bool:
    """A spreadsheet's counts of days. It gives 0 for an empty cell."""
    texts = column.sample[:50]
    days = [int(text[:5]) for text in texts if re.fullmatch(r"\d{5}([.,]\d+)?", text)]
    if 2 * sum(_SERIALS[0] < day < _SERIALS[1] for day in days) < max(len(texts), 1):
        return False
    if any(text.isdecimal() and len(text) < 5 and int(text) for text in texts):
        return False
    if re.search(r"^(time ?)?(stamp)?$|\bdate|datum", fold(column.name)):
        return True
    is_recent = 40_000 <= days[0] < 50_000 and not column.is_whole
    is_fine = max(map(len, texts)) > 10 and sorted(texts) in (texts, texts[::-1])  # finer than a meter counts
    return is_recent and len(texts) > _ENOUGH and (is_fine or (column.position == 0 and rises_evenly(column)))


def parse_serial(text: str) -> str:
    """A count of days, perhaps with a time of day after it, to ISO 8601. Raises ValueError."""
    days, _, clock = text.partition(" ")
    try:
        stamp = dates.from_serial(float(days.replace(",", ".")))
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:64]!r} is not a spreadsheet's date, as the rest of its column is") from None
    return dates.parse_date(f"{stamp[:10]} {clock}", None) if clock else stamp
