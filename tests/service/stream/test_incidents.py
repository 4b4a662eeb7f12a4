"""Incidents, of a stream that is stored and opened again around each request."""

import random

import pytest

from benchmarks.faults.incidents import pump_rows
from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.stream import Stream
from service.stream.baseline import take_stretch
from service.stream.incidents.amending import amend_incident
from service.stream.reconfigure import amended, reconfigure
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from service.times import SECOND
from tests.support.memory_store import NOW, Restarting
from tests.support.readings import regimes
from tests.support.reports import assigned, history, incidents

START, HOUR, DAY = 1_700_000_000, 3600, 86_400


def usual(count, start=0):
    return regimes(count, start, timed=True)


def shifted(count, start, by=40):
    return [each | {"y": each["y"] + by} for each in usual(count, start)]


def stuck(count, start):
    return [each | {"y": -4.5} for each in regimes(count, start, modes=[0], timed=True)]


def at(times):
    return [each | {"time": time} for each, time in zip(regimes(len(times)), times, strict=True)]


def eventful():
    """A fault that comes and goes, a stuck sensor, an outage, and a new mode that goes on."""
    readings = usual(400) + shifted(20, 400) + usual(15, 420) + shifted(15, 435) + usual(100, 450)
    return readings + stuck(40, 550) + usual(60, 590) + usual(50, 700) + regimes(40, 750, [2], timed=True)


def spans(stream, **query):
    return [(each["kind"], each["first_seq"], each["end"] is None) for each in incidents(stream, **query)]


def amend(store, incident, now=NOW, **asked):
    return store.change(lambda stream: amend_incident(stream, incident, asked, now))


def flagged(store, readings):
    return sum(assigned(store.learn(readings), "unusual"))


def test_each_stretch_of_trouble_is_one_incident_that_says_what_happened():
    store = Restarting(baseline=300, history=100)
    store.learn(eventful())
    assert spans(store.stream) == [
        ("unusual", 401, False),
        ("unhealthy", 566, False),
        ("silent", 650, False),
        ("unusual", 701, True),
    ]
    fault, sensor, outage, _ = incidents(store.stream)
    assert 450 <= fault["last_seq"] < 480
    assert (fault["features"], fault["score"] > 0.99) == (["y"], True)
    assert fault["values"][0] - fault["normal_values"][0] > 8
    assert abs(fault["normal_values"][0]) == pytest.approx(5, abs=0.3)
    assert (sensor["last_seq"], sensor["values"]) == (590, [-4.5])
    assert sensor["text"].startswith("A sensor problem for 24 minutes: y was stuck at -4.5, where ")
    assert outage["text"] == "No reading came for 51 minutes."


def test_without_a_baseline_a_new_mode_is_an_incident_until_it_is_called_normal():
    store = Restarting()
    store.learn(usual(400) + regimes(40, 400, [2], timed=True))
    (new,) = incidents(store.stream, open=True)
    assert (new["kind"], new["last_seq"], sorted(new["features"])) == ("novel", 440, ["x", "y"])
    x = new["features"].index("x")
    assert (new["values"][x], new["normal_values"][x]) == (pytest.approx(25, abs=3), pytest.approx(5, abs=1))
    amend(store, new["id"], normal=True)
    assert not any(assigned(store.learn(regimes(40, 440, [2], timed=True)), "novel"))
    assert incidents(store.stream, open=True) == []


@pytest.mark.parametrize("settings", [{"baseline": 300}, {}, {"history": 20}])
def test_they_depend_on_no_batching_restart_or_snapshot(settings):
    whole, store, noise = Stream("s", StreamSettings(**settings)), Restarting(**settings), random.Random(0)
    readings, told = eventful(), []
    wanted = [each for each in whole.learn(readings, NOW).events() if each.kind in ("incident", "gap")]
    while readings:
        count = noise.choice([1, 1, 1, 1, 1, 1, 2, 7, 30])
        told += [each for each in store.learn(readings[:count]).events() if each.kind in ("incident", "gap")]
        del readings[:count]
    assert incidents(store.stream) == incidents(whole)
    assert [each[:5] for each in told] == [each[:5] for each in wanted]
    assert len(wanted) >= 6
    copy = from_snapshot("s", take_snapshot(store.stream), Limits())
    for stream in (copy, whole):
        stream.learn(usual(80, 790), NOW)
    assert incidents(copy) == incidents(whole) != incidents(store.stream)


def test_a_baseline_judges_the_readings_after_it_as_if_it_had_been_there_and_keeps_the_notes():
    early, late, readings = Restarting(), Restarting(), eventful()
    early.learn(readings[:300])
    early.change(lambda stream: take_stretch(stream, None, "300"))
    early.learn(readings[300:])
    late.learn(readings)
    amend(late, incidents(late.stream, open=True)[0]["id"], note="the valve")
    late.change(lambda stream: take_stretch(stream, None, "300"))

    assert [each["note"] for each in incidents(late.stream)] == [None, None, None, "the valve"]
    assert [each | {"note": None} for each in incidents(late.stream)] == incidents(early.stream)
    assert history(late.stream) == history(early.stream)
    assert late.stream.latest.unusual_score == early.stream.latest.unusual_score
    assert late.stream.incidents.live() == {}
    late.learn(regimes(1, 790, [2], timed=True))
    assert late.stream.incidents.live()["unusual"][2] == "unusual-701"


