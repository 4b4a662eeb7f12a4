"""Behind a real nginx, with a path prefix and a limit on bodies."""

import pytest
from playwright.sync_api import expect

from tests.support.app import ok
from tests.support.browser import visit
from tests.support.dashboard import drop
from tests.support.nginx import PREFIX, nginx
from tests.support.readings import regimes
from tests.support.service import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("upload"), "--root-path", PREFIX) as running:
        yield running


@pytest.fixture(scope="module")
def page(browser, service, program, tmp_path_factory):
    with (
        nginx(program, tmp_path_factory.mktemp("nginx"), service.port, "100k") as url,
        visit(browser, url) as page,
    ):
        yield page


def learn(page):
    page.get_by_role("button", name="Learn its modes").click()


def test_events_come_through_the_proxy(page, service):
    expect(page.locator("pre")).to_contain_text(f"curl {page.url}streams/")
    ok(service.http.post("/streams/a/observations", json=regimes(220)))
    expect(page.locator("tbody .chip")).to_be_visible()
    ok(service.http.patch("/streams/a/clusters/1", json={"name": "idle"}))
    expect(page.locator(".ticker")).to_contain_text("a had a mode renamed to")


def test_a_file_is_shown_first_and_goes_in_once(page, service):
    dialog = drop(page, {"pump 3 .csv": "x;y;site\n1,5;2;a\n;;a\n2,5;3;a\n3,5;1;a\n"})
    expect(dialog).to_contain_text("4 rows, 1 with no value. To be clustered: x, y.")
    assert service.http.get("/streams/pump 3").status_code == 404
    learn(page)
    expect(page.locator("#notice")).to_have_text(
        "pump 3 .csv: 3 rows added to pump 3; 1 with no value skipped."
    )
    expect(page.get_by_role("heading", level=1)).to_have_text("pump 3")
    assert [row["x"] for row in ok(service.http.get("/streams/pump 3/history"))] == [1.5, 2.5, 3.5]

    drop(page, {"other.csv": "x,y\n1,2\n2,3\n"})
    page.get_by_label("Stream id").fill(" pump 3 ")
    expect(dialog).to_contain_text("pump 3 exists already")
    for _ in range(2):
        page.get_by_label("Stream id").press("Enter")
    page.get_by_role("button", name="Cancel").click()
    assert ok(service.http.get("/streams/pump 3/cluster"))["seq"] == 3


def test_a_refused_file_is_mended_and_chosen_again(page, service, tmp_path):
    (file := tmp_path / "mended.csv").write_text("x,y\n1,2\n2,1O\n")
    page.locator("#file").set_input_files(file)
    page.get_by_label("Stream id").fill("boiler")
    expect(page.get_by_role("dialog")).to_contain_text("Line 3: field 'y'")
    file.write_text("x,y\n1,2\n2,3\n4,5\n")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose the file again").click()
    chooser.value.set_files(file)
    learn(page)
    expect(page.locator("#notice")).to_contain_text("3 rows added to boiler")


def test_doubts_are_choices(page, service):
    rows = [
        f"01/02/2026 {n // 60}:{n % 60:02},{7 + n % 2},{-200 if n % 9 == 0 else n % 23},{n / 8}"
        for n in range(200)
    ]
    dialog = drop(page, {"air.csv": "\n".join(["time,station,co,t", *rows])})
    expect(dialog).to_contain_text("Say which, above.")
    assert "--" not in dialog.inner_text()
    page.get_by_label("Dates").select_option(label="Day first: 01 is the day")
    expect(page.get_by_label("-200 means no reading")).to_be_checked()
    expect(page.get_by_label("Sensors").locator("option")).to_contain_text(["one sensor", "station"])
    expect(page.get_by_label("Sensors").locator("option")).to_have_count(2)
    page.get_by_label("Sensors").select_option("station")
    expect(dialog).to_contain_text("200 rows of 2 sensors")
    learn(page)
    expect(page.locator("#notice")).to_contain_text("200 rows added to 2 streams")
    first = ok(service.http.get("/streams/7/history"))[0]
    assert (first["time"], first["co"], "station" in first) == ("2026-02-01T00:00:00Z", None, False)


def test_a_question_quotes_the_users_own_number(page):
    dialog = drop(page, {"scale.csv": 'x,y\n"7,125",1\n"3,500",2\n'})
    page.get_by_label("Decimal mark").select_option(label="Comma: 7,125 is 7.125")
    expect(dialog.locator("tbody td").first).to_have_text("7.125")
    page.get_by_role("button", name="Cancel").click()


def test_the_time_the_zone_and_the_features_are_chosen_and_an_outage_is_outlasted(page, service):
    rows = [f"2026-03-09 12:{n:02},2026-03-02 07:{n:02},{n * 7 % 11}.5,{n * 5 % 13}.5" for n in range(30)]
    dialog = drop(page, {"kiln.csv": "\n".join(["time,measured,x,y", *rows])})
    expect(dialog.locator("tbody tr").first).to_contain_text("2026-03-09 12:00:00")
    page.get_by_label("Time column").select_option("measured")
    page.get_by_label("Time zone").select_option("Europe/Prague")
    page.get_by_label("y", exact=True).uncheck()
    expect(dialog.locator("tbody tr").first).to_have_text("2026-03-02 06:00:000.5")
    page.route("**/uploads?*", lambda route: (route.fetch(), route.abort()), times=1)  # the reply is lost
    learn(page)
    expect(page.get_by_role("button", name="Cancel")).to_be_enabled()
    page.get_by_role("button", name="Try again").click()
    expect(page.locator("#notice")).to_contain_text("30 rows added to kiln")
    stored = ok(service.http.get("/streams/kiln/history"))
    assert (len(stored), stored[0]["time"], "y" in stored[0]) == (30, "2026-03-02T06:00:00Z", False)

    drop(page, {"kiln.csv": "speed,flow\n1,2\n2,3\n"})
    expect(dialog).to_contain_text("choose another id")
    assert "Mend" not in dialog.inner_text()
    page.get_by_role("button", name="Cancel").click()


def test_several_files_take_turns_and_each_refusal_says_what_to_do(page, service):
    small = "x,y\n1,2\n2,3\n"
    dialog = drop(
        page, {"big.csv": small * 20_000, "book.xlsx": "PK\x03\x04", "one.csv": small, "two.csv": small}
    )
    for words in ("too large for one request", "not an .xlsx workbook"):
        expect(dialog).to_contain_text(words)
        page.get_by_role("button", name="Skip this file").click()
    for name in ("one", "two"):
        expect(page.get_by_label("Stream id")).to_have_value(name)
        learn(page)
    expect(page.locator("#notice")).to_contain_text(
        "added to one; none skipped. two.csv: 2 rows added to two"
    )


def test_the_air_quality_export_loses_its_missing_value_code(service, real_data):
    body = (real_data / "exports/air-quality.csv").read_bytes()
    assert ok(service.http.post("/uploads?stream=air&preview=true", content=body))["missing_codes"] == [-200]
    done = ok(service.http.post("/uploads?stream=air&missing=-200", content=body))
    assert done["accepted"] + done["empty"] == done["rows"]
    assert all(-200 not in row.values() for row in ok(service.http.get("/streams/air/history")))
