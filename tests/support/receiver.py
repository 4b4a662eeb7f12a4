"""A receiver of webhooks on loopback."""

import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.support.processes import eventually


class Post(NamedTuple):
    path: str
    headers: dict
    content: bytes
    status: int
    time: float


class Receiver:
    """It answers with `status` and `headers`, once `open` is set. `tls` is a key and its certificate."""

    def __init__(self, tls=None):
        self.headers = {"Location": "/elsewhere"}
        self.status, self.posts, self.open = 200, [], threading.Event()
        self.open.set()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                content, status = self.rfile.read(int(self.headers["Content-Length"])), receiver.status
                receiver.posts.append(Post(self.path, dict(self.headers), content, status, time.time()))
                receiver.open.wait(30)
                self.send_response(status)
                for header in receiver.headers.items():
                    self.send_header(*header)
                self.send_header("Content-Length", "2")
                self.end_headers()
                self.wfile.write(b"ok")

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(tls[1], tls[0])
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.open.set()
        self._server.shutdown()
        self._server.server_close()

    def taken(self, at_least=0, **wanted):
        """The bodies with those values that it has accepted, once there are so many."""

        def found():
            bodies = [json.loads(post.content) for post in self.posts if post.status == 200]
            return [body for body in bodies if wanted.items() <= body.items()]

        eventually(lambda: len(found()) >= at_least)
        return found()
