"""A stream's settings: the body of `PUT /streams/{id}`, and a `[[streams]]` table of the config file."""

from collections.abc import Collection
from functools import cache
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from estimators import DEFAULT_FAMILY, DEFAULT_MEMORY, DEFAULT_WARMUP, FAMILIES, MAX_CLUSTERS
from estimators.baseline.fitting import FEWEST_READINGS
from estimators.rhythm.layout import MAX_CHANNELS
from service.config.limits import LONGEST_NAME, Limits
from service.errors import Problem

MODELS = (*FAMILIES, "rhythm")

FieldName = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True)]
# Described as a plain array: many OpenAPI tools cannot read the schema of a tuple.
Range = Annotated[
    tuple[Number | None, Number | None],
    WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}, "minItems": 2, "maxItems": 2}),
]


_ZONE_WANTED = "must be an IANA name, such as Europe/Prague or America/Los_Angeles"


def _one_visible_line(name: str) -> str:
    if not name.strip() or any(c < " " or "\x7f" <= c <= "\x9f" for c in name):
        raise ValueError("must be one line of text, and not blank")
    return name


ClusterName = Annotated[FieldName, AfterValidator(_one_visible_line)]
Color = Annotated[str, Field(pattern=r"^#([0-9a-fA-F]{3}){1,2}$")]


