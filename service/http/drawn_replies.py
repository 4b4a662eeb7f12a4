"""The forms of the replies that the dashboard draws, for the OpenAPI document."""

from typing import Literal

from pydantic import BaseModel, Field

from service.http.replies import ByFeature, Retained


class Hour(BaseModel):
    """Readings of one mode and name that have left the history, over one or more hours."""

    start: str
    end: str
    cluster: int | None
    name: str | None
    min: ByFeature
    max: ByFeature


class Chart(BaseModel):
    axis: Literal["time", "seq"] = Field(description="`seq` if the readings' times would pile up.")
    first: str | None = Field(description="When the stream's record begins.")
    readings: int = Field(description="How many the rows stand for.")
    rows: list[Retained] = Field(description="In the order of the axis.")
    gaps: list[int] = Field(description="The `seq` of each row that a gap parts from the row before.")
    hours: list[Hour]


class CellRow(BaseModel):
    label: str = Field(description="A stream, or a day.")
    cells: list[int | None] = Field(description="The place in `names` of the name that held longest.")


class Cells(BaseModel):
    names: list[str]
    rows: list[CellRow]


class Calendar(Cells):
    timezone: str
    days: int = Field(description="In the range. There may be fewer rows.")


class Timeline(Cells):
    since: str
    until: str
    latest: str | None = Field(description="The time of these streams' newest reading.")
    next: str | None = Field(description="The `after` of the next page, or null on the last.")


class Sum(BaseModel):
    seconds: float
    integral: float | None = Field(description="The feature times hours.")


class Line(BaseModel):
    label: str = Field(description="A stream, or the start of a period.")
    total: Sum
    names: dict[str, Sum]


class Report(BaseModel):
    names: list[str] = Field(description="The commonest first.")
    features: list[str]
    feature: str | None
    unit: str | None = Field(description="The feature's, if its values came with one.")
    timezones: list[str]
    whole: Line
    periods: list[Line]
    streams: list[Line] = Field(description="The worst first.")
    unfit: dict[str, str] = Field(description="Streams that cannot take the rules, with the reason.")
    more: bool = Field(description="Whether `limit` left streams out.")
