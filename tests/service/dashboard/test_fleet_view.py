import re
import shlex
import time

import pytest
from playwright.sync_api import expect

from tests.support.app import client, ok
from tests.support.browser import visit
from tests.support.processes import eventually
from tests.support.readings import regimes

MARKUP = "<img src=x onerror=alert(1)> 50% #1?&[a]"


@pytest.fixture
def http(tmp_path):
    """Each test has a fleet of its own."""
    with client(tmp_path) as service:
        yield service


def ids_on(page):
    return page.locator(".fleet tbody th")


def come_back_to(page):
    """Which refreshes it with no wait."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_an_empty_fleet_shows_a_curl_line_that_works(browser, http):
    with visit(browser, str(http.base_url)) as page:
        curl, url, flag, body = shlex.split(page.locator("pre").inner_text())
        assert (curl, flag) == ("curl", "-d")
        ok(http.post(url, content=body))
        expect(page.locator("tbody tr")).to_contain_text(["loop-7Warming up, 1 of 50"])


def test_search_and_paging_by_keyboard(browser, http):
    names = [f"Loop-{number:02}" for number in range(60)]
    ok(http.post("/observations", json=[{"stream": name, "x": 1} for name in [*names, MARKUP]]))
    with visit(browser, str(http.base_url)) as page:
        expect(ids_on(page)).to_have_text([MARKUP, *names[:49]])
        page.get_by_role("link", name="Next").press("Enter")
        expect(ids_on(page)).to_have_text(names[49:])
        expect(page.locator(".heading")).to_contain_text("Streams 51 to 61 of 61")
        page.get_by_role("link", name="Previous").press("Enter")
        expect(ids_on(page)).to_have_count(50)
        for search, found in [("loop-5", names[50:]), ("?&[a", [MARKUP]), ("L*07", ["Loop-07"]), ("z", [])]:
            page.get_by_label("Search by id").fill(search)
            expect(ids_on(page)).to_have_text(found)
        expect(page.get_by_role("link", name="0 silent")).to_be_visible()


def test_a_change_of_mode_shows_at_once_and_keeps_the_focus(browser, tmp_path):
    with client(tmp_path, token="sesame") as http:
        http.headers["Authorization"] = "Bearer sesame"
        readings = regimes(600)
        clusters = ok(http.post("/streams/a/observations", json=readings))["assignments"]["cluster"]
        other = max(index for index, cluster in enumerate(clusters) if cluster != clusters[-1])
        ok(http.patch(f"/streams/a/clusters/{clusters[other]}", json={"name": MARKUP}))
        with visit(browser, str(http.base_url), viewport={"width": 360, "height": 700}) as page:
            page.get_by_label("Token", exact=True).fill("wrong")
            page.keyboard.press("Enter")
            expect(page.get_by_text("That token is not known.")).to_be_visible()
            page.get_by_label("Token", exact=True).fill("sesame")
            with page.expect_response(re.compile("/events")):
                page.keyboard.press("Enter")
            (link := ids_on(page).get_by_role("link")).focus()
            ok(http.post("/streams/a/observations", json=[readings[other]] * 3))
            expect(page.locator(".ticker")).to_contain_text("a changed to")  # which only an event can bring
            expect(page.locator("tbody .chip bdi")).to_have_text(MARKUP)
            expect(link).to_be_focused()
            episodes = ok(http.get("/streams/a/cluster"))["recent"].split()
            expect(page.locator(".strip i")).to_have_text([episode.partition(":")[0] for episode in episodes])
            assert page.evaluate("document.documentElement.scrollWidth") == 360
            page.reload()
            expect(ids_on(page)).to_have_text(["a"])
            page.get_by_role("button", name="Sign out").click()
            expect(page.get_by_role("dialog")).to_contain_text("needs a token")


def test_missed_events_bring_a_reload_and_a_broken_feed_resumes(browser, http):
    """The page's clock stands still, but for less than the pause after which it would ask anyway."""
    feeds = []
    with visit(browser, str(http.base_url)) as page:
        page.clock.install(time=0)
        page.clock.pause_at(60)
        page.route("**/events?*", lambda route: feeds.append(route))
        page.reload()
        with page.expect_request("**/events?*"):
            page.clock.run_for(1)
        ok(http.put("/streams/a", json={}), 201)
        expect(page.get_by_text("No streams yet")).to_be_visible()
        with page.expect_event("requestfinished", lambda request: "/events" in request.url):
            feeds[-1].fulfill(body='id: 7-0\nevent: missed\ndata: {"event":"missed"}\n\n')
        page.wait_for_timeout(200)
        page.clock.run_for(1500)
        expect(ids_on(page)).to_have_text(["a"])
        with page.expect_request("**/events?*after=7-0"):
            page.clock.resume()


