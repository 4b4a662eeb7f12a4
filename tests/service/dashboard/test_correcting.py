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
    assert 400 <= min(x for each in traces(page, "Readings") for x in each["x"] if x) <= 402
    page.get_by_label("First reading").fill("401")
    page.get_by_label("Last reading", exact=True).fill("450")
    page.get_by_label("Name of the new mode").fill("leak")
    page.get_by_label("First reading").press("Enter")
    assert not page.get_by_text("Taught.").count()
    assert len(ok(http.get(f"{path}/model"))["clusters"]) == 2
    page.get_by_role("button", name="Teach a mode").click()
    expect(panel(page, "Transitions")).to_contain_text("leak")
    assert ok(http.get(f"{path}/model"))["clusters"][-1]["center"]["x"] == pytest.approx(-2.5, abs=0.5)

    panel(page, "Readings").get_by_label("Undo the zoom").click()
    expect(page.get_by_role("button", name="Teach a mode")).to_be_hidden()
    drag(page, chart, 700, 1100)
    page.get_by_role("button", name="Make it the baseline").click()
    expect(panel(page, "Readings")).to_contain_text("This is now the baseline.")
    normal = ok(http.get(f"{path}/baseline"))["clusters"]
    assert len(normal) == 2
    low, high = (normal[0]["center"]["x"] + reach * normal[0]["spread"]["x"] for reach in (-2, 2))
    expect(panel(page, "Baseline")).to_contain_text(f"{low:.3g} to {high:.3g}")


def test_what_cannot_be_undone_asks_first(page, http):
    readings = [each | {"z": n * 37 % 11} for n, each in enumerate(regimes(450, modes=(0, 1, 2)))]
    path, modes = start(page, http, "mended", readings), panel(page, "Modes").locator("li")

    def merge():
        modes.last.get_by_role("button", name="Merge into 1").click()

    for key in ("Enter", "ArrowDown"):  # which only open the choices
        page.get_by_label("Correct mode 3").press(key)
    assert "cannot be undone" in agree(page, merge, yes=False)
    assert len(ok(http.get(f"{path}/model"))["clusters"]) == 3
    agree(page, merge)
    expect(modes).to_have_count(2)
    assert (
        len({each.evaluate("span => span.style.background") for each in page.locator(".strip span").all()})
        == 2
    )
    page.get_by_label("Correct mode 2").click()
    agree(page, modes.last.get_by_role("button", name="Forget").click)
    expect(modes).to_have_count(1)

    agree(page, panel(page, "Settings").get_by_label("z").click)
    expect(panel(page, "Settings").get_by_label("z")).not_to_be_checked()
    assert ok(http.get(f"{path}/model"))["features"] == ["x", "y"]
    page.get_by_role("button", name="Pause learning").dblclick(delay=150)
    expect(panel(page, "Now")).to_contain_text("learning paused")
    assert ok(http.get(path))["learning"] is False
    page.route(f"**{path}", lambda route: (route.fetch(), route.abort()), times=1)  # the reply is lost
    page.get_by_role("button", name="Resume learning").click()
    expect(panel(page, "Settings")).to_contain_text("may or may not have been done")
    expect(page.get_by_role("button", name="Pause learning")).to_be_visible()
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
    (name := page.get_by_label("Name of mode 2")).focus()
    ok(http.patch(f"{path}/clusters/2", json={"name": "from another tab"}))
    expect(name).to_have_value("from another tab")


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
        expect(page.locator("#tooltip")).to_be_hidden()
        chart.press("+")
        expect(page.get_by_label("First reading")).to_have_value("76")
        chart.press("ArrowRight")
        seq = int(page.locator("#tooltip").inner_text().rpartition(" ")[2])
        chart.press("0")  # and then new readings move all the points along
        ok(http.post("/streams/touched/observations", json=regimes(420, 200)))
        expect(chart.locator(".point").nth(1100)).to_be_attached()
        chart.press("ArrowRight")
        expect(page.locator("#tooltip")).to_contain_text(f"reading {seq + 1}")
        for cell in page.locator(".log td").all()[:9]:
            box = cell.bounding_box()
            assert box["x"] + box["width"] < 390
        assert page.evaluate("document.documentElement.scrollWidth") == 390
