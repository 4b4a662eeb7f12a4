"""The form of a snapshot: a whole stream as plain JSON."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from estimators import MAX_CLUSTERS, MAX_CONTEXTS
from service.config.limits import LONGEST_NAME
from service.config.stream_settings import Color, FieldName, Number, StreamSettings
from service.stream.admit.contexts import MOST_EARLIER
from service.stream.admit.schema import MOST_IGNORED
from service.stream.admit.time_choice import MOST_CANDIDATES, MOST_VALUES
from service.stream.incidents.incident import MOST_BLAMED, Kind
from service.stream.incidents.silences import REMEMBERED
from service.stream.legend import FORMER_KEPT
from service.stream.record.rows import MOST_NOTED
from service.stream.tracks.readings import FARTHEST
from service.stream.tracks.unfinished import MOST_POINTS
from service.times import format_time, parse_time
from service.times.columns import NO_TIME

SNAPSHOT_FORMAT = 3

Count = Annotated[int, Field(ge=0, le=2**53)]
ClusterId = Annotated[int, Field(ge=1, le=2**31 - 1)]
Chance = Annotated[float, Field(ge=0, le=1.000001, allow_inf_nan=False)]
Text = Annotated[str, Field(max_length=LONGEST_NAME)]
# As text, because tools that hold JSON numbers as doubles would round nanoseconds.
Time = Annotated[str, Field(max_length=40)]
Coordinate = Annotated[Number, Field(ge=-FARTHEST, le=FARTHEST)]


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid")


class EarlierContext(Form):
    name: FieldName
    values: list[Text | None] = Field(max_length=MAX_CONTEXTS + 1)
    since: Count
    until: Count


class Fields(Form):
    features: list[FieldName]
    time: FieldName | None
    contexts: list[Text | None] = Field(max_length=MAX_CONTEXTS + 1)
    ignored: dict[Text, Text] = Field(max_length=MOST_IGNORED)
    doubts: dict[Text, Count] = Field(max_length=2 * MOST_IGNORED)
    unused: list[FieldName] = Field([], description="Features that are recorded, and no longer learnt.")
    adopted: list[FieldName] = Field([], description="Features that came after warm-up.")
    coming: dict[FieldName, Annotated[list[Count], Field(min_length=2, max_length=2)]] = Field(
        {}, max_length=MOST_IGNORED, description="Fields that may be adopted: a count, and the latest seq."
    )
    partial_until: Count = 0
    context_since: Count = 0
    earlier_contexts: list[EarlierContext] = Field([], max_length=MOST_EARLIER)
    clocks: dict[FieldName, Annotated[list[Time], Field(min_length=1, max_length=MOST_VALUES)]] = Field(
        {},
        max_length=MOST_CANDIDATES,
        description="Until the time field is settled: the first values of each.",
    )
    day: FieldName | None = None
    units: dict[FieldName, Text] = Field({}, max_length=MOST_IGNORED)
    angles: list[FieldName] = []
    sample_rate: Annotated[Number, Field(gt=0)] | None = None
    may_be_samples: bool = False


class BackfillForm(Form):
    rows: str = Field(description="The latest readings that came late.")
    probabilities: dict[ClusterId, Chance] = Field(max_length=MAX_CLUSTERS)
    outliers: Count


class RecordForm(Form):
    """Its tables are compressed, and in base64."""

    current: Count = Field(description="The `seq` of the current reading.")
    in_turn: Count = Field(description="How many of the stream's readings were; and the same for the next.")
    learnt: Count
    blocks: list[str] = Field(description="The retained readings, in the order of their times.")
    sums: list[str] = Field(description="This and the next two are the roll-ups of earlier readings.")
    entries: list[str]
    old_runs: list[str]
    names: dict[Count, FieldName] = Field(description="That rules have given, by their codes.")
    kept: list[Time] = Field(max_length=2, description="The times between which those roll-ups lie.")
    runs_since: Time
    backfill: BackfillForm


class Unfinished(Form):
    """A track that has not ended. A point is its own time, and its two coordinates."""

    track: FieldName
    points: list[tuple[Time | None, Coordinate, Coordinate]] = Field(max_length=MOST_POINTS)
    geographic: bool
    context: int = Field(ge=0, le=MAX_CONTEXTS)
    time: Time | None
    arrived: Time


class Latest(Form):
    time: Time
    cluster: ClusterId | None = None
    probability: Chance | None
    probabilities: dict[ClusterId, Chance] = Field(max_length=MAX_CLUSTERS)
    outlier: bool
    outlier_score: Chance | None
    outlier_features: list[FieldName] = Field([], max_length=1024)
    changed: bool | None = None
    novel: bool = False
    unusual_score: Chance | None = None
    unusual_features: list[FieldName] | None = Field(None, max_length=MOST_NOTED)
    health: dict[FieldName, Literal["stuck", "missing", "zero"]] = Field({}, max_length=1024)


class WatchForm(Form):
    health: list[list[Number]]
    novel: ClusterId | Literal[0] = Field(description="The cluster that is on its first stay.")
    wait: Count
    baseline: dict[str, Any] | None
    baseline_seq: Count
    stretch: tuple[Count, Count] | None = Field(None, description="The baseline's first and last seq.")
    aside: list[tuple[FieldName, bool, bool]] = Field(
        [],
        description="Of the baseline's last columns: the feature, and if it is a cosine or a sine.",
    )


class BlameForm(Form):
    feature: FieldName
    value: Number | None
    normal: Number | None
    problem: Literal["stuck", "missing", "zero", "rhythm"] | None


class IncidentForm(Form):
    kind: Kind
    first_seq: Count
    start: Time
    last_seq: Count
    end: Time
    score: Chance | None
    blamed: list[BlameForm] = Field(max_length=MOST_BLAMED)
    acknowledged: bool
    note: str | None
    normal: bool


class OpenIncidentForm(IncidentForm):
    calm: Count = Field(description="The readings since its last in trouble.")
    live: bool = Field(description="Whether alerts follow it.")


class IncidentsForm(Form):
    ended: list[IncidentForm] = []
    open: list[OpenIncidentForm] = []
    silences: list[tuple[Time, Time, bool]] = Field(
        [], max_length=REMEMBERED, description="The latest gaps, and whether each repeated an earlier one."
    )
    normal_silence: Number = Field(
        0, ge=0, le=2e10, description="The longest that was called normal, in seconds."
    )


class Timing(Form):
    """What the stream knows of its readings' times."""

    previous: Time | None
    steps: str = Field(pattern=r"^[#-~]{0,24}$")
    leap: tuple[Time, Count] | None
    astray: tuple[Time, Time] | None
    rival: Time | None
    ties: Count = 0