@pytest.mark.parametrize("by", [3, 12])
def test_readings_like_those_of_a_normal_incident_are_not_flagged_but_others_are(by):
    store = Restarting(baseline=300)
    store.learn(usual(400) + shifted(100, 400, by))
    (fault,) = incidents(store.stream)
    assert amend(store, fault["id"], normal=True).is_open is False
    assert flagged(store, shifted(100, 500, by) + usual(100, 600)) == 0
    assert flagged(store, shifted(100, 700, -30) + usual(100, 800)) >= 100
    amend(store, fault["id"], normal=False)
    assert flagged(store, shifted(100, 900, by)) > 80


def test_an_incident_whose_readings_are_gone_cannot_be_added_to_the_baseline():
    store = Restarting(baseline=300, history=60)
    store.learn(eventful())
    with pytest.raises(Problem, match="left the history"):
        amend(store, "unusual-401", normal=True)


def test_a_sensor_problem_that_is_called_normal_is_not_reported_again():
    store = Restarting()
    store.learn(usual(300) + stuck(60, 300))
    amend(store, "unhealthy-316", normal=True)
    assert store.stream.latest.health == {}
    store.learn(stuck(10, 360) + usual(100, 370) + stuck(70, 470))
    assert spans(store.stream, kind="unhealthy") == [("unhealthy", 316, False)]


def test_nights_and_weekends_become_a_habit_and_an_outage_does_not():
    days = [day for day in range(21) if day % 7 < 5]
    times = [START + day * DAY + 600 * step for day in days for step in range(48)]
    outage = START + 14 * DAY + HOUR
    store = Restarting()
    store.learn(at([time for time in times if not outage < time < outage + 3 * HOUR]))
    assert [each["text"] for each in incidents(store.stream, kind="silent")] == [
        "No reading came for 16 hours.",
        "No reading came for 3 days.",
        "No reading came for 3 hours.",
    ]
    assert incidents(store.stream, NOW + 10 * HOUR * SECOND, open=True, kind="silent") == []


def test_a_silence_is_open_while_it_lasts_and_keeps_its_id_and_note():
    store, now = Restarting(), NOW // SECOND
    store.learn(at(range(now - 100, now + 1)))
    assert incidents(store.stream, NOW + 50 * SECOND, kind="silent") == []
    assert spans(store.stream, now=NOW + 70 * SECOND, kind="silent") == [("silent", 101, True)]
    amend(store, "silent-101", NOW + 70 * SECOND, note="cable", normal=True)
    store.learn(at([*range(now + 300, now + 330), *range(now + 600, now + 630), now + 2000]))
    assert [(each["id"], each["note"], each["text"]) for each in incidents(store.stream, kind="silent")] == [
        ("silent-101", "cable", "No reading came for 5 minutes."),
        ("silent-161", None, "No reading came for 23 minutes."),
    ]


def test_the_oldest_of_very_many_go_with_their_parts(monkeypatch):
    monkeypatch.setattr("service.stream.incidents.log.MOST_KEPT", 16)
    store = Restarting(gap_seconds=10)
    for start in (0, 30):
        store.learn(usual(30, start))
    amend(store, "silent-45", acknowledged=True)
    assert [each["first_seq"] for each in incidents(store.stream, kind="silent")] == list(range(44, 60))
    assert spans(store.stream, acknowledged=True) == [("silent", 45, False)]
    assert sum(name.startswith("incidents.") for name in store.stored) == 16


@pytest.mark.parametrize("features", [["x", "z"], ["z"]])
def test_a_feature_that_is_left_out_and_taken_back_is_still_in_the_baseline(features):
    def choose(stream, features):
        return reconfigure(stream, amended(stream, {"features": features}))

    def with_z(readings):
        return [each | {"z": random.Random(each["time"]).gauss()} for each in readings]

    store = Restarting(baseline=300, features=["x", "y"], history=100)
    store.learn(with_z(usual(300)))
    store.change(lambda stream: choose(stream, ["x", "y", "z"]))
    store.learn(with_z(usual(100, 300)))
    store.change(lambda stream: choose(stream, features))
    answers = assigned(store.learn(with_z(shifted(50, 400))), "unusual")
    assert set(answers) == {False if "x" in features else None}
    stream = from_snapshot("s", take_snapshot(store.stream), Limits())
    choose(stream, ["y", "x"])
    answers = assigned(stream.learn(usual(50, 450) + shifted(50, 500), NOW), "unusual")
    assert answers == [False] * 50 + [True] * 50


def test_the_pumps_faults_are_few_incidents_that_cover_them(real_data):
    assert [target.rpartition(": ")[2] for *_, target in pump_rows(real_data)[:3]] == ["met"] * 3
