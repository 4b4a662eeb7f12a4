"""A stream's answers depend on its settings and the order of its readings alone."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from service.limits import Limits
from service.settings import StreamSettings
from service.stream import Stream
from service.stream.persist.snapshot import from_snapshot, take_snapshot
from service.stream.views.tables import episode_table
from service.stream.window import Window
from tests.support.readings import SENSOR_FAMILIES, regimes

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
        clusters=st.sampled_from([None, 2]),
    ),
)
def test_batches_reads_and_snapshots_change_no_answer(readings, cuts, chosen):
    singly = Stream("s", chosen)
    outcomes = [singly.learn([reading], NOW) for reading in readings]

    batched, batches = Stream("s", chosen), []
    for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        batches.append(batched.learn(readings[start:end], NOW))
        batched.predict(readings[:1], NOW), batched.describe(), batched.current(5)
        batched = from_snapshot("s", take_snapshot(batched), Limits())

    def story(outcomes):
        columns = ("seq", "cluster", "probability", "outlier", "outlier_score", "late", "unusual_score")
        answers = [[value for each in outcomes for value in getattr(each, column)] for column in columns]
        return answers, [event for each in outcomes for event in each.events()]

    assert story(batches) == story(outcomes)
    assert batched.current() == singly.current()
    assert take_snapshot(batched) == take_snapshot(singly)
    assert all(seconds >= 0 for seconds in episode_table(batched, Window())["seconds"])
