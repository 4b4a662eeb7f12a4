"""The forms in which a user corrects a stream's modes, says what is normal, and works on incidents."""

from datetime import tzinfo
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from service.config.stream_settings import ClusterName, Color
from service.errors import Problem, shown
from service.times import format_time, parse_time

_LONGEST_NOTE = 2000  # characters


class Stretch(BaseModel):
    """Of the retained readings. With neither key, all that the stream knows now."""

    model_config = ConfigDict(extra="forbid", strict=True, json_schema_extra={"examples": [{}]})

    since: int | float | str | None = Field(
        None, description="A `seq` to start after, or a time to start at."
    )
    until: int | float | str | None = Field(None, description="A `seq` or a time, to end at.")

    def bounds(self) -> tuple[str | None, str | None]:
        since, until = (None if each is None else str(each) for each in (self.since, self.until))
        return since, until


class Amendment(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"name": "jam"}]})

    name: ClusterName | None = Field(None, description="Null goes back to a rule's name, or the description.")
    color: Color | None = Field(None, description="As #rrggbb. Null goes back to the default.")
    normal: bool = Field(
        False, strict=True, description="Put it in the baseline as it is now, or take it out."
    )
    merge_into: int = Field(0, strict=True, description="Another cluster, which takes it in for good.")

    def changes(self) -> dict[str, Any]:
        if not (changes := self.model_dump(exclude_unset=True)):
            raise Problem(422, "the body must have `name`, `color`, `normal` or `merge_into`")
        if {"merge_into", "normal"} <= changes.keys():
            raise Problem(422, "`merge_into` and `normal` need a request each")
        return changes


class Lesson(Stretch):
    """A stretch of the retained readings, by one or both of its ends."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"since": 400, "until": 600, "name": "leak"}]})

    name: ClusterName | None = None
    color: Color | None = None

    def bounds(self) -> tuple[str | None, str | None]:
        if not any(bounds := super().bounds()):
            raise Problem(422, "a lesson needs `since` or `until`")
        return bounds


class Remarks(BaseModel):
    """On an incident."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        json_schema_extra={"examples": [{"acknowledged": True, "note": "a valve"}]},
    )

    acknowledged: bool = False
    note: str | None = Field(None, max_length=_LONGEST_NOTE, description="Null removes it.")
    normal: bool = Field(False, description="Whether readings like its own are no longer to be flagged.")

    def changes(self) -> dict[str, Any]:
        if not (changes := self.model_dump(exclude_unset=True)):
            raise Problem(422, "the body must have `acknowledged`, `note` or `normal`")
        return changes


class Muting(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"until": "2100-01-01T06:00:00Z"}]}
    )

    until: int | float | str = Field(description="A time. If it names no zone, it is in the stream's.")

    def end(self, zone: tzinfo | None, now: int) -> int:
        try:
            time = int(parse_time(self.until, zone))
        except ValueError as error:
            raise Problem(422, f"until: {shown(self.until)} {error}") from None
        if time <= now:
            raise Problem(422, f"until: {format_time(time)} has passed")
        return time
