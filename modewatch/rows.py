"""A table that a stream answers with."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Rows(list[dict[str, Any]]):
    """A list with a dict for each row, as in the service's JSON."""

    def __init__(
        self, rows: Iterable[dict[str, Any]] = (), times: tuple[str, ...] = (), zone: str | None = None
    ) -> None:
        super().__init__(rows)
        self._times, self._zone = times, zone

    def to_frame(self) -> "pd.DataFrame":
        """With times in the stream's zone, and a column such as `center.speed` for each nested figure."""
        from modewatch.frames import rows_frame

        return rows_frame(self, self._times, self._zone)
