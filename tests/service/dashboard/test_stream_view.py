import io
import math
import random
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from scipy.io import wavfile

from tests.support.app import ok
from tests.support.browser import visit
from tests.support.dashboard import panel, show, traces
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.waveforms import stays

MARKUP = "<b>50% #1?&[a]"
PATH = f"/streams/{quote(MARKUP, safe='')}"
FEATURE = "<i>y"
SYMBOLS = ["circle", "square", "diamond"]  # by group


@pytest.fixture(scope="module")
def taught(http):
    """Its features are named like markup, and like a column of the history."""
    ok(http.put(PATH, json={"model": "saliency", "context": "lane"}), 201)
    readings = [
        {"probability": reading["x"], FEATURE: reading["y"], "lane": "ab"[index // 100 % 2]}
        for index, reading in enumerate(regimes(400))
    ]
    ok(http.post(f"{PATH}/observations", json=[*readings, {"probability": 900, FEATURE: 0, "lane": "a"}]))
    return readings


def percent(share):
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def test_the_panels_show_what_the_api_says(page, http, taught):
    show(page, MARKUP)
    model = ok(http.get(f"{PATH}/model"))
    clusters = model["clusters"]
    assert len(clusters) == 2
    expect(panel(page, "Now")).to_contain_text(ok(http.get(f"{PATH}/cluster"))["name"])
    saliencies = [percent(cluster["saliency"][name]) for name in model["features"] for cluster in clusters]
    expect(panel(page, "Saliency").locator("td")).to_have_text(saliencies)
    expect(panel(page, "Episodes").locator("tbody tr")).to_have_count(len(ok(http.get(f"{PATH}/episodes"))))
    expect(panel(page, "Outliers").locator("tbody tr").first).to_contain_text("900")

    page.get_by_label("Context").select_option("b")
    chances = [percent(step["probability"]) for step in model["transitions"] if step["context"] == "b"]
    expect(panel(page, "Transitions").locator("td")).to_have_text(chances)
    page.get_by_label("Readings ahead").select_option("100")
    forecast = sorted(ok(http.get(f"{PATH}/cluster?steps=100"))["next"].values(), reverse=True)
    expect(panel(page, "Forecast").locator("li > :last-child")).to_have_text(list(map(percent, forecast)))
    assert page.locator("main b:has-text('#1'), main i:has-text('y')").count() == 0


def test_readings_are_drawn_in_the_colour_of_their_mode(page, http, taught):
    show(page, MARKUP)
    drawn = [each for each in traces(page, "Readings") if each.get("yaxis") == "y2" and "marker" in each]
    for cluster in (1, 2):
        colour = page.get_by_label(f"Colour of mode {cluster}").input_value()
        its = [
            row["reading.probability"]
            for row in ok(http.get(f"{PATH}/history"))
            if row["counted_as"] == cluster
        ]
        assert [each["y"] for each in drawn if each["marker"]["color"] == colour] == [its]
    assert 900 in drawn[-1]["y"]
    assert drawn[-1]["marker"]["symbol"] == "circle-open"


def test_a_cluster_is_renamed_in_place(page, http, taught):
    show(page, MARKUP)
    name = page.get_by_label("Name of mode 1")
    described = name.input_value()
    name.fill("<b>jam")
    ok(http.post(f"{PATH}/observations", json=taught[-1]))
    page.get_by_label("Last readings").dispatch_event("change")
    expect(panel(page, "Now")).to_contain_text("402 readings")  # and the typing has survived that update
    name.press("Enter")
    expect(panel(page, "Transitions")).to_contain_text("<b>jam")
    assert ok(http.get(f"{PATH}/model"))["clusters"][0]["name"] == "<b>jam"
    name.fill("x" * 5000)
    name.press("Enter")
    expect(panel(page, "Modes").get_by_role("alert")).to_contain_text(
        "Not done. The name may have at most 200"
    )
    name.fill("")
    name.press("Enter")
    expect(name).to_have_value(described)


def test_a_point_has_a_tooltip_and_a_zoom_outlasts_an_update(page, http, taught):
    def span():
        return chart.evaluate("chart => chart.layout.xaxis.range")

    show(page, MARKUP)
    traces(page, "Readings")
    chart = panel(page, "Readings").locator(".chart")
    chart.locator(".point").last.hover(force=True)
    expect(page.locator("#tooltip")).to_contain_text(FEATURE)
    whole, box = span(), chart.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 600, box["y"] + 60, steps=3)
    page.mouse.up()
    expect(page.get_by_label("First reading")).to_be_visible()
    zoomed = span()
    assert chart.evaluate("chart => chart.layout.yaxis2.range[1]") < 20  # though one reading is 900
    assert whole[0] < zoomed[0] < zoomed[1] < whole[1]
    ok(http.post(f"{PATH}/observations", json={"probability": 7777, FEATURE: 0, "lane": "a"}))
    page.get_by_label("Times", exact=True).dispatch_event("change")
    expect(panel(page, "Now")).to_contain_text(f"{ok(http.get(f'{PATH}/cluster'))['seq']} readings")
    assert span() == zoomed
    page.mouse.dblclick(box["x"] + 300, box["y"] + 60)
    eventually(lambda: span() == [whole[0], whole[1] + 1], 5)
    expect(panel(page, "Outliers")).to_contain_text("7,777")


def test_the_history_can_be_downloaded(page, http, taught):
    show(page, MARKUP)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download history").click()
    assert download.value.path().read_bytes() == http.get(f"{PATH}/history?format=csv").content


def test_a_dark_phone_shows_it_all_without_scrolling_sideways(page, taught):
    show(page, MARKUP)
    traces(page, "Readings")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 17, 23)")
    expect(page.locator(".main-svg").first).to_have_attribute("width", "314")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 1280, "height": 720})