def test_it_says_when_the_service_is_away_and_recovers(browser, http):
    ok(http.post("/streams/a/observations", json={"x": 1}))
    with visit(browser, str(http.base_url)) as page:
        expect(ids_on(page)).to_have_text(["a"])
        page.context.set_offline(True)
        come_back_to(page)
        expect(page.locator("#away")).to_contain_text("The service is away")
        expect(ids_on(page)).to_have_text(["a"])
        page.context.set_offline(False)
        expect(page.locator("#away")).to_be_hidden()


def test_silent_and_unreadable_streams_are_marked(browser, http):
    ok(http.post("/streams/a/observations", json={"x": 1}))
    listing = ok(http.get("/streams"))
    row = listing["streams"][0]
    row["arrived"] = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - 7230))
    row["silent"] = True
    listing["streams"].append(dict.fromkeys(row) | {"stream": "b", "status": "unreadable"})
    with visit(browser, str(http.base_url)) as page:
        page.route("**/streams?*", lambda route: route.fulfill(json=listing))
        page.reload()
        expect(page.locator("tbody tr")).to_contain_text(["silent for 2 h", "Unreadable"])


def test_counts_are_filters_and_a_name_has_one_colour(browser, http):
    for stream, modes in [("a", (0, 1)), ("b", (1, 0)), ("c", (1, 0))]:
        names = [{"name": "slow", "where": {"x": [None, 0]}}, {"name": "quick"}]
        ok(
            http.put(
                f"/streams/{stream}", json={"names": names, "gap_seconds": 0.1 if stream == "c" else 900}
            ),
            201,
        )
        ok(http.post(f"/streams/{stream}/observations", json=regimes(330, modes=modes)))
    with visit(browser, str(http.base_url)) as page:
        page.get_by_label("Colour of quick").fill("#ff0000")
        for stream, mode in [("a", "2"), ("b", "1")]:
            episode = page.locator(f"tr[data-key={stream}] .strip span", has_text=mode).last
            expect(episode).to_have_css("background-color", "rgb(255, 0, 0)")
        page.get_by_role("link", name="2 quick").click()
        expect(ids_on(page)).to_have_text(["b", "c"])
        expect(page.locator(".heading")).to_contain_text("2 streams of 3")
        page.get_by_role("link", name="1 silent").click()
        expect(ids_on(page)).to_have_text(["c"])
        page.get_by_role("link", name="2 quick").click()
        page.get_by_role("link", name="1 silent").click()
        expect(ids_on(page)).to_have_text(["a", "b", "c"])


def test_back_finds_the_place_and_a_long_id_has_room(browser, http):
    names = [f"Plant north - line {number:02} - compressor 1 - main drive bearing" for number in range(40)]
    ok(http.post("/observations", json=[{"stream": name, "x": 1} for name in names]))
    with visit(browser, str(http.base_url), viewport={"width": 1500, "height": 700}) as page:
        for search, found in [(names[7].upper(), 1), ("plant* ", 40)]:
            page.get_by_label("Search by id").fill(search)
            expect(ids_on(page)).to_have_count(found)
        (link := page.get_by_role("link", name=names[35])).scroll_into_view_if_needed()
        place = link.bounding_box()
        assert place["height"] < 25
        for back in (page.go_back, page.locator(".trail a").click):
            link.click()
            expect(page.get_by_role("heading", level=1)).to_have_text(names[35])
            back()
            eventually(lambda: link.bounding_box() == place, 10)
        expect(page.get_by_label("Search by id")).to_have_value("plant* ")


def test_a_reply_that_stalls_midway_is_noticed(browser, http):
    stall = """() => {
        window.fetch = async (_, { signal }) =>
            new Response(new ReadableStream({ start: (body) => (signal.onabort = () => body.error()) }));
    }"""
    with visit(browser, str(http.base_url)) as page:
        expect(page.locator("#live")).to_have_text("Live")
        page.clock.install()
        page.evaluate(stall)
        come_back_to(page)
        page.clock.run_for(15_000)
        expect(page.locator("#live")).to_have_text("Away")


def test_a_new_token_leaves_nothing_of_the_old_ones(browser, tmp_path):
    tokens = [{"token": "wide", "right": "admin"}, {"token": "narrow", "right": "read", "streams": "z*"}]
    with client(tmp_path, tokens=tokens) as http:
        http.headers["Authorization"] = "Bearer wide"
        ok(http.post("/streams/secret/observations", json=regimes(220)))
        with visit(browser, str(http.base_url)) as page:
            page.get_by_label("Token", exact=True).fill("wide")
            with page.expect_response(re.compile("/events")):
                page.keyboard.press("Enter")
            ok(http.patch("/streams/secret/clusters/1", json={"name": "idle"}))
            expect(page.locator(".ticker")).to_contain_text("secret")
            page.route("**/summary?*", lambda route: route.fulfill(status=401), times=1)
            come_back_to(page)
            page.get_by_label("Token", exact=True).fill("narrow")
            page.keyboard.press("Enter")
            expect(page.locator("main")).to_contain_text("No streams that this token may see")
            expect(page.locator("main")).not_to_contain_text("secret")
