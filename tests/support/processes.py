"""Free ports, and waiting for what another process does."""

import os
import random
import socket
import time
from contextlib import suppress

# Below the ports that the system hands out, or any connection could take one before its server has started.
# Each test worker has its own share, in an order that another run does not have.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_PORTS = list(range(20_000 + _WORKER, 32_768, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))))
random.Random().shuffle(_PORTS)


def free_port():
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", _PORTS.pop())) as trial:
            return trial.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(condition, seconds=30, pause=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return value
