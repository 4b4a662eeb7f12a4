"""The forms of the replies, for the OpenAPI document. Routes build plain data, which tests hold to these."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Status = Literal["warming_up", "ready"]
ByFeature = dict[str, float | None]

_ANSWER: dict[str, Any] = {
    "stream": "loop-7",
    "seq": 1412,
    "time": "2026-03-02T07:45:00Z",
    "status": "ready",
    "cluster": 2,
    "name": "jam",
    "probability": 0.97,
    "probabilities": {"1": 0.03, "2": 0.97},
    "changed": True,
    "outlier": False,
    "outlier_score": 0.41,
    "late": False,
    "novel": False,
    "unusual": False,
    "unusual_score": 0.2,
    "unusual_features": [],
    "health": {},
}
_STAY: dict[str, Any] = {
    "since": "2026-03-02T07:45:00Z",
    "next": {"1": 0.06, "2": 0.94},
    "arrived": "2026-03-02T07:45:01.250Z",
    "warmup": 100,
    "outliers": 3,
    "recent": "1:212 2:31 1:240 2:1",
}


class ProblemDocument(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str = Field(examples=["row 3: field 'flow': 'n/a' is text, not a number"])


class Answer(BaseModel):
    """The answer to one reading."""

    model_config = ConfigDict(json_schema_extra={"examples": [_ANSWER]})

    stream: str
    seq: int = Field(description="The reading's number in its stream, from 1.")
    time: str | None = Field(description="The reading's own time, or else that of its arrival.")
    status: Status
    cluster: int | None = Field(description="Null during warm-up. An id is never used again.")
    name: str | None = Field(
        description="The user's for the cluster, a rule's for the reading, or a description."
    )
    probability: float | None = Field(
        description="That the reading came from this cluster, if it came from a known one. So it does not"
        " say whether the clusters are right, and it is 1 for a lone cluster."
    )
    probabilities: dict[str, float] = Field(description="By cluster id.")
    changed: bool = Field(description="Whether the current cluster changed with this reading.")
    outlier: bool = Field(description="Whether it is far from every cluster.")
    outlier_score: float | None = Field(description="From 0 to 1; above 0.9 it is an outlier.")
    late: bool = Field(description="Whether its time is before that of the current reading.")
    novel: bool = Field(description="Whether the stream is on its first stay in this mode.")
    unusual: bool | None = Field(
        description="Against the baseline; this and the next two are null without one."
    )
    unusual_score: float | None = Field(description="From 0 to 1; above 0.9 it is unusual.")
    unusual_features: list[str] | None = Field(description="Up to four that are to blame, the worst first.")
    health: dict[str, str] = Field(
        description="By feature: `stuck`, `missing` or `zero`. Empty if all is well."
    )
    outlier_features: list[str] = Field([], description="Only for an outlier: the features that made it one.")
    duplicate: bool = Field(False, description="Only for a duplicate, which gets the current assignment.")
    skipped_by_time: int = Field(0, description="Only for a duplicate that was judged on its time alone: 1.")
    track: str | None = Field(None, description="Only in a shape stream: the track's name.")
    pending: bool = Field(False, description="Only for a point that ends no track. It gets no cluster.")
    skipped: dict[str, str] = Field({}, description="Only if tracks ended with no shape: the reasons.")


class Current(Answer):
    """The answer to the current reading, and the episode that it belongs to."""

    model_config = ConfigDict(json_schema_extra={"examples": [_ANSWER | _STAY]})

    since: str | None = Field(description="When this episode began.")
    next: dict[str, float] = Field(description="The forecast, by cluster id.")
    arrived: str | None = Field(description="When the latest reading reached the service.")
    warmup: int = Field(description="The `seq` at which the warm-up ends.")
    outliers: int = Field(description="In the stream's life.")
    recent: str = Field(description="The last 24 episodes as `cluster:readings`, oldest first.")


class Assignments(BaseModel):
    """One entry for each reading sent; null for one that was skipped, and for a point that ends no track."""

    seq: list[int | None] = Field(examples=[[1413, 1414]])
    cluster: list[int | None] = Field(examples=[[2, 1]])
    name: list[str | None] = Field(examples=[["jam", "free"]])
    probability: list[float | None] = Field(examples=[[0.99, 0.8]])
    outlier: list[bool | None] = Field(examples=[[False, False]])
    outlier_score: list[float | None] = Field(examples=[[0.2, 0.6]])
    late: list[bool | None] = Field(examples=[[False, False]])
    novel: list[bool | None] = Field(examples=[[False, False]])
    unusual: list[bool | None] = Field(examples=[[None, None]])
    unusual_score: list[float | None] = Field(examples=[[None, None]])


class Counts(BaseModel):
    accepted: int = Field(examples=[2])
    duplicates: int
    skipped_by_time: int = Field(description="Those of them that are past the history, and in no gap.")
    empty: int = Field(description="Rows with no value, which are passed over.")


class Tally(Counts):
    seq: int = Field(examples=[1414])
    status: Status


class Answers(Tally):
    """The answer to many readings."""

    stream: str = Field(examples=["loop-7"])
    assignments: Assignments
    notes: list[str] = Field([], description="Only if something was guessed about a table.")
    skipped: dict[str, str] = Field({}, description="Only if tracks ended with no shape: the reasons.")


class FleetAssignments(Assignments):
    stream: list[str] = Field(examples=[["loop-7", "loop-7"]])


class FleetAnswers(Counts):
    """The answer to the readings of many streams."""

    streams: dict[str, Tally]
    assignments: FleetAssignments
    notes: list[str] = Field([], description="Only if something was guessed about a table.")


class SampleRow(BaseModel):
    time: str | None
    values: ByFeature


class Upload(Counts):
    """What a file holds, and what became of it. In a preview, none of its rows is accepted or skipped."""

    rows: int
    streams: list[str]
    existing: list[str] = Field(description="Those of the streams that were there before.")
    features: list[str] = Field(description="What a new stream clusters.")
    time: str | None
    time_from: str | None = Field(description="The columns that the time is read from.")
    ignored: dict[str, str]
    notes: list[str]
    missing_codes: list[float] = Field(description="Numbers that look like a stand-in for no reading.")
    missing_columns: dict[str, list[str]] = Field(
        description="By such a number, the columns where it is one."
    )
    stream_columns: list[str] = Field(description="Columns that could name sensors.")
    columns: list[str] = Field(description="All that the file has.")
    numeric: list[str] = Field(description="The fields that could be features.")
    timezone: str = Field(description="Of times that name none.")
    sample: list[SampleRow] = Field(description="The first rows, as they were read.")


class Figures(BaseModel):
    """In the user's units. Which are present depends on the model."""

    center: ByFeature = Field({}, examples=[{"flow": 16.1, "occupancy": 85.4}])
    lower: ByFeature = Field({}, examples=[{"flow": 9.0, "occupancy": 70.2}])
    upper: ByFeature = Field({}, examples=[{"flow": 23.2, "occupancy": 100.0}])
    spread: ByFeature = {}
    saliency: ByFeature = {}
    covariance: dict[str, ByFeature] = {}


