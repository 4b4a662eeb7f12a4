import re
import shlex
import socket
import threading
import time
from contextlib import contextmanager

import httpx
import uvicorn
from playwright.sync_api import expect

from service.config import Config
from service.http.app import create_app
from tests.support.app import client, ok
from tests.support.browser import visit
from tests.support.readings import regimes

MARKUP = "<img src=x onerror=alert(1)> 50% #1?&[a]"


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
        page.get_by_role("link", name="Previous").press("Enter")
        expect(ids_on(page)).to_have_count(50)
        for search, found in [("loop-5", names[50:]), ("?&[a", [MARKUP]), ("L*07", ["Loop-07"]), ("z", [])]:
            page.get_by_label("Search by id").fill(search)
            expect(ids_on(page)).to_have_text(found)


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
    listing["streams"].append(dict.fromkeys(row) | {"stream": "b", "status": "unreadable"})
    with visit(browser, str(http.base_url)) as page:
        page.route("**/streams?*", lambda route: route.fulfill(json=listing))
        page.reload()
        expect(page.locator("tbody tr")).to_contain_text(["silent for 2 h", "Unreadable"])


@contextmanager
def behind_prefix(folder, prefix):
    """The service as a proxy that strips `prefix` shows it. Nothing else is served."""
    app = create_app(Config(store=f"sqlite:///{folder}/modewatch.db"))

    async def proxy(scope, receive, send):
        if scope["type"] == "http":
            assert scope["path"].startswith(prefix)
            path = prefix + (scope["path"].removeprefix(prefix) or "/")
            scope = {**scope, "root_path": prefix, "path": path}
        await app(scope, receive, send)

    server = uvicorn.Server(uvicorn.Config(proxy, interface="asgi3", ws="none", log_config=None))
    listener = socket.create_server(("127.0.0.1", 0))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}{prefix}"
    finally:
        server.should_exit = True
        thread.join(30)


def test_it_works_behind_a_path_prefix(browser, tmp_path):
    with behind_prefix(tmp_path, "/tools/modes") as url, visit(browser, url) as page:
        expect(page.locator("pre")).to_contain_text(f"curl {url}/streams/")
        ok(httpx.put(f"{url}/streams/a", json={}, trust_env=False), 201)
        come_back_to(page)
        page.get_by_role("link", name="a", exact=True).click()
        expect(page.get_by_role("region", name="Now")).to_contain_text("Warming up, 0 of 50")
