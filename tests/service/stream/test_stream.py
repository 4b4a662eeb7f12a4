"""A stream's answers depend on its settings and the order of its readings alone."""

import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.fields.readings import Objects
from service.stream import Stream
from service.stream.admit.schema import NO_CLOCK
from service.stream.outcome import ASSIGNMENTS
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from tests.support.readings import SENSOR_FAMILIES, regimes
from tests.support.reports import contents, episodes

NOW = 1_800_000_000 * 10**9


@st.composite
def untidy_readings(draw):
    """With gaps, repeats, wrong clocks, a stuck sensor, a context, and fields that come late."""
    noise, readings = draw(st.integers().map(random.Random)), []
    for index, reading in enumerate(regimes(draw(st.integers(1, 250)), timed=True)):
        if 150 < index < 200:
            reading["x"] = 4.5
        if noise.random() < 0.2:
            del reading[noise.choice(["y", "time"])]
        if noise.random() < 0.3:
            reading.update(noise.choice([{"z": index % 7}, {"note": "text"}, {"queue": index % 3}]))
        readings.append(reading)
        if noise.random() < 0.1:
            readings.append(noise.choice(readings[-40:]))
        if noise.random() < 0.05:
            shift = noise.choice([-1e9, -4000, -120, -7, 3000, 9e6, 4e9])
            readings.append(reading | {"time": 1_700_000_000 + 60 * index + shift, "x": index})
    return readings


@pytest.mark.slow
@settings(max_examples=60)
@given(
    untidy_readings(),
    st.lists(st.integers(0, 250), max_size=6),
    st.builds(
        StreamSettings,
        model=st.sampled_from(SENSOR_FAMILIES),
        warmup=st.sampled_from([2, 10, 60]),
        history=st.sampled_from([0, 5, 2000]),
        context=st.sampled_from([None, "queue"]),
        baseline=st.sampled_from([None, 30, 90]),
        names=st.sampled_from([[], [{"name": "up", "where": {"y": [4.5, None]}}]]),
        clusters=st.sampled_from([None, 2]),
    ),
)
def test_batches_reads_and_snapshots_change_no_answer(readings, cuts, chosen):
    batched, batches, accepted = Stream("s", chosen), [], []
    for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        batches.append(batched.learn(readings[start:end], NOW))
        accepted += [readings[start + at] for at in batches[-1].sources]
        batched.predict(readings[:1], NOW), batched.describe(), batched.current(5)
        batched = from_snapshot("s", take_snapshot(batched), Limits())
    singly = Stream("s", chosen.model_copy(update={"dedupe": False}))
    outcomes = [singly.learn([reading], NOW) for reading in accepted]
    singly.take_settings(chosen)

    def story(outcomes):
        """But for the descriptions, which are those at the end of a request."""
        answered = [name for name in ASSIGNMENTS if name not in ("name", "unusual")] + ["time"]
        answers = [row for each in outcomes for row in each.rows[answered].tolist()]
        return answers, [
            event[:-2] if event.kind == "named" else event[:-1]
            for each in outcomes
            for event in each.events()
        ]

    # Readings that come singly get their time from a field until it has shown itself to be no clock.
    assume(singly.schema.ignored.get("time") != NO_CLOCK)
    assert story(batches) == story(outcomes)
    batched.timeline.rival = None
    if chosen.history > len(readings):
        assert (batched.current(), contents(batched)) == (singly.current(), contents(singly))
    # Past the history, what fills a gap depends on how much of it had been dropped by then.
    assert batched.current() | {"recent": 0, "since": 0} == singly.current() | {"recent": 0, "since": 0}
    assert take_snapshot(batched)["model"] == take_snapshot(singly)["model"]
    assert all(each["seconds"] >= 0 for each in episodes(batched))


def test_readings_that_each_invent_a_field_get_no_column_for_it(monkeypatch):
    stream, made, column = Stream("s", StreamSettings()), set(), Objects.column
    stream.learn([{"at": {"x": each["x"]}, "y": each["y"]} for each in regimes(100)], NOW)
    monkeypatch.setattr(Objects, "column", lambda self, name: made.add(name) or column(self, name))
    readings = [
        {"at": {"x": its["x"]}, "y": its["y"], f"n{at}": 1} for at, its in enumerate(regimes(300, 100))
    ]
    rows = stream.learn(readings, NOW).rows
    assert rows["values"].tolist() == [[each["at"]["x"], each["y"]] for each in readings]
    assert made == {"at.x", "y"}
