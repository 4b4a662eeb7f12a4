import itertools

import pytest

from tests.support.app import client, ok
from tests.support.readings import regimes

_numbers = itertools.count()


@pytest.fixture(scope="session")
def http(tmp_path_factory):
    """One service for all these tests, so each uses streams of its own."""
    with client(tmp_path_factory.mktemp("service")) as http:
        yield http


@pytest.fixture
def name():
    return f"s{next(_numbers):04}"


@pytest.fixture
def stream(name):
    """The path of a stream that does not exist yet."""
    return f"/streams/{name}"


@pytest.fixture
def taught(http, stream):
    """The path of a stream that has learnt two modes from 400 timed readings, and is in the one at (5, 5)."""
    ok(http.post(f"{stream}/observations", json=regimes(400, timed=True)))
    return stream
