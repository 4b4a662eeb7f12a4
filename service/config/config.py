"""The service's configuration: flags over `MODEWATCH_*` variables, over the TOML file, over the defaults."""

import math
import re
import tomllib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from service.config.alert_rule import AlertRule
from service.config.broker import Certificates, check_prefix, check_url, parse_broker
from service.config.limits import Limits
from service.config.loopback import is_loopback
from service.config.patterns import Pattern
from service.config.stream_settings import DEFAULT_SETTINGS, StreamSettings, check_limits
from service.config.topic_filters import check_patterns
from service.errors import Problem, explain

Right = Literal["read", "write", "admin"]

RELOADED = ("token", "tokens", "streams", "alerts")  # by SIGHUP

_ONLY_IN_THE_FILE = ("tokens", "streams", "alerts", "limits")


def _split_commas(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


Secret = Annotated[str, Field(pattern=r"^[!-~]+$")]  # what a header can carry
Items = Annotated[tuple[str, ...], BeforeValidator(_split_commas)]


class Token(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    token: Secret = Field(repr=False)
    right: Right
    streams: str = "*"


class StreamRule(StreamSettings):
    """Settings for each new stream whose id matches."""

    match: str

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.match)

    @cached_property
    def settings(self) -> StreamSettings:
        return StreamSettings.model_validate(self.model_dump(exclude={"match"}, exclude_unset=True))

    @model_validator(mode="before")
    @classmethod
    def _false_is_null(cls, table: object) -> object:
        """TOML has no null. There `memory = false` turns forgetting off, and `inf` leaves a range open."""
        if not isinstance(table, dict):
            return table
        nulls = {key: _opened(table[key]) for key in ("bounds", "names") if key in table}
        return table | nulls | ({"memory": None} if table.get("memory") is False else {})


def _opened(value: object) -> object:
    if isinstance(value, dict):
        return {key: _opened(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_opened, value))
    return None if value is False or value in (math.inf, -math.inf) else value


class Config(BaseModel):
    """A worker has one, which only `take_rules` changes."""

    model_config = ConfigDict(extra="forbid")

    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8000, ge=0, le=65535)
    store: str = Field("sqlite:///modewatch.db", repr=False)
    workers: int = Field(1, ge=1, le=256)
    root_path: str = Field("", pattern=r"^(/[^/]+)*$")
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    token: Secret | None = Field(None, repr=False)
    tokens: tuple[Token, ...] = ()
    allow_anonymous: bool = False
    allowed_hosts: Items = ()

    idempotency_seconds: float = Field(3600, gt=0, le=1e9)
    result_seconds: float = Field(3600, gt=0, le=1e9)
    expire_seconds: float | None = Field(None, gt=0, le=1e10)
    streams: tuple[StreamRule, ...] = ()
    alerts: tuple[AlertRule, ...] = ()
    limits: Limits = Limits()

    mqtt: Annotated[str, AfterValidator(check_url)] | None = Field(None, repr=False)
    mqtt_topics: Annotated[Items, AfterValidator(check_patterns)] = ("sensors/#",)
    mqtt_publish: Annotated[str, AfterValidator(check_prefix)] = "modewatch"
    mqtt_client_id: str = Field("modewatch", min_length=1, max_length=200)
    mqtt_ca: Path | None = None
    mqtt_cert: Path | None = None
    mqtt_key: Path | None = None
    mqtt_discovery: bool = False
    mqtt_discovery_prefix: Annotated[str, AfterValidator(check_prefix)] = "homeassistant"

    @property
    def mqtt_certificates(self) -> Certificates:
        return Certificates(self.mqtt_ca, self.mqtt_cert, self.mqtt_key)

    @property
    def all_tokens(self) -> tuple[Token, ...]:
        return (*self.tokens, Token(token=self.token, right="admin")) if self.token else self.tokens

    def take_rules(self, other: "Config") -> None:
        """What is unchanged stays the same object, so its users can tell by `is`."""
        for key in RELOADED:
            if getattr(other, key) != getattr(self, key):
                setattr(self, key, getattr(other, key))

    def settings_for(self, stream_id: str) -> StreamSettings:
        """Those of the first rule that matches."""
        rules = (rule.settings for rule in self.streams if rule.pattern.matches(stream_id))
        return next(rules, DEFAULT_SETTINGS)

    def check_mqtt(self) -> None:
        """Apart from the other checks, since only the service needs to read the certificates."""
        try:
            if self.mqtt and (certificates := parse_broker(self.mqtt, self.mqtt_certificates).certificates):
                certificates.context()
        except ValueError as error:
            raise Problem(422, str(error)) from None
        if self.mqtt_discovery and not self.mqtt:
            raise Problem(422, "--mqtt-discovery needs a broker; give it with --mqtt")
        if self.mqtt_discovery and self.mqtt_publish == self.mqtt_discovery_prefix:
            raise Problem(422, f"--mqtt-publish: {self.mqtt_publish}/status is Home Assistant's own topic")

    @field_validator("alerts")
    @classmethod
    def _each_once(cls, rules: tuple[AlertRule, ...]) -> tuple[AlertRule, ...]:
        return tuple({rule.id: rule for rule in rules}.values())

    @model_validator(mode="after")
    def _nobody_gets_in_uninvited(self) -> Self:
        if not (is_loopback(self.host) or self.all_tokens or self.allow_anonymous):
            raise ValueError(
                f"on {self.host} anyone who can reach this machine could read and delete streams;"
                " set MODEWATCH_TOKEN, or say --allow-anonymous"
            )
        if len({token.token for token in self.all_tokens}) < len(self.all_tokens):
            raise ValueError("tokens: the same token is given twice")
        return self

    @model_validator(mode="after")
    def _rules_are_within_limits(self) -> Self:
        for rule in self.streams:
            try:
                check_limits(rule.settings, self.limits)
            except Problem as problem:
                raise ValueError(f"streams {rule.match!r}: {problem.detail}") from None
        return self