@pytest.mark.parametrize("family", ["uniform", "student"])
def test_the_scatter_outlines_each_cluster(page, http, family):
    ok(http.put(f"/streams/{family}", json={"model": family}), 201)
    ok(http.post(f"/streams/{family}/observations", json=regimes(300, timed=True)))
    show(page, family)
    clusters = ok(http.get(f"/streams/{family}/model"))["clusters"]
    parts = [part for cluster in clusters for part in cluster["parts"] or [cluster]]
    outlines = [each for each in traces(page, "Where the modes lie") if each.get("fill")]
    assert len(outlines) == len(parts) >= 2
    for outline, part in zip(outlines, parts, strict=True):
        top = part["upper"]["y"] if family == "uniform" else part["center"]["y"] + 2 * part["spread"]["y"]
        assert max(outline["x"]) == pytest.approx(top)


def test_timed_readings_span_the_chart_in_utc(page, http):
    readings = [{"time": f"2026-03-02T07:{minute:02}:00Z", "x": minute % 7} for minute in range(41)]
    ok(http.post("/streams/timed/observations", json=readings))
    show(page, "timed")
    expect(panel(page, "Readings").locator(".point")).to_have_count(41)
    expect(panel(page, "Readings").locator(".xtick")).to_contain_text(["07:00", "07:20", "07:40"])


def analyse(page, kind):
    """The result, as the service gave it to the page."""
    analysis = panel(page, "Analysis")
    analysis.get_by_label("Kind").select_option(kind)
    with page.expect_response(lambda reply: reply.url.endswith("/analyses")) as started:
        analysis.get_by_role("button", name="Analyse").click()
    expect(analysis.locator(".point").first).to_be_attached()
    return page.request.get(f"{page.url.partition('/#')[0]}{started.value.headers['location']}").json()[
        "result"
    ]


