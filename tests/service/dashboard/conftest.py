import pytest

from tests.support.app import client
from tests.support.browser import chromium, visit


# Not for the session: Playwright keeps an event loop running, and other tests need to start their own.
@pytest.fixture(scope="module")
def browser(program):
    with chromium(program) as running:
        yield running


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with client(tmp_path_factory.mktemp("dashboard")) as service:
        yield service


@pytest.fixture(scope="module")
def page(browser, http):
    """One for all, so that the chart script is loaded once."""
    with visit(browser, str(http.base_url), timezone_id="Asia/Tokyo") as page:
        yield page
