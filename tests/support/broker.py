"""A Mosquitto of the test's own, and a client to talk to it."""

import getpass
import json
import queue
import subprocess
import threading
import time
from contextlib import contextmanager

from paho.mqtt.client import CallbackAPIVersion, Client
from paho.mqtt.publish import multiple

from tests.support.app import ok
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

    def await_subscriber(self, packets=1):
        eventually(lambda: self.log.count("Sending SUBACK to modewatch") >= packets)

    def publish(self, topic, *payloads, retain=False):
        texts = [each if isinstance(each, bytes) else json.dumps(each) for each in payloads]
        multiple([(topic, text, 1, retain) for text in texts], "127.0.0.1", self.port)

    def burst(self, messages, qos=1):
        """(topic, payload) pairs, with no wait for their acknowledgements between them."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages_set(0)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        for sent in [client.publish(topic, json.dumps(payload), qos) for topic, payload in messages]:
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

    @contextmanager
    def watching(self, topic="#"):
        """Gives the last payload on each topic, as they come. An empty one removes its topic."""

        def heard(_client, _data, message):
            latest[message.topic] = message.payload
            if not message.payload:
                del latest[message.topic]

        latest, subscribed = {}, threading.Event()
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message, client.on_subscribe = heard, lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic)
        client.loop_start()
        try:
            assert subscribed.wait(30)
            yield latest
        finally:
            client.disconnect()

    def _listens(self):
        assert self._process.poll() is None, self.log
        return listens(self.port)


def await_seq(http, seq, stream="/streams/sensors~loop-7"):
    eventually(lambda: http.get(f"{stream}/cluster").json().get("seq", 0) >= seq, pause=0.1)
    assert ok(http.get(f"{stream}/cluster"))["seq"] == seq