class Spectrum(BaseModel):
    frequency: list[float] = Field(
        description="Of each band: in hertz, or without a rate in cycles a sample."
    )
    amplitude: list[float] = Field(description="The root mean square in that band.")


class Cluster(Figures):
    id: int = Field(examples=[2])
    name: str = Field(examples=["jam"])
    named_by_user: bool
    color: str | None = Field(description="The user's, as #rrggbb.")
    normal: bool | None = Field(None, description="Whether it is in the baseline; null without one.")
    weight: float = Field(examples=[0.21])
    parts: list[Figures] = Field(description="The components of a cluster that owns several.")
    spectrum: dict[str, Spectrum] = Field({}, description="By channel of a waveform, or by field of bursts.")
    path: list[list[float]] = Field([], description="Of a shape: a typical track, in the user's coordinates.")
    angles: list[float] = Field([], description="Of a shape: its directions along the way, in radians.")
    concentration: float = Field(0, description="Of a shape: how alike its tracks are.")
    size: int = Field(0, description="Of a shape: how many of the retained tracks got it.")


class Transition(BaseModel):
    context: str | None = Field(examples=["true"])
    source: int = Field(alias="from", examples=[2])
    to: int = Field(examples=[2])
    probability: float = Field(examples=[0.95])


class Model(BaseModel):
    """What a stream has learnt."""

    stream: str = Field(examples=["loop-7"])
    model: str = Field(examples=["uniform"])
    seq: int = Field(examples=[1415])
    status: Status
    features: list[str] = Field(examples=[["flow", "occupancy"]])
    ignored: dict[str, str] = Field(description="Unused fields, with the reason.", examples=[{"fw": "text"}])
    geographic: bool = Field(False, description="Of a shape stream: whether its paths are in degrees.")
    sample_rate: float | None = Field(
        None, description="Of a waveform or of bursts, in hertz, if it is known."
    )
    open_tracks: int = Field(0, description="Of a shape stream: how many tracks have not ended.")
    clusters: list[Cluster]
    transitions: list[Transition]
    merged: dict[str, int] = Field(
        description="The cluster that each merged id leads to.", examples=[{"3": 2}]
    )
    warnings: list[str] = Field(description="Settings that have had no effect, and doubtful features.")
    time: str | None = Field(description="The field with a reading's time.", examples=["received_at"])
    angles: list[str] = Field([], description="The features that wrap at 360.")
    units: dict[str, str] = Field(description="By feature, where its values came with one.")