class NameRule(BaseModel):
    """Names each reading whose values are within all the ranges."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: ClusterName
    where: dict[FieldName, Range] = Field(
        {}, max_length=64, description="By feature: at least the first, and under the second. Null is open."
    )

    @model_validator(mode="after")
    def _ranges_make_sense(self) -> Self:
        for feature, (lower, upper) in self.where.items():
            if lower is not None and upper is not None and lower >= upper:
                raise ValueError(f"the range of {feature!r}: the lower must be below the upper")
        return self


class StreamSettings(BaseModel):
    """How a stream reads its readings and learns from them. Every key is optional."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        json_schema_extra={
            "examples": [
                {"features": ["flow", "occupancy"], "context": "queue", "bounds": {"occupancy": [0, 100]}}
            ]
        },
    )

    model: str = Field(
        DEFAULT_FAMILY, description="What tells one mode from another.", json_schema_extra={"enum": [*MODELS]}
    )
    features: Annotated[list[FieldName], Field(min_length=1)] | None = Field(
        None, description="The fields to cluster. By default, the numeric fields seen during warm-up."
    )
    ignore: list[FieldName] = Field([], max_length=1024, description="Fields never to use, whole lists too.")
    context: FieldName | None = Field(
        None,
        description="A text, integer or boolean field on which changes of mode depend. Each value has its"
        " own transition matrix. After a reading without it, `next` uses all the matrices"
        " together.",
    )
    time: FieldName | None = Field(
        None,
        description="The field with a reading's time, as ISO 8601 or as epoch s, ms, µs or ns. By default"
        " it is found by its name and values. A reading without it may give its time under"
        " another usual name.",
    )
    timezone: FieldName | None = Field(
        None, description="An IANA name, such as Europe/Prague, for times that name no zone. By default, UTC."
    )
    gap_seconds: Annotated[Number, Field(gt=0, le=1e9)] | None = Field(
        None, description="A longer silence ends an episode. By default it follows from the stream's pace."
    )
    bounds: dict[FieldName, Range] = Field(
        {},
        max_length=1024,
        description="By feature, [lower, upper], with null for an open end. Beyond them is an outlier.",
    )
    angles: Annotated[list[FieldName], Field(max_length=1024)] | None = Field(
        None, description="Features in degrees, which wrap at 360. By default, those that plainly are."
    )
    missing: list[Number] = Field([], max_length=64, description="Numbers that stand for no reading.")
    clusters: Annotated[Count, Field(ge=1, le=MAX_CLUSTERS)] | None = Field(
        None, description="A fixed number of clusters. By default it is found from the data, and revised."
    )
    warmup: Count = Field(DEFAULT_WARMUP, ge=2, le=10_000, description="Readings before the first answer.")
    memory: Annotated[Number, Field(ge=1, le=1e15)] | None = Field(
        DEFAULT_MEMORY,
        description="The half-life of forgetting, in each cluster's own readings. Null turns it off.",
    )
    history: Count = Field(100_000, ge=0, description="The number of readings to retain exactly.")
    retention_days: Annotated[Count, Field(ge=1, le=100_000)] | None = Field(
        None, description="For how long totals are kept past the history. By default, for the stream's life."
    )
    dedupe: bool = Field(
        True, strict=True, description="Skip a reading with its own time that has been sent before."
    )
    baseline: Annotated[Count, Field(ge=FEWEST_READINGS, le=2**53)] | None = Field(
        None, description="Takes a baseline after this many readings, or after the warm-up if that is later."
    )
    learning: bool = Field(
        True,
        strict=True,
        description="If false, readings are answered and recorded, but not learnt. During warm-up they"
        " then get no cluster, and do not count towards its end.",
    )
    names: list[NameRule] = Field(
        [],
        max_length=64,
        description="The first that matches names a reading, unless the user named its mode.",
    )
    template: FieldName | None = Field(None, description="The id of a stream that a new one starts from.")
    sample_rate: Annotated[Number, Field(gt=0, le=1e12)] | None = Field(
        None,
        description="Of a waveform or of bursts, in hertz. By default the readings' times or fields say.",
    )
    geographic: bool = Field(False, strict=True, description="For shape: points are longitude and latitude.")
    ignore_rotation: bool = Field(
        False, strict=True, description="For shape: a left turn is one from any side."
    )
    track_timeout: Annotated[Number, Field(gt=0, le=1e9)] = Field(
        60.0, description="For shape: the seconds without a point after which a track has ended."
    )

    @property
    def zone(self) -> ZoneInfo | None:
        return None if self.timezone is None else ZoneInfo(self.timezone)

    def most_features(self, limits: Limits) -> int:
        return min(limits.features, MAX_CHANNELS) if self.model == "rhythm" else limits.features

    def stray_rules(self, features: Collection[str]) -> list[str]:
        """A complaint for each name that a rule can never give."""
        return [
            f"names: the rule for {rule.name!r} is on {feature!r}, which is not one of the features"
            for rule in self.names
            for feature in rule.where
            if feature not in features
        ]

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in _zone_names():
            raise ValueError(_ZONE_WANTED)
        return name

    @field_validator("model")
    @classmethod
    def _known_family(cls, model: str) -> str:
        if model not in MODELS:
            raise ValueError(f"must be one of {', '.join(MODELS)}")
        return model

    @field_validator("ignore", "missing", "bounds", "names", mode="wrap")
    @classmethod
    def _null_is_empty(
        cls, value: object, check: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        empty: object = {} if info.field_name == "bounds" else []
        return check(empty if value is None else value)

    @model_validator(mode="after")
    def _one_role_for_each_field(self) -> Self:
        roles: dict[str, str] = {}
        named = {
            "features": self.features or [],
            "ignore": list(dict.fromkeys(self.ignore)),
            "context": [self.context] if self.context else [],
            "time": [self.time] if self.time else [],
        }
        for role, names in named.items():
            for name in names:
                if name in roles:
                    raise ValueError(f"field {name!r} is named twice: in {roles[name]}, and in {role}")
                roles[name] = role
        return self

    @model_validator(mode="after")
    def _bounds_make_sense(self) -> Self:
        if self.bounds and self.model == "shape":
            raise ValueError("bounds: the shape model has none")
        for name in self.angles or ():
            if self.features is not None and name not in self.features:
                raise ValueError(f"angles: {name!r} is not one of the features")
        for name, (lower, upper) in self.bounds.items():
            if lower is not None and upper is not None and lower >= upper:
                raise ValueError(f"bounds of {name!r}: the lower must be below the upper")
            if self.features is not None and name not in self.features:
                raise ValueError(f"bounds of {name!r}: it is not one of the features")
        return self

    @model_validator(mode="after")
    def _tracks_have_their_own_settings(self) -> Self:
        if self.model == "shape" and self.features is not None and len(self.features) != 2:
            raise ValueError("features: for the shape model they are a point's two coordinates")
        if self.model == "shape" and self.baseline is not None:
            raise ValueError("baseline: the shape model has none")
        if self.model == "shape" and self.angles:
            raise ValueError("angles: the shape model finds its own")
        if self.model == "shape" and self.names:
            raise ValueError("names: a shape has no centre for a rule to judge")
        for key in ("geographic", "ignore_rotation", "track_timeout"):
            if self.model != "shape" and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key}: it is for the shape model only")
        return self

    @model_validator(mode="after")
    def _a_waveform_has_only_channels(self) -> Self:
        for key in ("context", "bounds", "angles") if self.model == "rhythm" else ():
            if getattr(self, key):
                raise ValueError(f"{key}: the rhythm model has none")
        if self.model == "rhythm" and len(self.features or ()) > MAX_CHANNELS:
            raise ValueError(f"features: the rhythm model takes at most {MAX_CHANNELS}")
        return self

    @model_validator(mode="after")
    def _rules_are_on_features(self) -> Self:
        if self.features is not None and (stray := self.stray_rules(self.features)):
            raise ValueError(stray[0])
        return self

    @model_validator(mode="after")
    def _warmup_can_seed_the_clusters(self) -> Self:
        if self.clusters is not None and self.clusters > self.warmup:
            raise ValueError(f"warmup must be at least clusters, which is {self.clusters}")
        return self


DEFAULT_SETTINGS = StreamSettings.model_validate({})


def zone_named(name: str | None) -> ZoneInfo | None:
    if name is not None and name not in _zone_names():
        raise Problem(422, f"timezone: {_ZONE_WANTED}")
    return None if name is None else ZoneInfo(name)


@cache
def _zone_names() -> set[str]:
    return available_timezones() - {"localtime"}  # which would differ from one replica to the next


def check_limits(settings: StreamSettings, limits: Limits) -> None:
    if (count := len(settings.features or ())) > limits.features:
        raise Problem(422, f"features: {count} are more than the limit of {limits.features}")
    if "history" in settings.model_fields_set and settings.history > limits.history:
        raise Problem(422, f"history: it is more than the limit of {limits.history} readings")
