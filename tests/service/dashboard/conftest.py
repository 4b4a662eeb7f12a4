import pytest

from tests.support.app import client
from tests.support.browser import chromium


# Not for the session: Playwright keeps an event loop running, and other tests need to start their own.
@pytest.fixture(scope="module")
def browser(program):
    with chromium(program) as running:
        yield running


@pytest.fixture
def http(tmp_path):
    with client(tmp_path) as service:
        yield service