class Named(BaseModel):
    stream: str = Field(examples=["loop-7"])
    id: int = Field(examples=[2])
    name: str = Field(examples=["jam"])
    normal: bool = Field(False, description="Only if the request had it.")
    color: str | None = Field(None, description="Only if the request had it.")


class NormalMode(BaseModel):
    """In the user's units."""

    id: int = Field(examples=[2])
    name: str = Field(examples=["jam"])
    center: ByFeature = Field(examples=[{"flow": 16.1}])
    spread: ByFeature = Field(examples=[{"flow": 3.0}])
    now: ByFeature | None = Field(description="The cluster's centre today; null if it has been retired.")
    moved: ByFeature | None = Field(description="`now` less `center`.", examples=[{"flow": -0.4}])


class Baseline(BaseModel):
    stream: str = Field(examples=["loop-7"])
    seq: int = Field(description="The stream's, when the baseline was taken.")
    stretch: list[int] | None = Field(
        description="The first and last `seq` of its readings, if it was given some."
    )
    features: list[str] = Field(description="Those that are judged.", examples=[["flow"]])
    clusters: list[NormalMode]


class Row(BaseModel):
    """A stream's current cluster, as in `GET /cluster`. An unreadable stream has nulls."""

    stream: str = Field(examples=["loop-7"])
    status: Status | Literal["unreadable"]
    seq: int | None
    warmup: int | None
    time: str | None
    arrived: str | None
    cluster: int | None
    name: str | None
    since: str | None
    probability: float | None
    outlier: bool | None
    outlier_score: float | None
    outliers: int | None
    recent: str | None
    novel: bool | None
    unusual: bool | None
    unusual_score: float | None
    unusual_features: list[str] | None
    health: dict[str, str] | None
    silent: bool | None


class Summary(BaseModel):
    """Counts of streams. One may be in several, and a silent one counts by its last reading."""

    streams: int
    names: dict[str, int] = Field(
        description="By the current mode's name.", examples=[{"free": 19, "jam": 3}]
    )
    warming_up: int
    unreadable: int
    novel: int
    unusual: int
    unhealthy: int
    silent: int


class Listing(BaseModel):
    streams: list[Row]
    next: str | None = Field(description="The cursor of the next page, or null on the last.")


class Retained(BaseModel):
    """A reading, with the answer that it got on arrival. Its features and context follow, by name."""

    model_config = ConfigDict(extra="allow")

    seq: int
    time: str
    cluster: int | None
    name: str | None
    probability: float | None
    outlier: bool
    outlier_score: float | None
    late: bool
    novel: bool
    unusual: bool | None
    unusual_score: float | None
    unusual_features: list[str] | None
    health: dict[str, str]
    paused: bool = Field(description="Whether it came while learning was paused.")
    counted_as: int | None = Field(description="Its cluster in episodes and totals, after any correction.")


