"""A Redis, or a Redis Cluster, of the test's own."""

import subprocess
from contextlib import suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.processes import eventually, free_port

HOW = "apt-get install redis-server"


class Redis:
    """It keeps its data in `folder`, across a restart. Settings are as in redis.conf, with _ for -."""

    def __init__(self, program, folder, **settings):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self._executable, self._folder = program("redis-server", HOW), folder
        self._settings = {"port": self.port, "bind": "127.0.0.1", "save": "", "appendonly": "yes"} | settings
        self._client = redis.Redis(
            "127.0.0.1",
            self.port,
            password=settings.get("requirepass"),
            protocol=2,
            retry=Retry(NoBackoff(), 1),
        )
        self._client.response_callbacks.clear()
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def __call__(self, *command):
        """The server's own reply."""
        return self._client.execute_command(*command)

    def start(self):
        flags = [word for k, v in self._settings.items() for word in (f"--{k.replace('_', '-')}", str(v))]
        with (self._folder / "log").open("a") as log:
            self.process = subprocess.Popen([self._executable, *flags], cwd=self._folder, stdout=log)
        eventually(self._answers)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._client.close()

    def _answers(self):
        assert self.process.poll() is None, (self._folder / "log").read_text()
        with suppress(redis.ConnectionError):
            return self("PING")
        return False


class Cluster:
    """Three primaries, each with a third of the slots."""

    def __init__(self, program, folder):
        self._program, self._folder = program, folder
        self.nodes = []

    def __enter__(self):
        for first, last in ((0, 5460), (5461, 10922), (10923, 16383)):
            self._add_node()("CLUSTER", "ADDSLOTSRANGE", first, last)
        self.url = f"redis+cluster://127.0.0.1:{self.nodes[0].port}"
        self._await_agreement()
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.kill()

    def owner(self, slot):
        ranges = self._living()[0]("CLUSTER", "SLOTS")
        port = next(primary[1] for first, last, primary, *_ in ranges if first <= slot <= last)
        return next(node for node in self.nodes if node.port == port)

    def add_replica(self, primary):
        replica = self._add_node()
        self._await_agreement()
        replica("CLUSTER", "REPLICATE", primary("CLUSTER", "MYID"))
        eventually(lambda: b"master_link_status:up" in replica("INFO", "replication"))
        eventually(lambda: all(b"slave" in node("CLUSTER", "NODES") for node in self.nodes))
        return replica

    def move_slot(self, slot):
        """To another primary, a key at a time, as `redis-cli --cluster reshard` does."""
        source = self.owner(slot)
        target = next(node for node in self._primaries() if node is not source)
        target("CLUSTER", "SETSLOT", slot, "IMPORTING", source("CLUSTER", "MYID"))
        source("CLUSTER", "SETSLOT", slot, "MIGRATING", target("CLUSTER", "MYID"))
        while keys := source("CLUSTER", "GETKEYSINSLOT", slot, 1):
            source("MIGRATE", "127.0.0.1", target.port, keys[0], 0, 5000)
        for node in dict.fromkeys([target, source, *self._primaries()]):
            node("CLUSTER", "SETSLOT", slot, "NODE", target("CLUSTER", "MYID"))

    def _add_node(self):
        bus = free_port()
        node = Redis(
            self._program,
            self._folder / str(len(self.nodes)),
            cluster_enabled="yes",
            cluster_port=bus,
            cluster_node_timeout=1000,
            cluster_replica_validity_factor=0,
            repl_diskless_sync_delay=0,
        ).start()
        node("CLUSTER", "SET-CONFIG-EPOCH", len(self.nodes) + 1)
        for other in self.nodes:
            other("CLUSTER", "MEET", "127.0.0.1", node.port, bus)
        self.nodes.append(node)
        return node

    def _living(self):
        return [node for node in self.nodes if node.process.poll() is None]

    def _primaries(self):
        return [node for node in self._living() if node("ROLE")[0] == b"master"]

    def _await_agreement(self):
        def agrees(node):
            known = node("CLUSTER", "NODES")
            is_met = b"handshake" not in known and len(known.splitlines()) == len(self.nodes)
            return is_met and b"cluster_state:ok" in node("CLUSTER", "INFO")

        eventually(lambda: all(map(agrees, self.nodes)))
