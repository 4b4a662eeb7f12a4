"""The questions that can be asked of a stream's past."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from service.stream.incidents.incident import Kind

Limit = Annotated[
    int | None, Field(ge=1, le=10**9, description="The first so many after `since`; or the last.")
]


class Ranged(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    since: str | None = Field(None, description="A `seq`, for what came after it; or a time, to start at.")
    until: str | None = Field(None, description="A `seq` or a time, to end at.")


class Query(Ranged):
    name: str | None = Field(None, description="Only what has this name.")


class HistoryQuery(Query):
    limit: Limit = None


class GroupedQuery(Query):
    by: Literal["name"] | None = Field(None, description="Modes with the same name count as one.")
    features: list[str] = Field(
        [], description="Adds the mean, min, max and integral of each of these. Commas may part them."
    )


class EpisodeQuery(HistoryQuery, GroupedQuery):
    join: str | None = Field(
        None,
        max_length=40,
        description="With `name`: episodes at most this far apart, such as `10m`, are one.",
    )


class TotalsQuery(GroupedQuery):
    every: str = Field(
        "day", max_length=40, description="`hour`, `day`, `week`, `month`, `year`, or a length such as `8h`."
    )
    offset: str | None = Field(
        None, max_length=40, description="When periods begin, such as `6h` or `06:00`."
    )
    timezone: str | None = Field(None, description="An IANA name. By default, the stream's.")


class ChartQuery(Ranged):
    limit: int | None = Field(None, ge=1, le=10**9, description="Only the last so many readings.")
    features: list[str] = Field(
        [], max_length=8, description="Whose peaks to keep. By default, the first four."
    )


class ReportQuery(Ranged):
    every: str = Field("day", max_length=40, description="As for the totals.")
    feature: str | None = Field(None, description="Whose integral to add. By default, one named like power.")
    worst: str | None = Field(
        None, description="The name whose time ranks the streams. By default, all but the commonest."
    )


class IncidentQuery(Ranged):
    kind: Kind | None = None
    open: bool | None = Field(None, description="Only those that go on, or only those that have ended.")
    acknowledged: bool | None = None
    limit: Limit = None
