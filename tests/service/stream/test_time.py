"""Late readings, wrong clocks, gaps and local times."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from service.config.stream_settings import StreamSettings
from service.intake.files import open_table
from service.intake.options import ReadOptions
from service.stream import Stream
from service.times import SECOND, format_time
from tests.support.readings import regimes
from tests.support.reports import assigned, episodes, history
from tests.support.tracks import points_of

START, DAY = 1_700_000_000, 86_400
LAST = START + 60 * 379
NOW = (START + 1000 * DAY) * SECOND
LOW, HIGH = {"x": -5, "y": -5}, {"x": 5, "y": 5}


def taught(now=NOW, **settings):
    """Its current reading is at LAST, the 30th of an episode in HIGH."""
    stream = Stream("s", StreamSettings(**settings))
    stream.learn(regimes(380, timed=True), now)
    return stream


def one(stream, values, time, now=NOW):
    return stream.learn([values | {"time": time}], now).reply_to_one()


def test_late_readings_are_answered_and_counted_and_leave_the_present_and_the_model_alone():
    stream = taught(history=40)
    before, past, retained, model = stream.current(), episodes(stream), history(stream), stream.describe()
    outcome = stream.learn([LOW | {"time": START - 300 * DAY + 60 * n} for n in range(60)], NOW)
    assert assigned(outcome, "late") == [True] * 60
    assert set(assigned(outcome, "cluster")) == {past[-2]["cluster"]}
    assert [event.kind for event in outcome.events()] == []
    assert stream.current() == before | {"seq": 440, "recent": f"{past[-2]['cluster']}:60 {before['recent']}"}
    assert stream.describe() == model | {"seq": 440}
    oldest, *others = episodes(stream)
    assert (oldest["seconds"], oldest["first_seq"], others, history(stream)) == (59 * 60, 381, past, retained)

    between = one(stream, {"x": 0, "y": 0.2}, LAST + 60)  # as near to either, so the last in turn decides
    assert (between["late"], between["changed"]) == (False, False)
    assert (episodes(stream)[-1]["seconds"], episodes(stream)[-1]["readings"]) == (30 * 60, 31)


@pytest.mark.parametrize("count", [1, 100])
@pytest.mark.parametrize("wrong", [0, START + 127 * 365 * DAY])
def test_a_wrong_clock_harms_nothing_after_it(wrong, count):
    stream = taught()
    since = stream.current()["since"]
    stream.learn([HIGH | {"time": wrong + 60 * n} for n in range(count)], NOW)
    assert stream.current()["time"] == format_time(LAST * SECOND)
    assert one(stream, HIGH, LAST + 60)["late"] is False
    assert (stream.current()["since"], episodes(stream)[-1]["seconds"]) == (since, 30 * 60)


@pytest.mark.parametrize(("ahead", "now"), [(2 * DAY, LAST * SECOND), (400 * DAY, NOW)])
def test_a_smaller_leap_forward_is_taken_back_when_the_old_time_goes_on(ahead, now):
    stream = taught(now)
    for n in (1, 2, 3):
        one(stream, HIGH, LAST + ahead + 60 * n, now)
    assert [one(stream, HIGH, LAST + 60 * n, now)["late"] for n in (4, 5)] == [False, False]
    found = [(each["seconds"], each["ongoing"]) for each in episodes(stream, since="355")]
    assert found == [(34 * 60, True), *[(120, False)] * (now == NOW)]  # what is still to come is not reported


@pytest.mark.parametrize("size", [1, 7, 500])
@pytest.mark.parametrize("is_table", [False, True])
@pytest.mark.parametrize("ahead", [3 * 3600, 20 * DAY, 500 * DAY, -20 * DAY])
def test_one_wrong_time_in_an_old_file_costs_only_that_reading(ahead, size, is_table):
    readings, stream = regimes(380, timed=True), Stream("s", StreamSettings())
    readings[300]["time"] += ahead
    for at in range(0, len(readings), size):
        stream.learn(readings[at : at + size], NOW, is_table=is_table)
    assert sum(each["seconds"] for each in episodes(stream)) == 379 * 60
    assert (stream.current()["time"], sum(row["late"] for row in history(stream)) <= 1) == (
        format_time(LAST * SECOND),
        True,
    )


@pytest.mark.parametrize(
    ("ahead", "now", "count"),
    [(DAY, NOW, 2), (DAY, (LAST + DAY) * SECOND, 1), (400 * DAY, (LAST + 400 * DAY) * SECOND, 1)],
)
def test_a_backlog_that_follows_the_newest_readings_is_late(ahead, now, count):
    """Our own clock vouches for those, or else a second one does."""
    stream = taught(now)
    for n in range(count):
        one(stream, HIGH, LAST + ahead + 60 * n, now)
    assert one(stream, LOW, LAST + 60, now)["late"] is True


@pytest.mark.parametrize("first", [0, START + 127 * 365 * DAY])
def test_the_first_reading_may_have_the_wrong_time(first):
    stream = Stream("s", StreamSettings())
    assert not any(assigned(stream.learn([LOW | {"time": first}, *regimes(200, timed=True)], NOW), "late"))
    assert max(each["seconds"] for each in episodes(stream)) < DAY


@pytest.mark.parametrize("wrong", [0, START + 127 * 365 * DAY])
def test_a_clock_that_stays_wrong_is_followed_after_ten_minutes(wrong):
    stream, current = taught(), []
    for n in range(13):
        one(stream, LOW, wrong + 60 * n, NOW + 60 * n * SECOND)
        current.append(stream.current()["time"] == format_time((wrong + 60 * n) * SECOND))
    assert current == [False] * 10 + [True] * 3
    (ongoing,) = (each for each in episodes(stream) if each["ongoing"])
    assert (ongoing["seconds"], ongoing["start"]) == (12 * 60, stream.current()["since"])


def test_a_stream_whose_backlog_ends_its_warm_up_has_a_current_cluster():
    stream = Stream("s", StreamSettings())
    stream.learn([HIGH | {"time": LAST + 60}, *regimes(380, timed=True)], NOW)
    assert stream.current()["cluster"] is not None
    last = episodes(stream)[-1]
    assert (last["last_seq"], last["cluster"], last["ongoing"]) == (1, stream.current()["cluster"], True)
    assert sum(each["seconds"] for each in episodes(stream)) == 380 * 60


def test_a_plug_after_a_reboot(real_data):
    stream = Stream("s", StreamSettings())
    with open_table(str(real_data / "devices/clock-reset.csv"), ReadOptions()) as table:
        outcome = stream.learn([row.reading for row in table.rows()], NOW)
    assert (sum(assigned(outcome, "late")), len(set(assigned(outcome, "cluster")) - {None})) == (4, 2)
    assert stream.current()["time"].startswith("2025-03-15")
    assert all(0 <= each["seconds"] < DAY for each in episodes(stream))


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("silence", "setting", "seconds"),
    [
        (13 * 3600, None, [31 * 60, 60]),
        (240, None, [36 * 60]),
        (240, 100, [31 * 60, 60]),
        (3600, 7200, [92 * 60]),
    ],
)
def test_a_gap_ends_an_episode(silence, setting, seconds, together):
    stream = taught(gap_seconds=setting)
    readings = [HIGH | {"time": LAST + each} for each in (60, 120, 120 + silence, 180 + silence)]
    outcomes = [stream.learn(some, NOW) for some in ([readings] if together else [[r] for r in readings])]
    assert [each["seconds"] for each in episodes(stream)[-len(seconds) :]] == seconds
    assert stream.current()["since"] == episodes(stream)[-1]["start"]
    assert [event.kind for each in outcomes for event in each.events()] == ["gap"] * (len(seconds) - 1)


def test_the_gap_follows_the_pace():
    hourly = Stream("s", StreamSettings())
    hourly.learn([each | {"time": START + 3600 * n} for n, each in enumerate(regimes(380))], NOW)
    assert episodes(hourly)[-1]["seconds"] == 29 * 3600


def test_readings_with_no_time_have_gaps_by_their_arrival_and_make_no_other_late():
    stream = taught()
    for seconds in (0, 60, DAY):
        stream.learn([HIGH], NOW + seconds * SECOND)
    assert one(stream, HIGH, LAST + 60, NOW + DAY * SECOND)["late"] is False
    assert [each["seconds"] for each in episodes(stream)[-3:]] == [30 * 60, 60, 0]


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("minutes", [5, 30, 60])
@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/Prague", "2023-10-28"), ("Europe/Prague", "2023-03-25"), ("America/Denver", "2023-11-04")],
)
def test_local_times_through_both_changes_of_the_clocks(zone, day, minutes, size):
    start = datetime.fromisoformat(day).replace(tzinfo=UTC)
    moments = [start + timedelta(minutes=each) for each in range(0, 40 * 60, minutes)]
    # Equal values, so that nothing but the order tells the two passes of the repeated hour apart.
    readings = [{"time": f"{each.astimezone(ZoneInfo(zone)):%F %T}", "power": 0} for each in moments]
    stream = Stream("s", StreamSettings(timezone=zone, warmup=5))
    for _ in range(2):
        for at in range(0, len(readings), size):
            stream.learn(readings[at : at + size], NOW)
        assert [row["time"] for row in history(stream)] == [f"{each:%FT%TZ}" for each in moments]


def test_an_export_that_grows_through_the_repeated_hour():
    times = [f"2023-10-29 {hour:02}:{minute:02}" for hour in (0, 1, 2, 2, 3) for minute in range(0, 60, 10)]
    stream = Stream("s", StreamSettings(timezone="Europe/Prague"))
    accepted = [
        stream.learn([{"time": t, "power": 0} for t in times[:end]], NOW).accepted for end in range(1, 31)
    ]
    assert accepted == [1] * 30


@pytest.mark.parametrize("wrong", [0, START + 2 * DAY, START + 127 * 365 * DAY])
def test_a_point_on_a_wrong_clock_ends_no_other_track(wrong):
    stream, now = Stream("s", StreamSettings(model="shape")), (START + 30) * SECOND
    cars = [
        [point | {"time": START + n / 10} for n, point in enumerate(points_of(name, turn))]
        for name, turn in (("a", "left"), ("b", "right"))
    ]
    stream.learn([*cars[0][:5], *cars[1][:5], cars[1][5] | {"time": wrong}], now)
    assert (stream.seq, sorted(stream.tracks)) == (0, ["a", "b"])
    assert stream.learn([*cars[0][5:], *cars[1][6:]], now).duplicates == 0
    assert stream.seq == 2


@pytest.mark.parametrize("codes", [2, 64])
def test_a_reading_with_no_context_is_forecast_from_all_contexts(codes):
    stream = Stream("s", StreamSettings(context="queue"))
    stream.learn([each | {"queue": n % codes} for n, each in enumerate(regimes(380))], NOW)
    cluster = assigned(stream.learn([HIGH], NOW), "cluster")[0]
    assert stream.current()["next"][str(cluster)] > 0.9
