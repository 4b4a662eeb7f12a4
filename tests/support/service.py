"""`modewatch serve` in processes of its own, to be killed, stopped and started again."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx

from service.coordinator.kernels import compilation
from tests.support.app import connect
from tests.support.command import MODEWATCH
from tests.support.processes import eventually, free_port, listens


class Service:
    """By default its store is SQLite, in `folder`. `http` is a client of it.

    `prelude` is Python that its first process runs before the command.
    """

    def __init__(self, folder, *flags, store=None, config=None, prelude=""):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.store = store or f"sqlite:///{folder}/modewatch.db"
        self.http = connect(self.url)
        self._log = folder / f"service-{self.port}.log"
        *python, script = MODEWATCH
        self._command = [
            *python,
            f"{prelude}\n{script}",
            "serve",
            "--port",
            self.port,
            "--store",
            self.store,
            *flags,
        ]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MODEWATCH_")}
        self._env = inherited | {"TMPDIR": str(folder)}
        if config is not None:
            self.config_file = folder / f"service-{self.port}.toml"
            self.config_file.write_text(config)
            self._command += ["--config", self.config_file]

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    @property
    def log(self):
        return self._log.read_text()

    def start(self):
        compilation().result()  # once, here, so that each worker finds the kernels in the cache
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                list(map(str, self._command)), env=self._env, stdout=log, stderr=log, start_new_session=True
            )
        eventually(self._is_ready, 120, pause=0.1)
        return self

    def kill(self):
        """kill -9, of its workers too."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        eventually(lambda: not self.listens())

    def stop(self):
        """SIGTERM. Returns its exit status."""
        self.process.terminate()
        return self.process.wait(30)

    def listens(self):
        return listens(self.port)

    def memory(self, figure):
        """In bytes, by its name in /proc/PID/status. With one worker, on Linux."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(f"{figure}:")[2].split()[0]) * 1024

    def _is_ready(self):
        assert self.process.poll() is None, self.log
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200
        return False
