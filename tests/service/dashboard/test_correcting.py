import re

import pytest
from playwright.sync_api import expect

from tests.support.app import ok
from tests.support.browser import visit
from tests.support.dashboard import drag, panel, show, traces
from tests.support.readings import regimes


def start(page, http, stream, readings):
    ok(http.post(f"/streams/{stream}/observations", json=readings))
    show(page, stream)
    traces(page, "Readings")
    return f"/streams/{stream}"


def agree(page, action, yes=True):
    """Gives the question that the action raises."""
    asked = []
    page.once(
        "dialog", lambda dialog: (asked.append(dialog.message), dialog.accept() if yes else dialog.dismiss())
    )
    action()
    return asked[0]


def test_a_stretch_is_taught_or_made_the_baseline_while_readings_move_on(page, http):
    readings = regimes(400) + [each | {"x": each["x"] + 2.5} for each in regimes(50)] + regimes(100, 450)
    path, chart = start(page, http, "taught", readings), panel(page, "Readings").locator(".chart")
    drag(page, chart, 400.5, 450.5)
    expect(page.get_by_label("First reading")).to_have_value(re.compile("40[012]"))
    ok(http.post(f"{path}/observations", json=regimes(700, 550)))
    expect(panel(page, "Now")).to_contain_text("1,250 readings")
    assert min(x for each in traces(page, "Readings") for x in each["x"] if x) == 1
    page.get_by_label("First reading").fill("401")
    page.get_by_label("Last reading", exact=True).fill("450")
    page.get_by_label("Name of the new mode").fill("leak")
    page.get_by_role("button", name="Teach a mode").click()
    expect(panel(page, "Transitions")).to_contain_text("leak")
    assert ok(http.get(f"{path}/model"))["clusters"][-1]["center"]["x"] == pytest.approx(-2.5, abs=0.5)

    panel(page, "Readings").get_by_label("Show all").click()
    expect(page.get_by_role("button", name="Teach a mode")).to_be_hidden()
    drag(page, chart, 700, 1100)
    page.get_by_role("button", name="Make it the baseline").click()
    expect(panel(page, "Readings")).to_contain_text("This is now the baseline.")
    assert len(ok(http.get(f"{path}/baseline"))["clusters"]) == 2


def test_what_cannot_be_undone_asks_first(page, http):
    readings = [each | {"z": n * 37 % 11} for n, each in enumerate(regimes(450, modes=(0, 1, 2)))]
    path, modes = start(page, http, "mended", readings), panel(page, "Modes").locator("li")

    def merge():
        page.get_by_label("Correct mode 3").select_option(index=1)

    assert "cannot be undone" in agree(page, merge, yes=False)
    assert len(ok(http.get(f"{path}/model"))["clusters"]) == 3
    agree(page, merge)
    expect(modes).to_have_count(2)
    assert (
        len({each.evaluate("span => span.style.background") for each in page.locator(".strip span").all()})
        == 2
    )
    agree(page, lambda: page.get_by_label("Correct mode 2").select_option("Forget"))
    expect(modes).to_have_count(1)

    agree(page, panel(page, "Settings").get_by_label("z").click)
    expect(panel(page, "Settings").get_by_label("z")).not_to_be_checked()
    assert ok(http.get(f"{path}/model"))["features"] == ["x", "y"]
    page.get_by_role("button", name="Pause learning").click()
    expect(panel(page, "Now")).to_contain_text("learning paused")
    agree(page, page.get_by_role("button", name="Delete the stream").click)
    expect(page.get_by_role("heading", level=1)).to_have_text("Streams")
    assert http.get(path).status_code == 404


def test_a_half_typed_name_is_not_saved_when_modes_merge(page, http):
    path = start(page, http, "typed", regimes(600, modes=(0, 1, 2)))
    (name := page.get_by_label("Name of mode 3")).fill("")
    name.press_sequentially("ha")
    ok(http.patch(f"{path}/clusters/1", json={"merge_into": 2, "name": "from elsewhere"}))
    expect(page.get_by_label("Name of mode 2")).to_have_value("from elsewhere")
    expect(name).to_be_focused()
    expect(name).to_have_value("ha")
    ok(http.patch(f"{path}/clusters/3", json={"merge_into": 2}))
    expect(name).to_have_count(0)
    page.wait_for_timeout(200)
    assert [each["name"] for each in ok(http.get(f"{path}/model"))["clusters"]] == ["from elsewhere"]


def test_a_keyboard_and_a_finger_read_a_chart_and_zoom(browser, http):
    ok(http.post("/streams/touched/observations", json=regimes(200)))
    phone = {"has_touch": True, "is_mobile": True, "viewport": {"width": 390, "height": 800}}
    with visit(browser, f"{http.base_url}/#/?stream=touched", **phone) as page:
        traces(page, "Readings")
        chart = panel(page, "Readings").locator(".chart")
        chart.scroll_into_view_if_needed()
        box = chart.locator(".point").nth(100).bounding_box()
        page.touchscreen.tap(box["x"], box["y"])
        expect(page.locator("#tooltip")).to_be_visible()
        panel(page, "Readings").get_by_label("Zoom in").tap()
        expect(page.get_by_label("First reading")).to_have_value("51")
        for key in ("+", "ArrowRight", "ArrowRight"):
            chart.press(key)
            page.wait_for_timeout(100)
        expect(page.locator("#tooltip")).to_contain_text("reading 77")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