class Common(Form):
    """What every format has."""

    format: int
    stream: Text
    seq: Count
    settings: StreamSettings
    chosen: list[Text] = Field(max_length=64, description="The settings that are not defaults.")
    fields: Fields
    names: dict[ClusterId, FieldName] = Field(max_length=MAX_CLUSTERS)
    colors: dict[ClusterId, Color] = Field({}, max_length=MAX_CLUSTERS)
    former: dict[ClusterId, str] = Field(
        {}, max_length=FORMER_KEPT, description="The user's names of clusters that are gone."
    )
    described: dict[ClusterId, str] = Field({}, max_length=FORMER_KEPT, description="Their descriptions.")
    joined: dict[ClusterId, ClusterId] = Field({}, description="The merges that the user has asked for.")
    warm_until: Count | None = Field(None, description="The seq at which warm-up ends; 0 if there was none.")
    learnt: Count | None = Field(None, description="The readings in the model, if not `seq`.")
    paused: bool = Field(False, description="Whether the current reading was not learnt.")
    outliers: Count
    arrived: Time | None
    newest: Time | None = Field(description="The own time that a reading must reach, or be late.")
    timing: Timing | None = None
    context: int | None = Field(None, ge=0, le=MAX_CONTEXTS, description="The code of the current reading's.")
    latest: Latest | None
    tracks: list[Unfinished] = Field([], description="Of a shape stream; the longest silent first.")
    watch: WatchForm | None = None
    model: dict[str, Any] | None = Field(description="The estimator's arrays; null during warm-up.")

    @property
    def warmup(self) -> int:
        return self.settings.warmup if self.warm_until is None else self.warm_until


class Snapshot(Common):
    """A whole stream. Put on any store, under any id, it goes on to give the same answers."""

    format: Literal[3]
    timing: Timing
    record: RecordForm
    incidents: IncidentsForm = IncidentsForm.model_validate({})
    muted: Time | None = Field(None, description="Until when it fires no alerts.")


def read_time(text: str) -> int:
    try:
        return parse_time(text)
    except ValueError as error:
        raise ValueError(f"{text!r} {error}") from None


def read_time_or_none(text: str | None) -> int | None:
    return None if text is None else read_time(text)


def written_time(time: int | None) -> str | None:
    return None if time is None or time == NO_TIME else format_time(time)


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise ValueError(complaint)
