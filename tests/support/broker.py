"""A Mosquitto of the test's own, and a client to talk to it."""

import getpass
import json
import queue
import subprocess
import time

from paho.mqtt.client import CallbackAPIVersion, Client
from paho.mqtt.publish import multiple

from tests.support.processes import eventually, free_port, listens


class Mosquitto:
    """It keeps sessions and retained messages in `folder`, across a restart."""

    def __init__(self, program, folder, more=""):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._program, self._folder = program, folder
        folder.mkdir()
        (folder / "conf").write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\n"
            f"persistence true\npersistence_location {folder}/\nlog_type all\n{more}"
        )

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen([self._program, "-c", self._folder / "conf"], stderr=log)
        eventually(self._listens)
        return self

    def stop(self, forget=False):
        self._process.terminate()
        self._process.wait()
        if forget:
            (self._folder / "mosquitto.db").unlink()

    @property
    def log(self):
        """Since the last start."""
        return (self._folder / "log").read_text()

    def await_subscriber(self):
        eventually(lambda: "Sending SUBACK to modewatch" in self.log)

    def publish(self, topic, *payloads, retain=False):
        texts = [each if isinstance(each, bytes) else json.dumps(each) for each in payloads]
        multiple([(topic, text, 1, retain) for text in texts], "127.0.0.1", self.port)

    def burst(self, messages):
        """(topic, payload) pairs, with no wait for their acknowledgements between them."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages_set(0)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        for sent in [client.publish(topic, json.dumps(payload), 1) for topic, payload in messages]:
            sent.wait_for_publish(30)
        client.disconnect()
        client.loop_stop()

    def retained(self, topic):
        """What a subscriber who comes now is told at once, or None."""
        messages = queue.Queue()
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: messages.put(message)
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic)
        deadline = time.monotonic() + 0.3
        while messages.empty() and time.monotonic() < deadline:
            client.loop(0.05)
        client.disconnect()
        message = None if messages.empty() else messages.get()
        return json.loads(message.payload) if message and message.retain else None

    def _listens(self):
        assert self._process.poll() is None, self.log
        return listens(self.port)