@pytest.mark.parametrize(
    ("kind", "groups_of"),
    [
        ("saliency", lambda result: result["clusters"]),
        ("hierarchy", lambda result: result["nodes"]),
        ("views", lambda result: [group for view in result["views"] for group in view["profiles"]]),
    ],
)
def test_an_analysis_is_started_and_drawn(page, http, kind, groups_of):
    http.put("/streams/long", json={"history": 150}).raise_for_status()  # so its labels do not begin at seq 1
    ok(http.post("/streams/long/observations", json=regimes(230, timed=True)))
    show(page, "long")
    result = analyse(page, kind)
    expect(panel(page, "Analysis").locator(".groups .badge")).to_have_count(len(groups_of(result)))
    rows = ok(http.get("/streams/long/history"))
    drawn = {
        frozenset(point): SYMBOLS.index(each["marker"]["symbol"]) + 1
        for each in traces(page, "Analysis")[:-1]
        for point in zip(each["x"], each["y"], strict=True)
    }
    assert [drawn[frozenset([row["x"], row["y"]])] for row in rows] == result["labels"]
    page.get_by_label("Kind").select_option("subspaces")
    expect(panel(page, "Analysis").locator(".result")).to_have_count(0)


def test_an_analysis_that_is_refused_says_why(page, http):
    ok(http.post("/streams/short/observations", json={"x": 1}))
    show(page, "short")
    page.get_by_role("button", name="Analyse").click()
    expect(panel(page, "Analysis")).to_contain_text("No result. Too few")


def test_a_shape_stream_is_shown_as_its_paths(page, http):
    """Quarter circles to the left and right, in degrees, about 100 m across."""
    jitter = random.Random(0)
    arc = [(math.sin(step / 10), 1 - math.cos(step / 10)) for step in range(16)]
    tracks = [
        [(14 + x / 500 + jitter.gauss(0, 1e-5), 60 + side * y / 1000) for x, y in arc]
        for side in [1, -1] * 35
    ]
    points = [
        {"track": f"car-{number}", "lon": lon, "lat": lat, "end": step == 15}
        for number, track in enumerate(tracks)
        for step, (lon, lat) in enumerate(track)
    ]
    ok(http.put("/streams/junction", json={"model": "shape"}), 201)
    ok(http.post("/streams/junction/observations", json=points))
    show(page, "junction")
    lines = [each for each in traces(page, "Paths") if each["mode"] == "lines" and each["x"]]
    clusters = ok(http.get("/streams/junction/model"))["clusters"]
    typical = [
        list(map(list, zip(each["x"], each["y"], strict=True)))[:-1] for each in lines if "customdata" in each
    ]
    assert typical == [cluster["path"] for cluster in clusters]
    warm_up = lines[0]
    end = warm_up["x"].index(None) - 1
    assert (warm_up["x"][end], warm_up["y"][end]) == pytest.approx(tracks[0][-1], abs=5e-5)
    expect(panel(page, "Readings")).to_have_count(0)

    odd = [{"track": "<b>odd", "lon": 14 - x / 500, "lat": 60 + y / 1000, "end": y > 0.9} for x, y in arc]
    ok(http.post("/streams/junction/observations", json=odd))
    expect(panel(page, "Paths").locator(".lettered").first).to_contain_text("A <b>odd")
    expect(panel(page, "Outliers")).to_contain_text("<b>odd")

    result = analyse(page, "shapes")
    expect(panel(page, "Analysis").locator(".groups .badge")).to_have_count(len(result["clusters"]))


def test_an_unknown_stream_is_named(page):
    show(page, "nobody")
    expect(page.locator("main")).to_contain_text("There is no stream 'nobody'")


def test_a_mode_has_the_colour_that_it_was_given(page, http):
    cluster = ok(http.post("/streams/painted/observations", json=regimes(300)))["assignments"]["cluster"][-1]
    show(page, "painted")
    ok(http.patch(f"/streams/painted/clusters/{cluster}", json={"color": "#f00"}))
    badge = page.locator(".badge", has_text=str(cluster)).first
    expect(badge).to_have_css("background-color", "rgb(255, 0, 0)")


def test_anomalies_are_numbered_as_the_streams_readings(page, http):
    readings = regimes(400)
    readings[349]["y"] = 60
    ok(http.put("/streams/numbered", json={"history": 200}), 201)
    ok(http.post("/streams/numbered/observations", json=readings))
    show(page, "numbered")
    assert 149 in analyse(page, "saliency")["anomalies"]
    expect(panel(page, "Analysis").locator("pre")).to_contain_text(re.compile(r"at reading.* 350\b"))
    page.reload()
    panel(page, "Analysis").get_by_role("button", name="Reading 350").click()
    expect(page.get_by_label("First reading")).to_have_value("300")


