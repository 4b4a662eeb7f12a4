"""What every test may need: outside programs and real data, each skipped aloud when it is absent."""

import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"real_data", "browser"}.intersection(item.fixturenames):
            item.add_marker("slow")
    gc.freeze()  # or each full collection would look through all the libraries, and stall a test's threads


@pytest.fixture(scope="session")
def program():
    """Find an outside program, or skip and say how to get it. Under `.ci/run` its absence is a failure."""

    def find(name, how):
        path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
        if path is None:
            stop = pytest.fail if os.environ.get("MODEWATCH_REQUIRE_PROGRAMS") else pytest.skip
            stop(f"{name} is not installed; get it with: {how}")
        return path

    return find


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data that MODEWATCH_DATA names."""
    folder = os.environ.get("MODEWATCH_DATA")
    if not folder:
        pytest.skip("needs real data; set MODEWATCH_DATA to its folder")
    return Path(folder).resolve()
