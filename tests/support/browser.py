"""Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

_FLAGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
_PATIENCE = 30_000  # ms


@contextmanager
def chromium(program):
    path = program("chromium", "apt install chromium")
    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def visit(browser, url, **options):
    """A page at `url`. A script error, a breach of the policy, or a request elsewhere fails the test."""
    faults, requested = [], []
    with browser.new_context(**options) as context:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: requested.append(request.url))
        page.goto(url)
        yield page
    assert faults == [], faults
    assert [each for each in requested if not each.startswith(url.partition("#")[0].rstrip("/"))] == []
