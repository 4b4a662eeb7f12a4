"""A Home Assistant of the test's own. It listens on loopback, and has no `default_config` to find devices."""

import json
import subprocess
from contextlib import suppress

import httpx

from tests.support.app import connect, ok
from tests.support.processes import eventually, free_port


class HomeAssistant:
    def __init__(self, program, folder, configuration):
        self._program, self._folder, port = program, folder, free_port()
        self._url = f"http://127.0.0.1:{port}"
        self.http = connect(self._url)
        (folder / ".storage").mkdir(parents=True)
        (folder / "configuration.yaml").write_text(configuration)
        # Given in YAML, this would be on trial, and a restart would go back to every address.
        server = {"server_host": ["127.0.0.1"], "server_port": port}
        (folder / ".storage/http").write_text(json.dumps({"version": 1, "key": "http", "data": server}))

    def __enter__(self):
        try:
            self._launch()
            self._sign_up()
            self._await_running()
        except BaseException:
            self._process.kill()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def start(self):
        self._launch()
        self._await_running()

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def use_broker(self, port):
        flow = ok(self.http.post("/api/config/config_entries/flow", json={"handler": "mqtt"}))
        form = {"broker": "127.0.0.1", "port": port}
        form["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        done = ok(self.http.post(f"/api/config/config_entries/flow/{flow['flow_id']}", json=form))
        assert done["type"] == "create_entry", done

    def entity(self, entity_id):
        return self.http.get(f"/api/states/{entity_id}").json()

    def await_state(self, entity_id, state):
        """None stands for no such entity."""
        eventually(lambda: self.entity(entity_id).get("state") == state, 60, pause=0.1)

    def set_state(self, entity_id, state, **attributes):
        body = {"state": str(state), "attributes": attributes}
        self.http.post(f"/api/states/{entity_id}", json=body).raise_for_status()

    def render(self, template):
        return self.http.post("/api/template", json={"template": template}).text

    def _launch(self):
        with (self._folder / "log").open("a") as log:
            command = [self._program, "--config", self._folder, "--skip-pip"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, env={})

    def _sign_up(self):
        self._await("/api/onboarding", lambda reply: reply.is_success)
        client = {"client_id": self._url}
        user = {"name": "test", "username": "test", "password": "test", "language": "en"}
        code = ok(self.http.post("/api/onboarding/users", json=client | user))["auth_code"]
        grant = ok(
            self.http.post("/auth/token", data=client | {"grant_type": "authorization_code", "code": code})
        )
        self.http.headers["Authorization"] = f"Bearer {grant['access_token']}"

    def _await_running(self):
        self._await("/api/config", lambda reply: reply.is_success and reply.json()["state"] == "RUNNING")

    def _await(self, path, is_ready):
        def answers():
            assert self._process.poll() is None, self.log
            with suppress(httpx.TransportError):
                return is_ready(self.http.get(path))
            return False

        eventually(answers, 180, pause=0.5)
