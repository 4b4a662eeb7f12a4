"""A Redis of the test's own: alone, with replicas and sentinels, or as a cluster."""

import re
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.processes import eventually, free_port
from tests.support.proxy import LossyProxy

HOW = "apt-get install redis-server"
DOCUMENTED_RIGHTS = re.search(
    r"ACL SETUSER modewatch on >\S+ (.+)", (Path(__file__).parents[2] / "docs/operating.md").read_text()
)[1].split()
QUICK_REPLICATION = {"repl_diskless_sync_delay": 0, "hz": 100}


class Redis:
    """It keeps its data in `folder`, across a restart. Settings are as in redis.conf, with _ for -."""

    scheme = "redis"

    def __init__(self, program, folder, **settings):
        self.port = free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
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
        with (self._folder / "log").open("a") as log:
            self.process = subprocess.Popen([self._executable, *self._flags()], cwd=self._folder, stdout=log)
        eventually(self._answers)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._client.close()

    def info(self, name):
        found = re.search(rf"^{name}:(.*)\r", self("INFO").decode(), re.MULTILINE)
        return found and found[1]

    def follow(self, primary):
        self("REPLICAOF", "127.0.0.1", primary.port)
        eventually(lambda: self.info("master_link_status") == "up")

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    @contextmanager
    def behind_a_proxy(self):
        with LossyProxy(self.port) as proxy:
            yield proxy

    def _flags(self):
        return [word for k, v in self._settings.items() for word in (f"--{k.replace('_', '-')}", str(v))]

    def _answers(self):
        assert self.process.poll() is None, (self._folder / "log").read_text()
        with suppress(redis.ConnectionError):
            return self("PING")
        return False


class ClusterOfOne(Redis):
    """A cluster whose only node has every slot, so that a test of one server can run on a cluster too."""

    scheme = "redis+cluster"

    def __init__(self, program, folder, **settings):
        super().__init__(program, folder, cluster_enabled="yes", cluster_port=free_port(), **settings)

    def __enter__(self):
        self.start()("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        eventually(lambda: b"cluster_state:ok" in self("CLUSTER", "INFO"))
        return self

    @contextmanager
    def behind_a_proxy(self):
        with LossyProxy(self.port) as proxy:
            proxy.url = f"{self.scheme}://{proxy.address}"
            self("CONFIG", "SET", "cluster-announce-port", proxy.address.partition(":")[2])
            try:
                yield proxy
            finally:
                self("CONFIG", "SET", "cluster-announce-port", 0)


class Sentinel(Redis):
    """It watches `primary` under the name `main`. `more` has further lines of sentinel.conf."""

    def __init__(self, program, folder, primary, quorum=1, more="", **settings):
        super().__init__(program, folder, **settings)
        (folder / "conf").write_text(f"sentinel monitor main 127.0.0.1 {primary.port} {quorum}\n{more}")
        self.address = f"127.0.0.1:{self.port}"

    def await_replicas(self, count):
        def sound():
            states = [
                dict(zip(its[::2], its[1::2], strict=True)) for its in self("SENTINEL", "REPLICAS", "main")
            ]
            return [(its[b"flags"], its[b"master-link-status"]) for its in states].count((b"slave", b"ok"))

        eventually(lambda: sound() == count)

    def _flags(self):
        return [self._folder / "conf", "--sentinel", *super()._flags()]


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

    def add_primary(self):
        """It has no slots yet."""
        node = self._add_node()
        self._await_agreement()
        return node

    def add_replica(self, primary):
        replica = self.add_primary()
        replica("CLUSTER", "REPLICATE", primary("CLUSTER", "MYID"))
        eventually(lambda: b"master_link_status:up" in replica("INFO", "replication"))
        eventually(lambda: all(b"slave" in node("CLUSTER", "NODES") for node in self.nodes))
        return replica

    def move_slot(self, slot, target=None):
        with self.moving(slot, target):
            pass

    @contextmanager
    def moving(self, slot, target=None):
        """To another primary, a key at a time, as `redis-cli --cluster reshard` does.

        It gives a function that moves one key. The other keys move at the end.
        """

        def move(key):
            source("MIGRATE", "127.0.0.1", target.port, key, 0, 5000)

        source = self.owner(slot)
        target = target or next(node for node in self._primaries() if node is not source)
        target("CLUSTER", "SETSLOT", slot, "IMPORTING", source("CLUSTER", "MYID"))
        source("CLUSTER", "SETSLOT", slot, "MIGRATING", target("CLUSTER", "MYID"))
        yield move
        while keys := source("CLUSTER", "GETKEYSINSLOT", slot, 1):
            move(keys[0])
        for node in dict.fromkeys([target, source, *self._primaries()]):
            node("CLUSTER", "SETSLOT", slot, "NODE", target("CLUSTER", "MYID"))
        # Or the next move could take an epoch that is too low, and leave two nodes pointing at each other.
        eventually(lambda: len({_claims(node) for node in self._living()}) == 1)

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


def _claims(node):
    """Each primary's id, epoch and slots, as this node knows them."""
    rows = [line.split() for line in node("CLUSTER", "NODES").splitlines()]
    return frozenset((row[0], row[6], *row[8:]) for row in rows if b"master" in row[2])
