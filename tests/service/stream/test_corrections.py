"""Whatever an operator does, a stream goes on alike from memory, from its store, and from a snapshot."""

import random
from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.config.config import Config
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.coordinator.configuring import Configure
from service.coordinator.corrections import Amend, Forget, TakeBaseline, Teach
from service.coordinator.operations import Observe
from service.coordinator.working_copy import WorkingCopy
from service.errors import Problem
from service.stream import Stream
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from service.stream.stored.summary import glance_at
from service.times import SECOND
from tests.support.memory_store import Restarting
from tests.support.readings import SENSOR_FAMILIES, regimes
from tests.support.reports import contents, history

NOW = 1_800_000_000 * SECOND
CHANGES = [
    *({"model": family} for family in SENSOR_FAMILIES),
    *({"features": names} for names in (None, ["x"], ["z", "y", "x"])),
    *({"context": name} for name in (None, "queue", "z")),
    *({"clusters": count} for count in (None, 1, 2)),
    *({"ignore": names} for names in ([], ["y"])),
    *({"learning": value} for value in (True, False)),
    {"bounds": {"x": [-9, 9]}},
    {"memory": 20},
    {"missing": [1]},
    {"history": 70},
    {"warmup": 10},
    {"names": [{"name": "low", "where": {"x": [None, -5]}}]},
]


def operations(noise):
    sent = 0
    for _ in range(14):
        cluster, since = noise.randint(1, 3), noise.randint(0, sent)
        if noise.random() < 0.5:
            count, start = noise.choice([1, 8, 60, 150]), sent if noise.random() < 0.85 else since
            readings = regimes(count, start, (0, 1, 2), timed=True)
            extra = noise.choice([(), ("z",), ("z", "queue"), ("w",)])
            readings = [each | dict.fromkeys(extra, index % 3) for index, each in enumerate(readings)]
            if noise.random() < 0.3:
                at = noise.randrange(count)
                readings[at] = {"time": readings[at]["time"], "slow": at % 3}
            sent = max(sent, start + count)
            yield Observe(readings, NOW, learning=noise.random() < 0.8)
        elif noise.random() < 0.5:
            yield Configure(noise.choice(CHANGES), False, True, Limits())
        else:
            yield noise.choice(
                [
                    Amend(cluster, {"merge_into": noise.randint(1, 3)}),
                    Amend(cluster, {"name": "mine", "color": "#fff"}),
                    Forget(cluster),
                    Teach(str(since), str(since + 30), "taught", None),
                    TakeBaseline(None, None),
                ]
            )


def result(operation, copy):
    with suppress(Problem):
        return operation.apply(copy)
    return "refused"


def holding(stream):
    copy = WorkingCopy("s", None, Config(), SimpleNamespace(version=None))
    copy.replace(stream)
    return copy


def one_by_one(stream, operation):
    """Those that it would accept if they came together."""
    accepted, chosen = (
        stream.check(operation.readings, NOW, True, operation.learning).sources,
        stream.settings,
    )
    stream.take_settings(chosen.model_copy(update={"dedupe": False}))
    for at in accepted:
        stream.learn([operation.readings[at]], NOW, learning=operation.learning)
    stream.take_settings(chosen)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers().map(random.Random), st.sampled_from([5, 200]))
def test_memory_store_snapshot_and_single_readings_agree(noise, taught):
    held, singly, disk = *(holding(Stream("s", StreamSettings())) for _ in range(2)), Restarting()
    for operation in [Observe(regimes(taught, 300, (0, 1, 2)), NOW), *operations(noise)]:
        before = contents(held.stream)
        restored, stored = holding(from_snapshot("s", take_snapshot(held.stream), Limits())), disk.open()
        if operation.needs_sample(stored.stream):
            stored.stream.load_sample()
        expected = result(operation, held)
        assert result(operation, restored) == result(operation, holding(stored.stream)) == expected
        disk.commit(stored)
        if not isinstance(operation, Observe):
            result(operation, singly)
        elif expected != "refused":
            one_by_one(singly.stream, operation)
        after = contents(held.stream)
        assert expected != "refused" or after == before
        # Past the history, what a late reading counts for depends on how much had been dropped when it came.
        assert take_snapshot(singly.stream)["model"] == after["model"]
        for other in (
            restored.stream,
            disk.stream,
            *[singly.stream] * (len(after["history"]) == after["seq"]),
        ):
            assert (other.current(), other.describe()) == (held.stream.current(), held.stream.describe())
            assert contents(other) == after
    assert held.stream.present.seq in [row["seq"] for row in history(held.stream)]


def test_a_device_that_uploads_each_hour_is_not_silent_in_between():
    disk = Restarting()
    for hour in range(3):
        disk.learn(regimes(60, 60 * hour, timed=True), NOW + 3600 * hour * SECOND)
    silent = [glance_at(disk.summary, NOW + 60 * minutes * SECOND).silent for minutes in (180, 190)]
    assert silent == [False, True]
