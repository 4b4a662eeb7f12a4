"""An `[[alerts]]` table of the config file."""

import base64
import hashlib
import re
from datetime import datetime
from functools import cached_property
from typing import Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from service.config.patterns import Pattern
from service.config.stream_settings import ClusterName

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_SECRET_PREFIX = "whsec_"
_SHORTEST_KEY = 24  # bytes, as Standard Webhooks asks
_CLOCK = r"((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)"
_HOURS = re.compile(rf"{_CLOCK} ?- ?{_CLOCK}")
_MATTERMOST_PATH = re.compile(r".*/hooks/[a-z0-9]{26}")


class Condition(BaseModel):
    """All that are given must hold."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: ClusterName | None = None
    unusual: Literal[True] | None = None
    unhealthy: Literal[True] | None = None
    silent: Literal[True] | None = None
    novel: Literal[True] | None = None
    after: ClusterName | None = None  # the name that came just before the present one

    @cached_property
    def kind(self) -> str:
        return next(key for key in type(self).model_fields if getattr(self, key))

    @cached_property
    def troubles(self) -> list[str]:
        """The kinds of incident that must be open."""
        return [kind for kind in ("unusual", "unhealthy", "novel") if getattr(self, kind)]

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if all(getattr(self, key) is None for key in type(self).model_fields):
            raise ValueError(f"must have at least one of {', '.join(type(self).model_fields)}")
        if self.after is not None and self.after == self.name:
            raise ValueError("after must be another name than name")
        return self


class AlertRule(BaseModel):
    """A chat tool's URL is a secret too, so only its host is ever shown."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    match: str = "*"
    when: Condition
    for_seconds: float = Field(0, ge=0, le=1e9, strict=True)
    calm_seconds: float = Field(900, ge=0, le=1e6, strict=True)  # see alerts/tracker.py
    hours: str | None = None
    days: tuple[Day, ...] | None = Field(None, min_length=1)
    url: str = Field(repr=False)
    per_second: float = Field(1, ge=0.001, le=1e6, strict=True)
    chat: bool | None = Field(None, strict=True)
    secret: str | None = Field(None, min_length=1, repr=False)

    @cached_property
    def id(self) -> str:
        """Under which its alerts are stored, so that its place in the file does not matter."""
        # A key counts only once it is used, so that a rule keeps the id that an earlier release gave it.
        keys = {
            "match",
            "when",
            "for_seconds",
            "url",
            *(key for key in ("hours", "days") if getattr(self, key)),
        }
        unused = None if self.when.after else {"when": {"after"}}
        return _digest(self.model_dump_json(include=keys, exclude=unused))

    @cached_property
    def receiver(self) -> str:
        """Stands for its URL in the store."""
        return _digest(self.url)

    @cached_property
    def is_chat(self) -> bool:
        """By default, if the URL is plainly one of Slack's or Mattermost's."""
        address = urlsplit(self.url)
        is_known = address.hostname == "hooks.slack.com" or _MATTERMOST_PATH.fullmatch(address.path)
        return bool(is_known) if self.chat is None else self.chat

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.match)

    @cached_property
    def host(self) -> str:
        return urlsplit(self.url).netloc.rpartition("@")[2]

    @cached_property
    def key(self) -> bytes | None:
        return None if self.secret is None else _key_of(self.secret)

    def is_on_at(self, moment: datetime) -> bool:
        """By its hours and days, at a local time."""
        start, end = _minutes_in(self.hours or "00:00-24:00")
        minute = 60 * moment.hour + moment.minute
        is_in_hours = start <= minute < end if start < end else not end <= minute < start
        return is_in_hours and (self.days is None or get_args(Day)[moment.weekday()] in self.days)

    @field_validator("hours")
    @classmethod
    def _is_a_stretch(cls, hours: str) -> str:
        if len(set(_minutes_in(hours))) == 1:
            raise ValueError("must not end when it begins; leave it out for the whole day")
        return hours

    @field_validator("url")
    @classmethod
    def _can_be_posted_to(cls, url: str) -> str:
        import httpx

        try:
            address = httpx.URL(url)
            if (
                address.scheme in ("http", "https")
                and address.host
                and urlsplit(url).port != 0
                and " " not in url
            ):
                return url
        except (httpx.InvalidURL, ValueError):
            pass
        raise ValueError("must be an http or https URL, such as https://chat.example/hook")

    @field_validator("secret")
    @classmethod
    def _holds_a_key(cls, secret: str) -> str:
        if len(_key_of(secret)) < _SHORTEST_KEY:
            raise ValueError(
                f"must be {_SECRET_PREFIX} and a key of at least {_SHORTEST_KEY} bytes in base64;"
                f" make one with: echo {_SECRET_PREFIX}$(openssl rand -base64 32)"
            )
        return secret


def _key_of(secret: str) -> bytes:
    """Empty if it is not base64. Like the libraries of Standard Webhooks, it can do without the prefix."""
    text = secret.removeprefix(_SECRET_PREFIX).rstrip("=")
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b""


def _minutes_in(hours: str) -> tuple[int, int]:
    """Since midnight, of its start and its end."""
    if not (found := _HOURS.fullmatch(hours)):
        raise ValueError("must be two times of day, such as 07:00-22:00")
    start, end = (60 * int(clock[:-3]) + int(clock[-2:]) for clock in found.groups())
    return start, end


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
