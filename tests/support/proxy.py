"""A proxy in front of a test's server, which can be slow, change its target, and lose or alter replies."""

import socket
import threading
import time
from contextlib import suppress


class LossyProxy:
    """`lose(request)` says whether to cut the connection in place of passing that request's reply on."""

    def __init__(self, port):
        self.lose = lambda request: False
        self.alter = lambda reply: reply
        self.lost = 0
        self.is_deaf = False  # to requests, as a line that has broken unseen
        self._ends = []
        self.port = port  # where new connections go
        self.bytes_a_second = float("inf")
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.url = f"redis://{self.address}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _cut(self._listener)

    def cut(self):
        """The connections so far. Later ones are heard again."""
        ends, self._ends = self._ends, []
        for end in ends:
            _cut(end)
        self.is_deaf = False

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(("127.0.0.1", self.port))
                except OSError:
                    _cut(near)
                    continue
                asked = bytearray()
                self._ends += far, near
                for end in (near, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for carry in (self._requests, self._replies):
                    threading.Thread(target=carry, args=(near, far, asked), daemon=True).start()

    def _requests(self, near, far, asked):
        with suppress(OSError):
            while data := near.recv(1 << 16):
                asked += data
                far.sendall(b"" if self.is_deaf else data)
                time.sleep(len(data) / self.bytes_a_second)
        _cut(far)

    def _replies(self, near, far, asked):
        with suppress(OSError):
            while data := far.recv(1 << 16):
                request = bytes(asked)
                asked.clear()
                if self.lose(request):
                    self.lost += 1
                    break
                near.sendall(self.alter(data))
                time.sleep(len(data) / self.bytes_a_second)
        _cut(near)


def _cut(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
