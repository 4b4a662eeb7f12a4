"""The timeline, reports, incidents and naming rules: behind nginx, on Redis, with two workers."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.support.app import ok
from tests.support.browser import visit
from tests.support.dashboard import panel, traces
from tests.support.nginx import PREFIX, nginx
from tests.support.readings import regimes
from tests.support.receiver import Receiver
from tests.support.redis import Redis
from tests.support.service import Service

START = 1_772_409_600  # 2026-03-02
JAM = "<b>jam"
RULES = [{"name": JAM, "where": {"speed": [None, 40]}}, {"name": "free"}]


def road(place):
    """Two days. The jam reaches each place half an hour later, and lasts an hour longer there."""
    for step in range(577):
        is_jam = 96 + 6 * place <= step < 96 + 18 * place
        speed, power = (20, 300) if is_jam else (65, 100)
        yield {
            "stream": f"km-{place}",
            "time": START + 300 * step,
            "speed": speed + step * 7 % 5,
            "power": power,
        }


@pytest.fixture(scope="module")
def service(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("past")
    with Redis(program, folder, appendfsync="no") as redis, Receiver() as receiver:
        config = f'token = "sesame"\n[[alerts]]\nwhen = {{unusual = true}}\nurl = "{receiver.url}"\n'
        with Service(
            folder, "--root-path", PREFIX, "--workers", 2, store=redis.url, config=config
        ) as running:
            running.http.headers["Authorization"] = "Bearer sesame"
            for place in (1, 2, 10):
                ok(running.http.put(f"/streams/km-{place}", json={"names": RULES}), 201)
                ok(running.http.post("/observations", json=list(road(place))))
            yield running


@pytest.fixture(scope="module")
def page(browser, service, program, tmp_path_factory):
    with (
        nginx(program, tmp_path_factory.mktemp("nginx"), service.port, "1m") as url,
        visit(browser, url, viewport={"width": 1100, "height": 700}) as page,
    ):
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_label("Token", exact=True).fill("sesame")
        page.keyboard.press("Enter")
        yield page


def go(page, place):
    page.evaluate("hash => { location.hash = hash }", f"#/{place}")


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    boxes = "[document.documentElement, ...document.querySelectorAll('.scroll')]"
    page.wait_for_function(f"() => {boxes}.every(box => box.scrollWidth <= box.clientWidth)")
    page.set_viewport_size({"width": 1100, "height": 700})


def test_a_report_ranks_the_streams_and_its_address_holds_the_choice(page):
    go(page, "reports?search=KM")
    rows = panel(page, "By stream").locator("tbody tr")
    expect(rows.locator("th")).to_have_text(["km-10", "km-2", "km-1"])
    expect(rows.first.locator("td")).to_have_text(
        ["", "38 h3,800 power·h", "10 h3,000 power·h", "48 h6,800 power·h"]
    )
    expect(panel(page, "By stream").locator("thead bdi")).to_have_text(["free", JAM])
    assert [each["y"] for each in traces(page, "Hours")[:2]] == [[59, 72], [13, 0]]
    assert traces(page, "Energy or amount")[1]["y"] == [3900, 0]

    page.get_by_label("To", exact=True).fill("2026-03-02")
    page.get_by_label("Worst is most time in").select_option("free")
    page.reload()
    expect(rows.locator("th")).to_have_text(["km-1", "km-2", "km-10"])
    with page.expect_download() as download:
        panel(page, "By stream").get_by_role("button", name="Download").click()
    saved = list(csv.reader(download.value.path().read_text().splitlines()))
    assert sorted(saved[1:3]) == [["km-1", JAM, "1.0", "300.0"], ["km-1", "free", "23.0", "2300.0"]]

    page.get_by_role("link", name="km-2").press("Enter")
    panel(page, "Calendar").get_by_role("application").press("ArrowRight")
    expect(page.locator("#tooltip")).to_have_text(f"2026-03-02{JAM}09:00 to 11:00")
    fits_a_phone(page)


def test_the_timeline_shows_a_jam_travelling_and_leads_to_its_readings(page):
    go(page, "timeline?search=km")
    expect(page.locator(".headings a")).to_have_text(["km-1", "km-2", "km-10"])
    box = (field := page.get_by_role("application")).bounding_box()
    page.mouse.move(box["x"] + 1, box["y"] + 9)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 9)
    page.mouse.up()
    expect(page.get_by_label("To", exact=True)).to_have_value(re.compile("2026-03-02T1(1:5|2:0)"))
    page.get_by_label("From", exact=True).fill("2026-03-02T06:00")
    page.get_by_label("To", exact=True).fill("2026-03-02T18:00")
    expect(page.locator(".axis span").last).to_have_text("18:00")
    for key, words in [
        ("ArrowRight", f"km-1{JAM}2026-03-02 08:30:00 to 2026-03-02 09:30:00"),
        ("ArrowDown", "km-2free"),
        ("ArrowRight", f"km-2{JAM}2026-03-02 09:00:00 to 2026-03-02 11:00:00"),
    ]:
        field.press(key)
        expect(page.locator("#tooltip")).to_contain_text(words)
    fits_a_phone(page)
    page.get_by_role("link", name="km-2").click()
    expect(page.get_by_label("First reading")).to_have_value("73")


def test_an_incident_is_looked_at_noted_muted_and_called_normal(page, service):
    http, odd = service.http, [each | {"y": each["y"] + 30} for each in regimes(20, 400)]
    ok(http.put("/streams/pump", json={"baseline": 300}), 201)
    for readings in (regimes(400), odd):
        ok(http.post("/streams/pump/observations", json=readings))
    go(page, "?search=pump")
    expect(page.locator("tbody .flag").first).to_have_text("unusual y")
    page.get_by_role("link", name="Incidents").click()
    (incident,) = ok(http.get("/streams/pump/incidents"))
    expect(panel(page, "Firing")).to_contain_text("pump")
    page.get_by_role("button", name=incident["text"]).press("Enter")
    assert max(x for each in traces(page, "Inbox") for x in each["x"] if x) == 420
    shapes = page.locator(".chart").evaluate("chart => chart.layout.shapes")
    assert [each["y0"] for each in shapes if each["type"] == "line"] == incident["normal_values"]

    page.get_by_label("Note").fill("<i>valve")
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator(".incident")).to_contain_text(re.compile("acknowledged.*<i>valve"))
    page.get_by_role("button", name="a day").click()
    expect(panel(page, "Muted")).to_contain_text("pump")
    fits_a_phone(page)
    page.get_by_role("button", name="Unmute").click()
    expect(panel(page, "Muted")).to_contain_text("No stream is muted")
    page.get_by_role("button", name="Call it normal").click()
    expect(page.locator(".heading")).to_contain_text("0 open, 1 ended")
    said = ok(http.get("/streams/pump/incidents"))[0]
    assert (said["note"], said["acknowledged"], said["normal"]) == ("<i>valve", True, True)


def test_naming_rules_are_tried_and_then_saved_for_many_streams(page, service):
    for place in (3, 4):
        ok(
            service.http.post(
                "/observations", json=[each | {"stream": f"new-{place}"} for each in road(place)]
            )
        )
    go(page, "names?search=new")
    page.get_by_role("button", name="Add a rule").click()
    page.keyboard.type("slow")
    page.get_by_label("Feature").select_option("speed")
    page.get_by_label("At least").fill("50")
    page.get_by_label("Under").fill("40")
    expect(panel(page, "Preview")).to_contain_text("Rule 1: the range of 'speed'")
    expect(save := page.get_by_role("button", name="Save for 2 streams")).to_be_disabled()
    page.get_by_label("At least").fill("")
    page.get_by_role("button", name="Name the rest").click()
    page.keyboard.type("quick")
    expect(panel(page, "Preview").locator("tbody tr")).to_contain_text(["slow–7 h", "quick–89 h"])
    assert ok(service.http.get("/streams/new-4"))["names"] == []
    fits_a_phone(page)
    save.click()
    expect(panel(page, "Rules")).to_contain_text("Saved for 2 streams")
    totals = ok(service.http.get("/totals?match=new-*&name=slow&by=name"))
    assert [row["seconds"] for row in totals] == [3 * 3600, 4 * 3600]