def load_config(flags: Mapping[str, object], environment: Mapping[str, str]) -> Config:
    """`flags` has None for each flag that was not given, and may name the file under `config`."""
    path = flags.get("config") or environment.get("MODEWATCH_CONFIG")
    text, values = _read_file(Path(str(path))) if path else ("", {})
    for key in Config.model_fields:
        if key not in _ONLY_IN_THE_FILE and (value := environment.get(f"MODEWATCH_{key.upper()}")):
            values[key] = value
        if flags.get(key) is not None:
            values[key] = flags[key]
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        place = f" in {path}, line {line}" if (line := _line_of(error.errors()[0]["loc"], text)) else ""
        raise Problem(422, f"bad configuration{place}: {explain(error.errors())}") from None


def _line_of(place: tuple[int | str, ...], text: str) -> int | None:
    """Of a key in an array of tables, or else of its table. tomllib keeps no places."""
    if len(place) < 2 or not isinstance(place[1], int):
        return None
    lines, array = text.split("\n"), place[0]
    heads = [
        at for at, line in enumerate(lines) if re.match(rf"\s*(\[\[\s*{array}\s*\]\]|{array}\s*=\s*\[)", line)
    ]
    if not heads:
        return None
    head, *later = heads[min(place[1], len(heads) - 1) :]
    key = re.escape(str(place[2])) if place[2:] else None
    for at in range(head + 1, later[0] if later else len(lines)):
        if key and re.match(rf"""\s*(\[{array}\.)?["']?{key}["']?\s*[=.\]]""", lines[at]):
            return at + 1
        if re.match(rf"\s*\[(?!\[?{array}\.)", lines[at]):
            break
    return head + 1


def _read_file(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        return (text := path.read_text("utf-8-sig")), tomllib.loads(text)
    except OSError as error:
        raise Problem(422, f"cannot read the config file {path}: {error.strerror}") from None
    except ValueError as error:
        raise Problem(422, f"the config file {path} is not valid TOML: {error}") from None