class Episode(BaseModel):
    """A run of readings with one cluster and name. The figures of any `features` follow."""

    model_config = ConfigDict(extra="allow")

    cluster: int | None = Field(description="Null with `by=name`, if it joins several, and during warm-up.")
    name: str
    start: str
    end: str = Field(description="When the next began; before a gap, or if it goes on, its last reading's.")
    seconds: float
    readings: int
    first_seq: int
    last_seq: int
    ongoing: bool


class Incident(BaseModel):
    """A stretch of trouble."""

    id: str = Field(description="Unique within its stream.")
    stream: str
    kind: Literal["unusual", "unhealthy", "silent", "novel"]
    start: str
    end: str | None = Field(description="Null while it is open.")
    first_seq: int
    last_seq: int = Field(description="Of its last reading so far. A silence has those on its two sides.")
    score: float | None = Field(description="The worst `unusual_score`; null for the other kinds.")
    features: list[str] = Field(description="Those to blame. The next two lists have an entry for each.")
    values: list[float | None]
    normal_values: list[float | None]
    text: str
    acknowledged: bool
    note: str | None
    normal: bool = Field(description="Whether a user has said that it was.")


class FiringAlert(BaseModel):
    """The body of its message, and its rule."""

    rule: int
    id: str
    alert: str
    status: Literal["firing"]
    when: str
    stream: str
    name: str | None
    since: str
    incident: str | None
    text: str


class ReceiverState(BaseModel):
    rules: list[int] = Field(description="Those that post to it.")
    waiting: int = Field(description="Messages that have yet to be delivered.")
    state: Literal["untried", "ok", "failing", "gone"] = Field(description="By the last post. 410 is `gone`.")
    last_delivered: str | None
    last_failed: str | None
    cause: str | None = Field(description="Of the last failure.")


class Alerts(BaseModel):
    firing: list[FiringAlert]
    receivers: list[ReceiverState]


class Muted(BaseModel):
    stream: str
    until: str | None = Field(description="Null if it is not muted.")


class Total(BaseModel):
    """The time that one stream spent in one mode, under one name, in one period. Then any `features`."""

    model_config = ConfigDict(extra="allow")

    stream: str = Field(examples=["loop-7"])
    start: str = Field(description="Of the period, with its offset.", examples=["2026-03-02T00:00:00+01:00"])
    cluster: int | None = Field(description="Null with `by=name`, and during warm-up.")
    name: str = Field(examples=["jam"])
    seconds: float
    stays: int = Field(description="That reach into the period.")
    retained_since: str = Field(description="When the stream's totals begin.")


class Remaining(BaseModel):
    median_seconds: float
    low_seconds: float
    high_seconds: float
    coverage: float = Field(description="The chance that it ends between low and high.", examples=[0.8])
    stays: int = Field(description="The earlier ones that this rests on.")


class TimeOfDay(BaseModel):
    share: float = Field(description="Of the hour around this time, on earlier days, that was in this mode.")
    overall_share: float = Field(description="Of all the retained time.")
    days: int


class Outlook(BaseModel):
    """As of the current reading."""

    stream: str = Field(examples=["loop-7"])
    cluster: int | None
    name: str | None
    time: str | None
    since: str | None
    elapsed_seconds: float | None
    remaining: Remaining | None
    time_of_day: TimeOfDay | None
    notes: list[str] = Field(description="Why either of those two is null.")


class Job(BaseModel):
    """An analysis of the readings from `first_seq` to `last_seq`."""

    job: str
    stream: str = Field(examples=["loop-7"])
    kind: str = Field(examples=["views"])
    created: str
    first_seq: int = Field(description="The reading that the first of the result's `labels` belongs to.")
    last_seq: int
    status: Literal["queued", "running", "done", "failed"]
    progress: float = Field(description="From 0 to 1.")
    error: str | None = Field(description="Why it failed.")
    report: str | None = Field(description="The result as text for a person.")
    result: dict[str, Any] | None = Field(description="As `modewatch analyze --json` prints it.")


class Health(BaseModel):
    status: Literal["ok"]