def test_of_many_features_the_telling_ones_are_shown(page, http):
    noise = random.Random(0)
    readings = [{f"f{n}": noise.gauss(0, 1) for n in range(30)} | each for each in regimes(300)]
    ok(http.post("/streams/wide/observations", json=[*readings, readings[-1] | {"f20": 999}]))
    show(page, "wide")
    expect(panel(page, "Readings").locator(".lanes div")).to_contain_text(["x", "y"])
    expect(panel(page, "Readings")).to_contain_text(re.compile("By reading number.*4 most telling of 32"))
    assert [page.get_by_label(side, exact=True).input_value() for side in ("Up", "Across")] == ["x", "y"]
    assert set(panel(page, "Modes").locator("li p bdi").all_inner_texts()[:2]) == {"x", "y"}
    expect(panel(page, "Outliers").locator("thead th").nth(3)).to_have_text("f20")


def test_axis_labels_are_whole_and_in_their_place(page, http):
    readings = [{"time": 1_700_000_000 + 60 * n, "x": -1250.25 - n / 100, "y": n % 5} for n in range(30)]
    ok(http.post("/streams/early/observations", json=readings))
    show(page, "early")
    traces(page, "Readings")
    panel(page, "Readings").locator(".chart").press("ArrowLeft")
    expect(page.locator("#tooltip")).to_contain_text("-1,250.54")
    chart = panel(page, "Readings").locator(".chart")
    box, label = chart.bounding_box(), chart.locator(".y2tick text").first
    expect(label).to_contain_text("−1")
    assert label.bounding_box()["x"] >= box["x"]
    assert chart.locator(".xtick").first.bounding_box()["y"] > box["y"] + box["height"] - 40


def test_trouble_gaps_totals_and_local_times(page, http):
    readings = regimes(1500, timed=True)
    for each in readings[1300:]:
        each.update(time=each["time"] + 40_000, x=each["x"] + 30, y=1.5)
    ok(http.put("/streams/troubled", json={"baseline": 600, "timezone": "Asia/Tokyo"}), 201)
    ok(http.post("/streams/troubled/observations", json=readings[:1290]))
    show(page, "troubled")
    expect(panel(page, "Outlook")).to_contain_text("is likely to last another 1")
    ok(http.post("/streams/troubled/observations", json=readings[1290:]))
    expect(panel(page, "Now").locator(".flag")).to_contain_text(["unusual", "y: stuck"])
    expect(panel(page, "Readings")).to_contain_text(
        "unusual · amber bar: unhealthy sensor · a break in the line: a gap"
    )
    page.get_by_label("Times", exact=True).select_option("local")
    expect(panel(page, "Episodes").locator("tbody tr").last).to_contain_text("2023-11-15 07:13:20")
    first = ok(http.get("/streams/troubled/totals?by=name"))[0]
    hours = f"{round(first['seconds'] / 3600, 1):g} h"
    expect(day := panel(page, "Hours by day").locator("tbody tr").last).to_contain_text("2023-11-15")
    column = panel(page, "Hours by day").locator("thead bdi").all_text_contents().index(first["name"])
    expect(day.locator("td").nth(column + 1)).to_have_text(hours)
    panel(page, "Readings").locator(".chart").press("ArrowLeft")
    expect(page.locator("#tooltip p", has_text="unusual")).to_contain_text(["x unusual"])
    page.get_by_label("From", exact=True).fill("2023-11-16T17:00")
    expect(panel(page, "Readings").locator(".xtick").first).to_contain_text("17:0016 Nov 2023")
    page.get_by_label("Times", exact=True).select_option("UTC")


