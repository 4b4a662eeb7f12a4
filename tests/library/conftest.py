import pandas as pd
import pytest

import modewatch
from tests.support.readings import regimes
from tests.support.service import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("library"), config="[limits]\nreadings = 300") as running:
        yield running


@pytest.fixture
def client(service):
    with modewatch.Client(service.url) as connected:
        yield connected


@pytest.fixture
def frame():
    """Two modes and then a third, a reading a minute."""
    readings = regimes(600) + regimes(300, 600, modes=(2, 0))
    return pd.DataFrame(
        readings, pd.date_range("2026-03-02 20:00", periods=900, freq="min", tz="Europe/Prague")
    )
