"""An `[[alerts]]` table of the config file."""

import base64
import hashlib
from functools import cached_property
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from service.config.patterns import Pattern
from service.config.stream_settings import ClusterName

_SECRET_PREFIX = "whsec_"


class Condition(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: ClusterName | None = None
    unusual: Literal[True] | None = None
    unhealthy: Literal[True] | None = None
    silent: Literal[True] | None = None
    novel: Literal[True] | None = None

    @cached_property
    def kind(self) -> str:
        return next(key for key in type(self).model_fields if getattr(self, key))

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"must have just one of {', '.join(type(self).model_fields)}")
        return self


class AlertRule(BaseModel):
    """A chat tool's URL is a secret too, so only its host is ever shown."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    match: str = "*"
    when: Condition
    for_seconds: float = Field(0, ge=0, le=1e9, strict=True)
    calm_seconds: float = Field(900, ge=0, le=1e6, strict=True)  # see alerts/tracker.py
    url: str = Field(repr=False)
    secret: str | None = Field(None, min_length=1, repr=False)

    @cached_property
    def id(self) -> str:
        """Under which its alerts are stored, so that its place in the file does not matter."""
        meaning = self.model_dump_json(include={"match", "when", "for_seconds", "url"})
        return hashlib.sha256(meaning.encode()).hexdigest()[:16]

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.match)

    @cached_property
    def host(self) -> str:
        return urlsplit(self.url).netloc.rpartition("@")[2]

    @cached_property
    def key(self) -> bytes | None:
        return None if self.secret is None else _key_of(self.secret)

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
        if not _key_of(secret):
            raise ValueError(f"after {_SECRET_PREFIX} there must be a key in base64")
        return secret


def _key_of(secret: str) -> bytes:
    """Base64, as Standard Webhooks has it. Other text is the key as it stands, unless it has their prefix."""
    text = secret.removeprefix(_SECRET_PREFIX).rstrip("=")
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b"" if secret.startswith(_SECRET_PREFIX) else secret.encode()
