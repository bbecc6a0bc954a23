"""HTTP servers on loopback: one that records notifications, and one that serves a folder."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from tests.support.waiting import until


class Server(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, handler, port=0, tls=None, address="127.0.0.1"):
        super().__init__((address, port), handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port = self.server_port
        self.url = f"{'https' if tls else 'http'}://{address}:{self.port}"
        self.closed = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def handle_error(self, request, client_address):
        pass

    def __exit__(self, *_):
        self.closed.set()
        self.shutdown()
        self.server_close()


@dataclass
class Post:
    path: str
    headers: dict
    body: bytes
    status: int = 0

    @property
    def fields(self):
        if self.headers["Content-Type"] == "application/json":
            return json.loads(self.body)
        return dict(parse_qsl(self.body.decode(), keep_blank_values=True))


class Receiver(Server):
    """`answer(post)` gives the status of each reply."""

    def __init__(self, answer=lambda post: 200, **options):
        self.answer, self.posts = answer, []
        super().__init__(_Recorder, **options)

    def of(self, task_id):
        return [post for post in self.posts if post.fields["id"] == task_id]

    def wait(self, task_id, count=1):
        return until(lambda: self.of(task_id)[count - 1 :], 120)[0]


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        size = int(self.headers["Content-Length"])
        post = Post(self.path, dict(self.headers), self.rfile.read(size))
        if len(post.body) == size:
            post.status = self.server.answer(post)
            self.server.posts.append(post)
            self.send_response(post.status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass


class Folder(Server):
    """`before(path)` is called for each request, and may return bytes to send in its place."""

    def __init__(self, folder, before=lambda path: None, **options):
        self.folder, self.before, self.paths = folder, before, []
        super().__init__(_Files, **options)


class _Files(SimpleHTTPRequestHandler):
    def __init__(self, request, address, server):
        super().__init__(request, address, server, directory=server.folder)

    def do_GET(self):
        self.server.paths.append(self.path)
        self.server.headers = self.headers
        if (content := self.server.before(self.path)) is None:
            return super().do_GET()
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return self.wfile.write(content)

    def log_message(self, *_):
        pass