def test_hours_and_episodes_are_shown_under_the_names_that_rules_give(page, http):
    """One mode, whose readings are a quarter `low`."""
    names = [{"name": "low", "where": {"x": [None, 0]}}, {"name": "high", "where": {"x": [0, None]}}]
    noise = random.Random(0)
    readings = [
        {"time": 1_700_006_400 + 60 * at, "x": abs(noise.gauss(0, 1)) * (-1 if at % 4 == 0 else 1)}
        for at in range(481)
    ]
    ok(http.put("/streams/ruled", json={"names": names, "clusters": 1}), 201)
    ok(http.post("/streams/ruled/observations", json=readings))
    show(page, "ruled")
    page.get_by_label("Times", exact=True).select_option("UTC")
    expect(panel(page, "Hours by day").locator("thead bdi")).to_have_text(["high", "low"])
    expect(panel(page, "Hours by day").locator("tbody td")).to_have_text(["", "6 h", "2 h", "8 h"])
    expect(panel(page, "Episodes").locator("tbody bdi").nth(0)).to_have_text("low")
    expect(panel(page, "Episodes").locator("tbody bdi").nth(1)).to_have_text("high")


def test_modes_that_are_close_for_their_size_read_apart_and_a_forgotten_one_keeps_its_name(page, http):
    readings = [{"time": each["time"], "p": 1013.25 + 0.03 * each["x"]} for each in regimes(400, timed=True)]
    ok(http.post("/streams/barometer/observations", json=readings))
    show(page, "barometer")
    centers = panel(page, "Modes").locator("li p b")
    expect(centers).to_have_count(2)
    assert sorted(round(float(text.replace(",", "")), 1) for text in centers.all_inner_texts()) == [
        1013.1,
        1013.4,
    ]
    ok(http.patch("/streams/barometer/clusters/1", json={"name": "jam"}))
    assert http.delete("/streams/barometer/clusters/1").status_code == 204
    expect(centers).to_have_count(1)
    expect(panel(page, "Hours by day").locator("thead")).to_contain_text("jam")


def test_late_readings_and_the_hour_that_comes_twice_lie_in_order_of_time(browser, http):
    start = 1_698_537_600  # an hour before Prague's clocks go back from 03:00
    readings = [{"time": start - 3600 + 300 * step, "x": step % 7} for step in range(48)]
    for part in (readings[:10] + readings[30:], readings[10:20]):
        ok(http.post("/streams/autumn/observations", json=part))
    with visit(browser, f"{http.base_url}/#/?stream=autumn", timezone_id="Europe/Prague") as page:
        page.get_by_label("Times", exact=True).select_option("local")
        expect(panel(page, "Readings").locator(".xtick", has_text="02:30")).to_have_count(2)
        (line,) = [each for each in traces(page, "Readings") if each.get("name") == "line"]
    times = [1000 * each["time"] for each in readings]
    assert line["x"] == [*times[:20], None, *times[30:]]


def test_a_real_detectors_silence_breaks_the_line_and_takes_its_time(page, http, real_data):
    ok(http.post("/uploads?stream=mndot", content=(real_data / "traffic/mndot-6005.csv").read_bytes()))
    show(page, "mndot")
    page.get_by_label("Last readings").select_option("2000")
    expect(panel(page, "Readings").locator(".xtick").first).to_contain_text("4 Sep")
    times = next(each["x"] for each in traces(page, "Readings") if each.get("name") == "line")
    silences = [times[at + 1] - times[at - 1] for at, time in enumerate(times) if time is None]
    assert max(silences) / 86_400_000 == pytest.approx(3.5, abs=0.1)


def test_a_wav_file_makes_a_rhythm_stream_whose_spectra_are_drawn(page, http):
    wavfile.write(file := io.BytesIO(), 1000, stays("hum", "whine", "hum") / 6)
    ok(http.post("/uploads?stream=fan", content=file.getvalue()))
    show(page, "fan")
    spectra = [each["spectrum"]["channel 1"] for each in ok(http.get("/streams/fan/model"))["clusters"]]
    assert len(spectra) == 2
    assert [{"frequency": each["x"], "amplitude": each["y"]} for each in traces(page, "Spectra")] == spectra
    expect(panel(page, "Spectra")).to_contain_text("by frequency in Hz")
