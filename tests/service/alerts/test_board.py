"""The rules, on a clock of the test's own."""

import pytest

from service.alerts.board import Board
from service.alerts.message import as_chat_text
from service.config.alert_rule import AlertRule
from service.stream.status import Glance, Times, Trouble
from service.times import DAY, SECOND, format_time

START = 1_800_000_000 * SECOND  # a Friday, at 08:00 UTC


class Run:
    def __init__(self, lag=0, timezone=None, **rule):
        rule = {"when": {"name": "jam"}, "url": "http://127.0.0.1/"} | rule
        self.board, self.now, self.lag, self.sent = Board([AlertRule(**rule)], {}), START, lag, []
        self.name, self.times = None, Times(0, 0, 0, 0, 360 * SECOND, timezone=timezone)
        self.unusual = False

    def reading(self, name, looked_at=True):
        time, is_new = self.now - self.lag, name != self.name
        since = time if is_new else self.times.since
        self.name, self.times = name, self.times._replace(time=time, arrived=self.now, since=since)
        if is_new:
            self.board.hear(
                {"event": "changed", "stream": "s", "time": format_time(time), "name": name}, self.now
            )
        if looked_at:
            self.wait(0)

    def wait(self, seconds):
        self.now += seconds * SECOND
        self.board.see("s", Glance("ready", self.name, unusual=self.unusual), self.times, self.now)
        self.sent += [body for _, _, bodies in self.board.step(self.now) for body in bodies]

    def each_minute(self, names):
        for name in names:
            self.reading(name)
            self.wait(60)
        return [body["status"] for body in self.sent]


def test_it_fires_after_long_enough_and_once_and_then_leaves_nothing_behind():
    run = Run(for_seconds=300)
    assert run.each_minute(["jam"] * 4 + ["free"] + ["jam"] * 4) == []
    assert run.each_minute(["jam"] * 60) == ["firing"]
    assert run.each_minute(["free"] * 5) == ["firing", "resolved"]
    firing, resolved = run.sent
    assert firing["since"] == resolved["since"] == format_time(START + 300 * SECOND)
    assert (firing["alert"] == resolved["alert"], firing["id"] == resolved["id"]) == (True, False)
    run.wait(3600)
    assert run.board.trackers == {}


@pytest.mark.parametrize(("seconds", "alerts"), [(299, 0), (300, 1)])
def test_a_stay_between_two_looks_is_told(seconds, alerts):
    run = Run(for_seconds=300)
    run.reading("jam", looked_at=False)
    run.now += seconds * SECOND
    assert run.each_minute(["free"]) == ["firing", "resolved"] * alerts


@pytest.mark.parametrize("looked_at", [True, False])
def test_after_asks_for_the_name_just_before(looked_at):
    run = Run(when={"name": "idle", "after": "run"})
    for name in ["idle", "off", "idle", "run", "off", "idle", "run", "run", "idle", "idle", "off", "idle"]:
        run.reading(name, looked_at)
        run.now += 60 * SECOND
    assert run.each_minute(["idle"]) == ["firing", "resolved"]
    assert run.sent[0]["text"] == "`s` has been in `idle` after `run` since 2027-01-15 08:08:00 UTC."


def test_all_conditions_must_hold_and_an_incidents_calm_readings_do_not_make_it_last():
    run = Run(when={"name": "jam", "unusual": True}, for_seconds=300)
    assert run.each_minute(["jam"] * 10) == []
    run.times = run.times._replace(troubles={"unusual": Trouble(run.now, run.now + 60 * SECOND, "unusual-7")})
    assert run.each_minute(["jam"] * 10) == []
    assert run.each_minute(["free"]) == []
    run.unusual = True
    assert run.each_minute(["free"] * 10 + ["jam"] * 4) == []
    assert run.each_minute(["jam", "free"]) == ["firing", "resolved"]
    assert run.sent[1]["text"] == "`s` is no longer in `jam` and unusual."


@pytest.mark.parametrize(
    ("rule", "minutes"),
    [
        ({"hours": "08:30-09:00"}, 30),
        ({"hours": "22:00-8:10"}, 1),
        ({"hours": "09:45-06:00", "timezone": "Europe/Prague"}, 45),
        ({"days": ["sat", "sun"]}, 16 * 60),
        ({"days": ["fri"], "hours": "00:20-24:00", "timezone": "America/Los_Angeles"}, 20),
    ],
)
def test_it_fires_once_when_its_hours_and_days_have_come(rule, minutes):
    run = Run(**rule)
    assert run.each_minute(["jam"] * (minutes - 1)) == []
    assert run.each_minute(["jam"]) == run.each_minute(["jam"] * 1500) == ["firing"]


@pytest.mark.parametrize("looked_at", [True, False])
def test_a_stay_within_a_mute_or_outside_the_hours_is_never_told(looked_at):
    muted, early = Run(), Run(hours="08:05-09:00")
    muted.times = muted.times._replace(muted=START + 300 * SECOND)
    for run in (muted, early):
        for name in ("jam", "free"):
            run.reading(name, looked_at)
            run.now += 200 * SECOND
        assert run.each_minute(["free"]) == []


def test_the_services_downtime_is_not_counted_as_silence_and_ends_no_alert():
    run = Run(when={"silent": True}, for_seconds=3600)
    run.reading("free")
    for waited, statuses in ((2990, []), (20, ["firing"]), (0, ["firing"]), (4000, ["firing"])):
        if waited in (2990, 0):  # after 600 s of silence, and again once it has fired
            run.board.downtime = (run.now + 600 * SECOND, run.now + 9000 * SECOND)
            run.wait(9000)
        run.wait(waited)
        assert run.each_minute([]) == statuses


def test_a_rule_keeps_the_id_under_which_an_earlier_release_stored_its_alerts():
    rule = {"when": {"name": "jam"}, "url": "http://127.0.0.1/"}
    assert AlertRule(**rule).id == "8a449b69f63dacb8" != AlertRule(**rule, days=["sun"]).id


def test_a_day_of_flicker_is_four_alerts():
    run = Run()
    assert run.each_minute(["jam", "free"] * 720) == ["firing", "resolved"] * 3 + ["firing"]
    assert run.each_minute(["free"] * 15)[7:] == ["resolved"]


def test_a_replay_sends_nothing_and_a_clock_that_is_only_wrong_is_soon_believed():
    replay = Run(lag=365 * DAY)
    for name in ["jam", "jam", "free"] * 400:
        replay.lag -= 300 * SECOND
        replay.reading(name)
        replay.wait(1)
    assert replay.sent == []
    wrong = Run(lag=START)
    assert wrong.each_minute(["jam"] * 9) == []
    assert wrong.each_minute(["jam"] * 3) == ["firing"]


def test_a_deleted_stream_does_not_vouch_for_the_clock_of_the_next_with_its_id():
    wrong = Run(lag=START)
    assert wrong.each_minute(["jam"] * 9) == []
    wrong.board.see("s", None, None, wrong.now)
    assert wrong.each_minute(["jam"] * 9) == []
    assert wrong.each_minute(["jam"] * 3) == ["firing"]


@pytest.mark.parametrize(
    "text",
    [
        "<!channel>",
        "<@U1|a>",
        "@here",
        "#a",
        "~town",
        "[a](b)",
        "http://a",
        "a.example",
        "`a",
        "a\nb",
        "&lt;",
    ],
)
def test_a_name_is_no_markup(text):
    inside = as_chat_text(text).removeprefix("`").removesuffix("`")
    assert text not in inside
    assert not set("<>&`\n") & set(inside)
    assert as_chat_text("loop_7-a 1.5") == "`loop_7-a 1.5`"
