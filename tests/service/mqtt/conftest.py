from contextlib import ExitStack

import pytest

from service.mqtt import link, outgoing
from tests.support.broker import Mosquitto


@pytest.fixture
def broker_with(program, tmp_path):
    """Starts a Mosquitto with more lines of configuration."""
    mosquitto = program("mosquitto", "apt install mosquitto")
    with ExitStack() as stack:
        yield lambda more: stack.enter_context(Mosquitto(mosquitto, tmp_path / "broker", more))


@pytest.fixture
def broker(broker_with):
    return broker_with("")


@pytest.fixture
def brisk(monkeypatch):
    """Shortens the bridge's pauses."""
    monkeypatch.setattr(link, "_FIRST_PAUSE_SECONDS", 0.05)
    for name in ("_PAUSE_SECONDS", "_SWEEP_SECONDS", "_SUBSCRIBING_SECONDS"):
        monkeypatch.setattr(outgoing, name, 0.02)
